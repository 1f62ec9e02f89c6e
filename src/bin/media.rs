//! The entry point that stands in for `pub/get.php`.

use std::process::ExitCode;

use portico::{Bootstrap, Media};

fn main() -> ExitCode {
    portico::serve(|params| {
        let bootstrap = Bootstrap::create(params);
        let app = bootstrap.create_application::<Media>();
        bootstrap.run(app)
    })
}
