//! How a request ended.

use super::Response;

/// How a run ended: the response to send, and the exit status of the request.
#[non_exhaustive]
pub struct Outcome {
    /// What the visitor gets.
    pub response: Response,
    /// 1 after an error that no application handled, else 0.
    pub exit_code: u8,
    pub(crate) delivery: Delivery,
    pub(crate) served: Served,
}

/// What a daemon sends to the web server.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delivery {
    Response,
    /// The body alone: it is all that PHP printed, its head included.
    Verbatim,
    /// Nothing, so that the web server does what it does when PHP fails. As CGI, the response.
    Nothing,
}

/// Who answered, as the statistics and the metrics count it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Served {
    /// Portico, with something other than a cached page.
    Own,
    Hit,
    /// PHP, with a page that may be a hit next time.
    Miss,
    /// PHP, for any other reason.
    Pass,
}

impl Outcome {
    /// The answer to an error that no application handled.
    pub(crate) fn failure(response: Response) -> Self {
        Self {
            exit_code: 1,
            ..response.into()
        }
    }
}

impl From<Response> for Outcome {
    fn from(response: Response) -> Self {
        let served = match response.relayed {
            true => Served::Pass,
            false => Served::Own,
        };
        Self {
            response,
            exit_code: 0,
            delivery: Delivery::Response,
            served,
        }
    }
}
