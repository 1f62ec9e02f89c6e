//! The application of `index`: every request that is not for a static file or for media.
//!
//! `address` splits the URL, `front_controller` asks the routers in turn (Rust controllers, the
//! page cache, the shop's PHP), and `exceptions` chooses the answer when that fails.

mod address;
mod dispatch;
mod error_pages;
mod exceptions;
mod front_controller;
pub(crate) mod health;
pub(crate) mod page_cache;
mod session;

pub use dispatch::{Action, Dispatch};
pub(crate) use error_pages::Page;

use crate::bootstrap::{Application, Bootstrap};
use crate::error::{Error, ErrorKind, Result};
use crate::http::{Request, Response};
use crate::shop::Area;
use address::Script;
use front_controller::Router;

/// The application behind `index.php`. Add Rust controllers to it; the shop answers all else.
///
/// ```
/// use portico::{Action, Area, Http, Response};
///
/// #[derive(serde::Deserialize)]
/// struct Greeting {
///     name: String,
/// }
///
/// let app = Http::default()
///     .route(Area::Frontend, "/hello", |dispatch| {
///         let Greeting { name } = dispatch.request().query()?;
///         Ok(Response::text(200, format!("Hello, {name}")).into())
///     })
///     .route(Area::Frontend, "/hi", |_| Ok(Action::Forward("/hello".into())));
/// ```
#[derive(Default)]
pub struct Http {
    routers: Vec<Router>,
}

impl Http {
    /// Gives one path to `controller`. In an area other than the storefront, the path is what
    /// follows the area's front name. A slash at either end makes no difference.
    #[must_use]
    pub fn route(
        self,
        area: Area,
        path: &str,
        controller: impl Fn(&Dispatch) -> Result<Action> + 'static,
    ) -> Self {
        let path = path.trim_matches('/').to_owned();
        self.router(move |dispatch| {
            let is_ours = *dispatch.area() == area && dispatch.path().trim_matches('/') == path;
            is_ours.then(|| controller(dispatch)).transpose()
        })
    }

    /// Adds a router, which sees every request that no earlier one took, and passes with `None`.
    #[must_use]
    pub fn router(
        mut self,
        router: impl Fn(&Dispatch) -> Result<Option<Action>> + 'static,
    ) -> Self {
        self.routers.push(Box::new(router));
        self
    }
}

impl Application for Http {
    fn launch(&mut self, bootstrap: &Bootstrap) -> Result<Response> {
        let response = match Script::of(bootstrap.request()) {
            Script::Index => match page_cache::answer_purge(bootstrap) {
                Some(response) => response,
                None => front_controller::dispatch(bootstrap, &self.routers)?,
            },
            Script::HealthCheck if lacks_php(bootstrap) => Response::html(500, "").never_cached(),
            Script::HealthCheck => health::answer(bootstrap),
            Script::NotFound => Page::NotFound.respond(bootstrap),
            Script::Unavailable => Page::Unavailable.respond(bootstrap),
            Script::Report => error_pages::saved_report(bootstrap),
        };
        Ok(with_security_headers(response, bootstrap))
    }

    fn catch_exception(&mut self, bootstrap: &Bootstrap, error: &Error) -> Option<Response> {
        // Magento purges during maintenance too, and never a second time.
        let is_maintenance = error.kind() == ErrorKind::Maintenance;
        let purged = is_maintenance.then(|| page_cache::answer_purge(bootstrap));
        let response = (purged.flatten()).unwrap_or_else(|| exceptions::answer(bootstrap, error));
        Some(with_security_headers(response, bootstrap))
    }

    fn finish_relayed(&self, bootstrap: &Bootstrap, response: Response) -> Result<Response> {
        page_cache::make_whole(bootstrap, response)
    }

    fn php_script(&self, request: &Request) -> &'static str {
        Script::of(request).file()
    }

    fn is_checked(&self, request: &Request) -> bool {
        Script::of(request) == Script::Index
    }
}

fn lacks_php(bootstrap: &Bootstrap) -> bool {
    bootstrap.shop().is_ok() && bootstrap.require_php().is_err()
}

/// The headers that Magento adds to every response. What PHP made has its own.
fn with_security_headers(response: Response, bootstrap: &Bootstrap) -> Response {
    if response.relayed || response.replayed {
        return response;
    }
    let framing = bootstrap.config("x-frame-options").ok().flatten();
    response
        .with_default_header("X-Content-Type-Options", "nosniff")
        .with_default_header("X-XSS-Protection", "1; mode=block")
        .with_default_header(
            "X-Frame-Options",
            framing.as_deref().unwrap_or("SAMEORIGIN"),
        )
}
