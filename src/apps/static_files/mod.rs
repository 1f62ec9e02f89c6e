//! The application behind `static`: it reads which resource is wanted, lets the mode decide whether
//! it is published, and turns failures into a 404. The work itself is in `assets`.

mod banner;
mod requested;

use super::index::Page;
use crate::assets::{Pipeline, Resource, StaticFile};
use crate::bootstrap::{Application, Bootstrap};
use crate::error::{Context, Error, ErrorKind, Result};
use crate::http::{Content, Request, Response};
use crate::php::Value;
use crate::shop::{Mode, Part};

const ON_DEMAND_IN_PRODUCTION: &str = "static_content_on_demand_in_production";

/// Serves the static files of themes, modules and `lib/web`, as Magento's `static.php` does.
///
/// ```no_run
/// use portico::{Bootstrap, StaticResource};
///
/// portico::serve(|params| {
///     let bootstrap = Bootstrap::create(params);
///     let app = bootstrap.create_application::<StaticResource>();
///     bootstrap.run(app)
/// });
/// ```
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct StaticResource;

impl Application for StaticResource {
    fn launch(&mut self, bootstrap: &Bootstrap) -> Result<Response> {
        let (shop, mode) = (bootstrap.shop()?, bootstrap.mode()?);
        shop.require_part(Part::StaticFiles)?;
        let on_demand = shop.config()?.at(ON_DEMAND_IN_PRODUCTION);
        if mode == Mode::Production && !on_demand.is_some_and(Value::is_truthy) {
            return Ok(Response::new(404).never_cached());
        }
        let resource = Resource::parse(&requested::path(bootstrap.request()))?;
        let pipeline = Pipeline::new(shop, mode)?.for_run_code(bootstrap.param("MAGE_RUN_CODE"));
        let file = match mode {
            Mode::Developer => pipeline.fresh(&resource)?,
            Mode::Default | Mode::Production => pipeline.published(&resource)?,
        };
        let content = match file {
            StaticFile::Made(bytes) => Content::from_bytes(resource.path(), bytes),
            StaticFile::OnDisk(path) => {
                let tried = || format!("cannot read {}", path.display());
                Content::open(&path).context(tried)?.context(tried)?
            }
        };
        let response = content.respond(bootstrap.request());
        Ok(match mode {
            Mode::Developer => response.with_header("Cache-Control", "no-cache"),
            Mode::Default | Mode::Production => response,
        })
    }

    fn catch_exception(&mut self, bootstrap: &Bootstrap, error: &Error) -> Option<Response> {
        let is_failure = error.kind() == ErrorKind::Other;
        let level = match error.kind() {
            _ if error.is_lasting() => log::Level::Debug,
            ErrorKind::Other | ErrorKind::Unsure => log::Level::Error,
            // Any visitor can ask for a file that is not there.
            _ => log::Level::Debug,
        };
        log::log!(level, "{error}");
        let response = if !bootstrap.is_developer_mode() {
            Page::NotFound.respond(bootstrap)
        } else if is_failure && banner::is_for_a_page(bootstrap.request()) {
            banner::showing(error)
        } else {
            Response::text(404, error.in_full()).with_header("X-Content-Type-Options", "nosniff")
        };
        Some(response.never_cached())
    }

    fn php_script(&self, _request: &Request) -> &'static str {
        "static.php"
    }

    fn is_profiled(&self) -> bool {
        false
    }
}
