//! A request and a response as plain values, with no socket behind them.
//!
//! Gateways make a [`Request`] from CGI-style server variables and send the [`Outcome`];
//! applications turn one into the other. Names, values and paths are bytes, as they are on the
//! wire. Uses only `files` and `error`.

mod content;
pub(crate) mod html;
mod request;
mod response;

pub(crate) use content::Content;
pub use request::Request;
pub(crate) use request::Vars;
pub(crate) use response::Body;
pub use response::{Outcome, Response};
