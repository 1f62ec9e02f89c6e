//! What a [`Bootstrap`] runs.

use super::Bootstrap;
use crate::error::{Error, Result};
use crate::http::{Request, Response};

/// Turns a request into a response. [`Http`](crate::Http) is one; yours can be another.
///
/// ```
/// use portico::{Application, Bootstrap, Response, Result};
///
/// #[derive(Default)]
/// struct Status;
///
/// impl Application for Status {
///     fn launch(&mut self, bootstrap: &Bootstrap) -> Result<Response> {
///         Ok(Response::text(200, format!("up, in {} mode", bootstrap.mode()?)))
///     }
/// }
/// ```
pub trait Application {
    /// Answers the request. An [`Error::unsure`] hands it to the shop's PHP, if one is set.
    fn launch(&mut self, bootstrap: &Bootstrap) -> Result<Response>;

    /// The answer to an error of the bootstrap's checks or of `launch`. With `None` the error is
    /// unhandled: the visitor gets a plain 500, and the request ends with status 1.
    fn catch_exception(&mut self, _bootstrap: &Bootstrap, _error: &Error) -> Option<Response> {
        None
    }

    /// The script under `pub/` that gets the request when it is handed to PHP.
    fn php_script(&self, _request: &Request) -> &'static str {
        "index.php"
    }

    /// Whether maintenance and installation are asserted for this request. For a health check,
    /// say, they are not.
    fn is_checked(&self, _request: &Request) -> bool {
        true
    }

    /// The last look at an answer that PHP has made, by whichever way it came to PHP.
    #[doc(hidden)]
    fn finish_relayed(&self, _bootstrap: &Bootstrap, response: Response) -> Result<Response> {
        Ok(response)
    }

    /// Whether `MAGE_PROFILER` applies.
    fn is_profiled(&self) -> bool {
        true
    }
}
