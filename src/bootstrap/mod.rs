//! What every entry point does around its application: read the parameters, find the shop, check
//! maintenance and installation, and turn any failure into a response.
//!
//! [`Bootstrap::run`] is the place to start reading. May use `shop`, `gateway`, `http`, `php`,
//! `files` and `error`.

mod application;
mod assertions;
mod handover;
mod location;
pub(crate) mod logging;
mod params;
pub(crate) mod probe;
mod profiler;
mod proxy;
mod reporting;
mod script;
mod serve;
mod shared_hosting;
pub(crate) mod statistics;

use std::cell::{Cell, OnceCell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

pub use application::Application;
pub use params::Params;
pub use profiler::Timer;
pub(crate) use proxy::Proxy;
pub(crate) use script::EntryPoint;
pub use serve::serve;

use crate::error::{Error, ErrorKind, Result};
use crate::http::{Outcome, Request, Response};
use crate::shop::{Dir, Mode, Shop};
use handover::PhpFailure;
use profiler::Profiler;
use reporting::Report;

/// One request's run, and the services that an [`Application`] shares with it.
///
/// ```
/// use portico::{Bootstrap, Http, Params, Request};
///
/// let shop = tempfile::tempdir()?;
/// let params = Params::new(Request::new([("REQUEST_URI", "/")]))
///     .with("MAGE_ROOT", shop.path().to_str().unwrap());
/// let bootstrap = Bootstrap::create(params);
/// let app = bootstrap.create_application::<Http>();
/// let outcome = bootstrap.run(app);
/// // An empty folder is a shop that is not installed yet.
/// assert_eq!(outcome.response.header("Location"), Some(&b"/setup/"[..]));
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Bootstrap {
    params: Params,
    shop: OnceCell<Result<Arc<Shop>>>,
    profiler: OnceCell<Profiler>,
    /// The script under `pub/` that answers in the application's stead.
    php_script: Cell<&'static str>,
    has_asked_php: Cell<bool>,
    php_failure: Cell<Option<PhpFailure>>,
    /// Whether the web server takes us for PHP-FPM.
    is_proxy: bool,
    /// Whether the request is for a store's own `index.php`, of which only PHP knows what it chooses.
    pub(crate) has_own_script: bool,
    report: RefCell<Report>,
}

impl Bootstrap {
    /// A bootstrap for one request. Nothing is read yet, so this cannot fail.
    pub fn create(params: Params) -> Self {
        Self {
            params,
            shop: OnceCell::new(),
            profiler: OnceCell::new(),
            php_script: Cell::new("index.php"),
            has_asked_php: Cell::new(false),
            php_failure: Cell::new(None),
            is_proxy: false,
            has_own_script: false,
            report: RefCell::default(),
        }
    }

    /// An application to [`run`](Self::run).
    pub fn create_application<A: Application + Default>(&self) -> A {
        A::default()
    }

    /// Runs `app`, and returns what to send. Every error and panic ends in a response.
    pub fn run(&self, mut app: impl Application) -> Outcome {
        let _log_file = logging::errors_also_to(self.shop().ok().map(|shop| shop.dir(Dir::Log)));
        self.php_script.set(app.php_script(self.request()));
        if let Some(response) = self.answer_probe() {
            return self.ready_to_send(response.into());
        }
        let launched = with_error_handler(|| {
            self.start_services(&app)?;
            let _timer = self.profile("magento");
            if app.is_checked(self.request()) {
                self.assert_maintenance()?;
                self.assert_installed()?;
            }
            let _timer = self.profile("launch");
            app.launch(self)
        });
        let answered = launched.or_else(|error| self.hand_over_if_unsure(error));
        let finished = answered.and_then(|response| match response.relayed {
            true => with_error_handler(|| app.finish_relayed(self, response)),
            false => Ok(response),
        });
        let outcome = match finished {
            Ok(response) => response.into(),
            Err(error) => Outcome {
                delivery: self.delivery_after_error(),
                ..self.catch(&mut app, &error)
            },
        };
        self.ready_to_send(self.counted(outcome))
    }

    /// The request being answered.
    pub fn request(&self) -> &Request {
        self.params.request()
    }

    /// A parameter such as `MAGE_RUN_CODE`: a server variable, else one of the process environment.
    pub fn param(&self, name: &str) -> Option<&str> {
        self.params.text(name)
    }

    /// The shop's root folder, with its symlinks resolved.
    pub fn root(&self) -> Result<&Path> {
        Ok(self.shop()?.root())
    }

    /// The server's `MAGE_MODE`, else the one in `env.php`.
    pub fn mode(&self) -> Result<Mode> {
        match self.param("MAGE_MODE") {
            Some(name) => Mode::named(name),
            None => self.shop()?.mode(),
        }
    }

    /// A value of `env.php` or `config.php` as text, by a path such as `backend/frontName`.
    pub fn config(&self, path: &str) -> Result<Option<String>> {
        Ok(self.shop()?.config()?.text_at(path).map(String::from))
    }

    /// Times what happens until the result is dropped, if the profiler is on. Timers nest.
    pub fn profile(&self, name: &str) -> Timer<'_> {
        Timer::start(self.profiler.get(), name)
    }

    pub(crate) fn shop(&self) -> Result<&Arc<Shop>> {
        let open = || location::open_shop(self.request());
        self.shop.get_or_init(open).as_ref().map_err(Error::clone)
    }

    /// Whether errors may be shown. When the mode cannot be told, they may not.
    pub(crate) fn is_developer_mode(&self) -> bool {
        self.mode().is_ok_and(|mode| mode == Mode::Developer)
    }

    pub(crate) fn has_asked_php(&self) -> bool {
        self.has_asked_php.get()
    }

    pub(crate) fn is_profiling(&self) -> bool {
        self.profiler.get().is_some()
    }

    /// Leaves `env.php` out of it: the maintenance page must work while that is unreadable.
    fn start_services(&self, app: &impl Application) -> Result<()> {
        let shop = self.shop()?;
        if app.is_profiled()
            && let Some(profiler) = Profiler::if_asked_for(&self.params, shop)
        {
            self.profiler.get_or_init(|| profiler);
        }
        Ok(())
    }

    fn hand_over_if_unsure(&self, error: Error) -> Result<Response> {
        if error.kind() != ErrorKind::Unsure {
            return Err(error);
        }
        let shop = self.shop()?;
        match error.is_lasting() {
            true => shop.log_once(log::Level::Error, &error.to_string()),
            false => log::debug!("left to PHP: {error}"),
        }
        self.report_pass(&error);
        match with_error_handler(|| self.pass_to_php())? {
            Some(response) => Ok(response),
            None if shop.config().is_err() => Err(error.with_kind(ErrorKind::Initialization)),
            None => Err(error),
        }
    }

    fn catch(&self, app: &mut impl Application, error: &Error) -> Outcome {
        if let Ok(Some(response)) = with_error_handler(|| Ok(app.catch_exception(self, error))) {
            return response.into();
        }
        log::error!("{error}");
        let text = match self.is_developer_mode() {
            true => error.in_full(),
            false => {
                "An error has happened while running the application. The log has the details.\n"
                    .into()
            }
        };
        let response = Response::text(500, text).with_header("X-Content-Type-Options", "nosniff");
        Outcome::failure(response.never_cached())
    }

    fn ready_to_send(&self, mut outcome: Outcome) -> Outcome {
        if let Some(profiler) = self.profiler.get() {
            profiler.report(&mut outcome.response);
        }
        outcome.response = outcome.response.framed_for(self.request().method());
        outcome
    }
}

/// Makes a panic an ordinary error of this one request.
fn with_error_handler<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let message = formatted.or(panic.downcast_ref::<&str>().copied());
        Err(Error::new(message.unwrap_or("no message")).context("the program panicked"))
    })
}
