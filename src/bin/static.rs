//! Stands in for `static.php`.

use std::process::ExitCode;

use portico::{Bootstrap, StaticResource};

fn main() -> ExitCode {
    portico::serve(|params| {
        let bootstrap = Bootstrap::create(params);
        let app = bootstrap.create_application::<StaticResource>();
        bootstrap.run(app)
    })
}
