//! Hands a request to the shop's PHP.

use std::os::unix::ffi::OsStrExt;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::{Bootstrap, Params};
use crate::error::{Context, Error, Result};
use crate::gateway::{Backend, Turn};
use crate::http::{Request, Response, Vars};
use crate::shop::{Dir, Shop};

/// Just under the 600 s of Magento's nginx config, so that the visitor gets our page.
const DEFAULT_TIMEOUT: u32 = 590;

/// PHP must act on the same values as we do, also when they come from our own environment.
const SHARED_PARAMS: [&str; 3] = ["MAGE_MODE", "MAGE_RUN_CODE", "MAGE_RUN_TYPE"];

/// In PHP this is an array, and the JSON that we take would be a fatal error.
const OURS_ALONE: [&str; 1] = ["MAGE_DIRS"];

/// The shop's setting `php`, parsed once.
#[derive(Default)]
struct Configured(OnceLock<Result<Option<Arc<Backend>>>>);

impl Bootstrap {
    /// The answer of the shop's own PHP to this request, or `None` if the setting `php` names no
    /// backend. It fails if PHP is down or too slow. The response's body is a stream.
    pub fn hand_to_php(&self) -> Result<Option<Response>> {
        let Some(backend) = self.backend()? else {
            return Ok(None);
        };
        let _timer = self.profile("php");
        self.has_asked_php.set(true);
        let timeout = timeout(self.shop()?);
        let body = self.request().take_body()?;
        backend.send(&self.vars_for_php()?, body, timeout).map(Some)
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
        other.hand_to_php()
    }

    /// To be held while waiting for PHP in some other way, such as for another request's page.
    pub(crate) fn php_turn(&self) -> Result<Option<Turn>> {
        self.backend()?.map(|backend| backend.turn()).transpose()
    }

    fn backend(&self) -> Result<Option<Arc<Backend>>> {
        let shop = self.shop()?;
        let parse = || {
            let backend = shop.settings().text("php").map(Backend::parse).transpose();
            Ok::<_, Error>(
                backend
                    .context(|| "cannot use the setting `php`")?
                    .map(Arc::new),
            )
        };
        shop.state::<Configured>().0.get_or_init(parse).clone()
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
            vars = vars.without(&[name]);
            vars.push(name.as_bytes(), value.as_bytes());
        }
        // A web server that has run this very program names it, and no PHP script.
        if !request
            .var("SCRIPT_FILENAME")
            .is_some_and(|file| file.ends_with(b".php"))
        {
            let script = self.php_script.get();
            let file = self.shop()?.dir(Dir::Pub).join(script);
            vars = vars.without(&[
                "SCRIPT_FILENAME",
                "SCRIPT_NAME",
                "PATH_INFO",
                "PATH_TRANSLATED",
            ]);
            vars.push(b"SCRIPT_FILENAME", file.as_os_str().as_bytes());
            vars.push(b"SCRIPT_NAME", format!("/{script}").as_bytes());
        }
        if request.text_var("REQUEST_METHOD").is_none() {
            vars.push(b"REQUEST_METHOD", request.method().as_bytes());
        }
        Ok(vars)
    }
}

/// A mistyped setting must not keep every request from PHP.
fn timeout(shop: &Shop) -> Duration {
    let set = shop.settings().seconds("php_timeout", DEFAULT_TIMEOUT);
    set.unwrap_or_else(|error| {
        shop.log_once(log::Level::Warn, &error.to_string());
        Duration::from_secs(DEFAULT_TIMEOUT.into())
    })
}
