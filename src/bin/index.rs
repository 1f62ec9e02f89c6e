//! Stands in for `index.php`, `health_check.php` and the scripts under `errors/`.

use std::process::ExitCode;

use portico::{Bootstrap, Http};

fn main() -> ExitCode {
    portico::serve(|params| {
        let bootstrap = Bootstrap::create(params);
        let app = bootstrap.create_application::<Http>();
        bootstrap.run(app)
    })
}
