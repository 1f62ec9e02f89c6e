//! A request together with the parameters that say how to run it.

use std::os::unix::ffi::OsStringExt;
use std::sync::LazyLock;

use crate::http::{Request, Vars};
use crate::php::Value;

/// With these, a client could make a URL look like another. Only IIS has a use for them.
const IIS_REWRITES: [&str; 5] = [
    "HTTP_X_REWRITE_URL",
    "HTTP_X_ORIGINAL_URL",
    "IIS_WasUrlRewritten",
    "UNENCODED_URL",
    "ORIG_PATH_INFO",
];

static PROCESS: LazyLock<Vars> = LazyLock::new(|| {
    std::env::vars_os()
        .map(|(name, value)| (name.into_vec(), value.into_vec()))
        .collect()
});

/// What a [`Bootstrap`](crate::Bootstrap) is created from.
///
/// A parameter such as `MAGE_MODE` is a server variable of the request, else a variable of the
/// process environment. No HTTP header can set one. An empty value counts as none.
pub struct Params {
    request: Request,
    pub(super) maintenance: Option<bool>,
    pub(super) installed: Option<bool>,
}

impl Params {
    /// The parameters of `request`.
    pub fn new(request: Request) -> Self {
        let mut params = Self {
            request,
            maintenance: None,
            installed: None,
        };
        params.maintenance = params.requirement("MAGE_REQUIRE_MAINTENANCE", false);
        params.installed = params.requirement("MAGE_REQUIRE_IS_INSTALLED", true);

        if params.text("ENABLE_IIS_REWRITES") != Some("1") {
            params.request.vars_mut().remove(&IIS_REWRITES);
        }
        params
    }

    /// Sets a server variable such as `MAGE_RUN_CODE`. PHP gets it too, if it answers.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.request
            .vars_mut()
            .push(name.as_bytes(), value.as_ref());
        self
    }

    /// Whether maintenance mode must be on, must be off (the default), or is not checked.
    #[must_use]
    pub fn require_maintenance(self, maintenance: Option<bool>) -> Self {
        Self {
            maintenance,
            ..self
        }
    }

    /// Whether the shop must be installed (the default), must not be, or is not checked.
    #[must_use]
    pub fn require_installed(self, installed: Option<bool>) -> Self {
        Self { installed, ..self }
    }

    /// The request, for choosing parameters by its host, say.
    pub fn request(&self) -> &Request {
        &self.request
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        str::from_utf8(param(&self.request, name)?).ok()
    }

    /// Magento reads these as integers. A server variable cannot be null, so the word stands for it.
    fn requirement(&self, name: &str, default: bool) -> Option<bool> {
        match self.text(name) {
            None => Some(default),
            Some(text) if text.eq_ignore_ascii_case("null") => None,
            Some(text) => Some(Value::from(text).to_int() != 0),
        }
    }
}

/// A server variable, else one of the process environment.
pub(super) fn param<'a>(request: &'a Request, name: &str) -> Option<&'a [u8]> {
    let is_set = |value: &&[u8]| !value.is_empty();
    let from_server = request.var(name).filter(is_set);
    from_server.or_else(|| PROCESS.get(name).filter(is_set))
}
