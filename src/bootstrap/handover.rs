//! Hands a request to the shop's PHP.

use std::os::unix::ffi::OsStrExt;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::shared_hosting::Site;
use super::{Bootstrap, Params, script};
use crate::error::{Context, Error, Result};
use crate::gateway::{self, Backend, Permit};
use crate::http::{Delivery, Request, Response, Vars};
use crate::shop::{Dir, Settings, Shop};

/// PHP must act on the same values as we do, also when they come from our own environment.
const SHARED_PARAMS: [&str; 3] = ["MAGE_MODE", "MAGE_RUN_CODE", "MAGE_RUN_TYPE"];

/// In PHP this is an array, and the JSON that we take would be a fatal error.
const OURS_ALONE: [&str; 1] = ["MAGE_DIRS"];

/// The shop's setting `php`, parsed once.
#[derive(Default)]
struct Configured(OnceLock<Result<Option<Arc<Backend>>>>);

#[derive(Clone, Copy)]
pub(super) enum PhpFailure {
    NotSet,
    NoAnswer,
}

impl Bootstrap {
    /// The answer of the shop's own PHP to this request, or `None` if the setting `php` names no
    /// backend. It fails if PHP is down or too slow. The response's body is a stream.
    pub fn hand_to_php(&self) -> Result<Option<Response>> {
        let (shop, backend, site) = (self.shop()?, self.backend()?, self.site()?);
        let _timer = self.profile("php");
        let began = Instant::now();
        let answer = match (site, backend) {
            (Some(site), _) => site.send(&self.vars_for_php()?, timeout(shop)),
            (None, Some(backend)) => backend.send(
                &self.vars_for_php()?,
                self.request().take_body()?,
                timeout(shop),
            ),
            (None, None) => return Ok(None),
        };
        self.has_asked_php.set(true);
        self.note_failure_of(&answer);
        if answer.as_ref().is_ok_and(|answer| answer.status == 200) {
            self.note_php_time(began.elapsed());
        }
        answer.map(Some)
    }

    /// The same, for an answer that we need not see.
    pub(crate) fn pass_to_php(&self) -> Result<Option<Response>> {
        // A local redirect changes the method to GET, and carries no variable of ours.
        if gateway::is_shared_hosting() && matches!(self.request().method(), "GET" | "HEAD") {
            let is_plain = self.maintenance_overrides(self.shop()?).is_empty();
            if is_plain || self.php_failure.get().is_some() {
                return Ok(Some(gateway::local_redirect(self.request().vars())));
            }
        }
        self.hand_to_php()
    }

    /// To be called before starting a process that will ask PHP after the visitor has left.
    pub(crate) fn locate_php(&self) -> Result<()> {
        self.site()?.map_or(Ok(()), |site| site.locate())
    }

    /// The way to PHP on shared hosting.
    pub(super) fn site(&self) -> Result<Option<Site<'_>>> {
        let (shop, server) = (self.shop()?, self.request().vars());
        Ok(gateway::is_shared_hosting().then_some(Site { shop, server }))
    }

    /// Fails for a real Magento that has no setting `php`, since its pages cannot be had.
    pub(crate) fn require_php(&self) -> Result<()> {
        let shop = self.shop()?;
        let is_magento = || {
            let files = [
                shop.root().join("app/bootstrap.php"),
                shop.dir(Dir::Pub).join("index.php"),
            ];
            files.iter().all(|file| file.is_file())
        };
        if shop.settings().php.is_some() || !is_magento() {
            return Ok(());
        }
        let message = "the setting `php` is missing, so no page can be answered: \
                       name the shop's PHP-FPM in PORTICO_PHP, or under portico/php in env.php";
        shop.log_once(log::Level::Error, message);
        self.php_failure.set(Some(PhpFailure::NotSet));
        Err(Error::new(message))
    }

    /// Without an answer, nginx falls back to PHP or shows what it shows when PHP fails.
    pub(super) fn delivery_after_error(&self) -> Delivery {
        match self.php_failure.get() {
            Some(PhpFailure::NotSet) => Delivery::Nothing,
            Some(PhpFailure::NoAnswer) if self.is_proxy => Delivery::Nothing,
            _ => Delivery::Response,
        }
    }

    /// Hands PHP's `script` a request that is this one but for `changes` to its variables.
    pub(crate) fn hand_to_php_as(
        &self,
        script: &'static str,
        changes: &[(&str, &[u8])],
    ) -> Result<Option<Response>> {
        let mut outdated = Vec::from_iter(changes.iter().map(|(name, _)| *name));
        outdated.extend((script != self.php_script.get()).then_some("SCRIPT_FILENAME"));
        let mut vars = self.request().vars().without(&outdated);
        for (name, value) in changes {
            vars.push(name.as_bytes(), value);
        }
        let mut request = Request::from_vars(vars);
        if !matches!(request.method(), "GET" | "HEAD") {
            request = request.with_body(self.request().take_body()?);
        }
        let other = Self::create(Params::new(request).require_maintenance(self.params.maintenance));
        other.php_script.set(script);
        let _timer = self.profile("php");
        self.has_asked_php.set(true);
        let answer = other.hand_to_php();
        self.note_failure_of(&answer);
        answer
    }

    /// To be held while waiting for PHP in some other way, such as for another request's page.
    pub(crate) fn php_permit(&self) -> Result<Option<Permit>> {
        let permit = self.backend()?.map(|backend| backend.permit()).transpose();
        self.note_failure_of(&permit);
        permit
    }

    fn note_failure_of<T>(&self, result: &Result<T>) {
        self.php_failure
            .set(result.is_err().then_some(PhpFailure::NoAnswer));
    }

    fn backend(&self) -> Result<Option<Arc<Backend>>> {
        backend_of(self.shop()?)
    }

    fn vars_for_php(&self) -> Result<Vars> {
        let request = self.request();
        let mut vars = request.vars().without(&OURS_ALONE);
        for name in SHARED_PARAMS {
            if let (None, Some(value)) = (request.text_var(name), self.param(name)) {
                vars.push(name.as_bytes(), value.as_bytes());
            }
        }
        for (name, value) in self.maintenance_overrides(self.shop()?) {
            vars.set(name, value.as_bytes());
        }
        // A web server that has run this very program names it, and no PHP script.
        if script::path(request).is_none() {
            let script = self.php_script.get();
            let file = self.shop()?.dir(Dir::Pub).join(script);
            vars.remove(&["PATH_INFO", "PATH_TRANSLATED"]);
            vars.set("SCRIPT_FILENAME", file.as_os_str().as_bytes());
            vars.set("SCRIPT_NAME", format!("/{script}").as_bytes());
        } else if !self.is_proxy && would_run_path_translated(request) {
            vars.remove(&["PATH_TRANSLATED"]);
        }
        if request.text_var("REQUEST_METHOD").is_none() {
            vars.push(b"REQUEST_METHOD", request.method().as_bytes());
        }
        Ok(vars)
    }
}

/// After a rewrite, PHP takes `PATH_TRANSLATED` for the script, unless it can tell that Apache's
/// proxy is calling.
fn would_run_path_translated(request: &Request) -> bool {
    let script = request.var("SCRIPT_FILENAME").unwrap_or_default();
    request.var("REDIRECT_URL").is_some() && !script.starts_with(b"proxy:")
}

pub(super) fn backend_of(shop: &Shop) -> Result<Option<Arc<Backend>>> {
    let parse = |text| {
        let backend = Backend::parse(text).context(|| "cannot use the setting `php`")?;
        Ok(Arc::new(match shop.settings().php_timeout.get() {
            Ok(None) => backend.outlasting_the_caller(),
            _ => backend,
        }))
    };
    let setting = shop
        .settings()
        .php
        .as_deref()
        .filter(|_| !gateway::is_shared_hosting());
    let read = || setting.map(parse).transpose();
    shop.state::<Configured>().0.get_or_init(read).clone()
}

/// A mistyped setting must not keep every request from PHP.
fn timeout(shop: &Shop) -> Duration {
    let set = shop.settings().php_timeout.get().unwrap_or_else(|error| {
        shop.log_once(log::Level::Warn, &error.to_string());
        None
    });
    set.unwrap_or(Settings::PHP_TIMEOUT)
}
