//! Whether a shop's built-in cache can be served at all, and the keys of what is learnt about it.

use std::os::unix::fs::MetadataExt;
use std::sync::{Arc, LazyLock, OnceLock};

use regex::Regex;

use crate::apps::index::page_cache::digest::{Digest, digest};
use crate::apps::index::page_cache::policy::{Application, Policy};
use crate::apps::index::page_cache::shared::{ConfigVersion, Shared};
use crate::apps::index::page_cache::status::{Declined, NoCacheReason};
use crate::apps::index::page_cache::visitor::Visitor;
use crate::error::Result;
use crate::php::Value;
use crate::shop::cache::{Cache, Item};
use crate::shop::{Job, Shop};

/// Stands for the running program. A proof is only as good as the code that made it, so no other
/// build uses it, whatever its version number.
static PROGRAM: LazyLock<Digest> = LazyLock::new(|| {
    // The link still leads to this program after an upgrade has replaced its file.
    let file = std::fs::metadata("/proc/self/exe").or_else(|_| std::env::current_exe()?.metadata());
    let identity = match file {
        Ok(file) => format!("{:?}", (file.ino(), file.len(), file.modified().ok())),
        Err(_) => fastrand::u128(..).to_string(),
    };
    digest([identity.as_bytes()])
});

pub(super) struct BuiltIn<'a> {
    pub(super) shop: &'a Shop,
    pub(super) shared: Arc<Shared>,
    pub(super) magento: Arc<Magento>,
}

/// The ways into Magento's cache, which last as long as the shop.
pub(super) struct Magento {
    pub(super) pages: Arc<Cache>,
    pub(super) config: Item,
    pub(super) marketing: OnceLock<Vec<Regex>>,
}

impl<'a> BuiltIn<'a> {
    pub(super) fn open(shop: &'a Shop) -> Result<Self, Declined> {
        check_shop(shop)?;
        let connect = || {
            Ok(Arc::new(Magento {
                pages: Cache::of_type(shop, "full_page")?,
                config: ConfigVersion::item(shop)?,
                marketing: OnceLock::new(),
            }))
        };
        let magento = shop.state::<OnceLock<Result<Arc<Magento>>>>();
        Ok(Self {
            shop,
            shared: Shared::of(shop)?,
            magento: magento.get_or_init(connect).clone()?,
        })
    }
}

fn check_shop(shop: &Shop) -> Result<(), Declined> {
    let config = shop.config()?;
    let is_on = |path| config.at(path).map(Value::is_truthy);
    let reason = if !shop.settings().page_cache.get()? {
        NoCacheReason::SwitchedOff
    } else if is_on("cache_types/full_page") != Some(true)
        || is_on("modules/Magento_PageCache") == Some(false)
    {
        NoCacheReason::Disabled
    } else if shop.settings().php.is_none() {
        NoCacheReason::NoPhp
    } else if shop.steps_aside(Job::PageCache).is_some() {
        NoCacheReason::SteppedAside
    } else {
        return Ok(());
    };
    Err(reason.into())
}

pub(super) fn check_policy(policy: &Policy) -> Result<(), NoCacheReason> {
    if !matches!(policy.application, None | Some(Application::BuiltIn)) {
        Err(NoCacheReason::OutsideCache)
    } else if !policy.design_exceptions.is_empty() {
        Err(NoCacheReason::DesignException)
    } else {
        Ok(())
    }
}

pub(super) struct CacheKey {
    /// Stands for all that can change PHP's answer, but for the path and the query.
    pub(super) audience: Digest,
    /// Stands for the audience, the path and the query.
    pub(super) page: Digest,
}

impl CacheKey {
    pub(super) fn new(cache: &BuiltIn, visitor: &Visitor) -> Self {
        let mut parts = visitor.audience.clone();
        parts.add(&*PROGRAM).add(&cache.shared.generation);
        let audience = parts.add(&[u8::from(visitor.form_key.is_some())]).digest();
        let request = visitor.request;
        let page = parts
            .add(request.uri())
            .add(request.query_string())
            .digest();
        Self { audience, page }
    }
}
