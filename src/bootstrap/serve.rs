//! The `main` of an entry point.

use std::process::ExitCode;
use std::sync::Arc;

use super::{Params, logging, shared_hosting, statistics};
use crate::gateway;
use crate::http::Outcome;
use crate::shop::Shop;

/// Sets the process up, and calls `entry_point` for each request until the process is to end.
///
/// How requests arrive depends on how the program was started:
///
/// | started | serves |
/// |---|---|
/// | as CGI | one request, whose exit code is the result |
/// | with a listening socket as descriptor 0 | FastCGI, for a process manager such as mod_fcgid |
/// | with `--listen ADDRESS` | FastCGI on many threads, until SIGTERM |
/// | otherwise | nothing: it prints its usage |
///
/// ```no_run
/// use portico::{Bootstrap, Http};
///
/// fn main() -> std::process::ExitCode {
///     portico::serve(|params| {
///         let bootstrap = Bootstrap::create(params);
///         let app = bootstrap.create_application::<Http>();
///         bootstrap.run(app)
///     })
/// }
/// ```
pub fn serve(entry_point: impl Fn(Params) -> Outcome + Send + Sync + 'static) -> ExitCode {
    logging::init();
    if gateway::is_shared_hosting() {
        Shop::fix_php(shared_hosting::SETTING);
    }
    let handler = Arc::new(move |request| entry_point(Params::new(request)));
    statistics::while_counting(|| gateway::run(handler, statistics::write))
}
