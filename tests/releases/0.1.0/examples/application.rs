//! An application of your own: it shows how a deploy is getting on, and so runs only while
//! maintenance mode is on, whether or not the shop is installed.

use std::process::ExitCode;

use portico::{Application, Bootstrap, Error, ErrorKind, Response, Result};

#[derive(Default)]
struct DeployProgress;

impl Application for DeployProgress {
    fn launch(&mut self, bootstrap: &Bootstrap) -> Result<Response> {
        let file = bootstrap.root()?.join("var/progress.txt");
        let progress = std::fs::read_to_string(&file).map_err(|error| {
            Error::from(error).context(format!("cannot read {}", file.display()))
        })?;
        Ok(Response::text(200, progress))
    }

    /// Any other error is left to the bootstrap, which logs it and answers 500.
    fn catch_exception(&mut self, _: &Bootstrap, error: &Error) -> Option<Response> {
        (error.kind() == ErrorKind::Maintenance).then(|| Response::redirect("/"))
    }
}

fn main() -> ExitCode {
    portico::serve(|params| {
        let params = params
            .require_maintenance(Some(true))
            .require_installed(None);
        let bootstrap = Bootstrap::create(params);
        let app = bootstrap.create_application::<DeployProgress>();
        bootstrap.run(app)
    })
}
