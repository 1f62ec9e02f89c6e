//! Stands where PHP-FPM stood: runs an application for a shop's own entry points, and relays
//! every other request to PHP unchanged.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::handover::backend_of;
use super::script::EntryPoint;
use super::{Application, Bootstrap, Params, location, probe};
use crate::error::{Context, Result};
use crate::gateway::Backend;
use crate::http::{Delivery, Outcome, Request, Response};
use crate::shop::{Dir, Settings, Shop};

pub(crate) struct Proxy {
    /// For sites whose own settings name no PHP.
    php: Option<Arc<Backend>>,
    /// Whether `php` is that of every shop too.
    is_fixed: bool,
    /// The roots of the only shops to answer for. With none, every shop.
    shops: Vec<PathBuf>,
}

/// The folder in which a shop's `index.php` was found, so that pages need not look again.
#[derive(Default)]
struct KnownFolder(OnceLock<Vec<u8>>);

#[derive(Default)]
struct Chosen(OnceLock<()>);

impl Proxy {
    /// Sends all that this process hands over to `php`.
    pub(crate) fn for_pool(php: &str) -> Result<Self> {
        let proxy = Self::with_default(Some(php))?;
        Shop::fix_php(php);
        Ok(Self {
            is_fixed: true,
            ..proxy
        })
    }

    /// Follows each shop's setting `php`, and uses `php` for other sites.
    pub(crate) fn with_default(php: Option<&str>) -> Result<Self> {
        let backend = php.map(Backend::parse).transpose()?;
        Ok(Self {
            php: backend.map(Backend::outlasting_the_caller).map(Arc::new),
            is_fixed: false,
            shops: Vec::new(),
        })
    }

    pub(crate) fn only_for(self, shops: Vec<PathBuf>) -> Self {
        Self { shops, ..self }
    }

    /// The script under `pub/` that a request names, if it has the name of an entry point.
    pub(crate) fn script(request: &Request) -> Option<&'static str> {
        EntryPoint::of(request).map(|script| script.name)
    }

    /// Runs `app` if the request is for a shop's script that it stands in for.
    pub(crate) fn run(&self, request: Request, app: impl Application) -> Outcome {
        let Some((shop, has_own_script)) =
            shop_to_serve(&request, &app).filter(|it| self.is_chosen(&it.0))
        else {
            return self.relay(&request);
        };
        // A load balancer must learn that PHP is down, as it did before.
        if Self::script(&request) == Some("health_check.php")
            && self.php_for(&request).and_then(|php| php.ping()).is_err()
        {
            return self.relay(&request);
        }
        let bootstrap = Bootstrap {
            shop: Ok(shop).into(),
            is_proxy: true,
            has_own_script,
            ..Bootstrap::create(Params::new(request))
        };
        bootstrap.run(app)
    }

    pub(crate) fn relay(&self, request: &Request) -> Outcome {
        let timeout = Settings::PHP_TIMEOUT;
        let relayed = (self.php_for(request)).and_then(|php| php.relay(request, timeout));
        relayed.unwrap_or_else(|error| {
            log::error!("{error}");
            let response = Response {
                relayed: true,
                ..Response::new(502)
            };
            Outcome {
                delivery: Delivery::Nothing,
                ..response.into()
            }
        })
    }

    /// A root may be the symlink of a release, so a shop that is not chosen now may be later.
    fn is_chosen(&self, shop: &Shop) -> bool {
        if self.shops.is_empty() {
            return true;
        }
        let chosen = shop.state::<Chosen>();
        let is_its_root =
            |root: &PathBuf| root.canonicalize().is_ok_and(|root| root == shop.root());
        if chosen.0.get().is_none() && self.shops.iter().any(is_its_root) {
            chosen.0.get_or_init(|| ());
        }
        chosen.0.get().is_some()
    }

    fn php_for(&self, request: &Request) -> Result<Arc<Backend>> {
        if !self.is_fixed
            && let Ok(shop) = location::open_shop(request)
            && let Some(own) = backend_of(&shop)?
        {
            return Ok(own);
        }
        (self.php.clone()).context(|| "there is no PHP to relay to: name it with --php")
    }
}

/// The shop, and whether the script is a store's own.
fn shop_to_serve(request: &Request, app: &impl Application) -> Option<(Arc<Shop>, bool)> {
    let script = EntryPoint::of(request)?;
    if script.name != app.php_script(request) || runs_other_code_first(request) {
        return None;
    }
    let shop = location::open_shop(request).ok()?;
    // An `env.php` that we cannot read is for the bootstrap to report.
    let is_ready = shop.is_installed().unwrap_or(true) && shop.settings().php.is_some();
    match is_ready {
        true if is_own(&script, &shop) => Some((shop, false)),
        true if is_of_a_store(&script, &shop, request) => Some((shop, true)),
        _ => None,
    }
}

/// Such a script may have its own rule for maintenance, so PHP then answers all but a probe.
fn is_of_a_store(script: &EntryPoint, shop: &Shop, request: &Request) -> bool {
    script.name == "index.php"
        && (probe::salt(request).is_some() || !shop.maintenance().is_on())
        && shop.has_store_in(Path::new(OsStr::from_bytes(script.folder)))
}

/// Such a file may refuse the visitor, or choose the store.
fn runs_other_code_first(request: &Request) -> bool {
    let lists = ["PHP_VALUE", "PHP_ADMIN_VALUE"].map(|name| request.var(name));
    lists.into_iter().flatten().any(crate::php::prepends_a_file)
}

/// Whether the script exists, and is the one in the shop's `pub`.
fn is_own(script: &EntryPoint, shop: &Shop) -> bool {
    let known = shop.state::<KnownFolder>();
    let is_index = script.name == "index.php";
    if is_index && known.0.get().is_some_and(|known| known == script.folder) {
        return true;
    }
    let identity = |path: &Path| {
        fs::metadata(path)
            .ok()
            .map(|found| (found.dev(), found.ino()))
    };
    let (folder, public) = (
        Path::new(OsStr::from_bytes(script.folder)),
        shop.dir(Dir::Pub),
    );
    let is_own = folder.join(script.name).is_file() && identity(folder) == identity(public);
    if is_own && is_index {
        known.0.get_or_init(|| script.folder.into());
    }
    is_own
}
