//! What a Rust controller is given, and what it gives back.

use super::session;
use crate::bootstrap::Bootstrap;
use crate::error::Result;
use crate::http::{Request, Response};
use crate::shop::Area;

/// A request on its way through the routers.
pub struct Dispatch<'a> {
    pub(super) bootstrap: &'a Bootstrap,
    pub(super) area: Area,
    pub(super) path: String,
}

impl Dispatch<'_> {
    /// The shop's mode, config and profiler.
    pub fn bootstrap(&self) -> &Bootstrap {
        self.bootstrap
    }

    /// The request as it came.
    pub fn request(&self) -> &Request {
        self.bootstrap.request()
    }

    /// The area that the first segment of the path chose.
    pub fn area(&self) -> &Area {
        &self.area
    }

    /// The decoded path inside the area, such as `/V1/orders` for `/rest/V1/orders`.
    /// After a forward, the path that was forwarded to.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The visitor's session ID, if they have one. Nothing checks that the session exists.
    ///
    /// A malformed ID is an error that, passed on with `?`, clears the cookie and sends the visitor
    /// to the home page.
    pub fn session_id(&self) -> Result<Option<String>> {
        session::id(self.request(), &self.area)
    }
}

/// What a controller decided.
#[non_exhaustive]
pub enum Action {
    /// Send this.
    Respond(Response),
    /// Route again, for another path in the same area. The shop's PHP may be the one to take it.
    Forward(String),
    /// The same as a forward to `/noroute`, which the shop answers with its 404 page.
    NotFound,
}

impl From<Response> for Action {
    fn from(response: Response) -> Self {
        Self::Respond(response)
    }
}
