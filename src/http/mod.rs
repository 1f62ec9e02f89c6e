//! A request and a response as plain values, with no socket behind them.
//!
//! Gateways make a [`Request`] from CGI-style server variables and send the [`Outcome`];
//! applications turn one into the other. Names, values and paths are bytes, as they are on the
//! wire. Uses only `files`, `sync` and `error`.

mod caller;
mod content;
pub(crate) mod html;
mod outcome;
mod request;
mod response;
mod vars;

pub(crate) use caller::Caller;
pub(crate) use content::Content;
pub use outcome::Outcome;
pub(crate) use outcome::{Delivery, Served};
pub use request::Request;
pub(crate) use response::Body;
pub use response::Response;
pub(crate) use vars::Vars;
