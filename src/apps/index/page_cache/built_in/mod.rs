//! Serves pages from Magento's built-in page cache.
//!
//! Nothing is served on trust. While no proof covers a request, PHP answers it, and its answer
//! is compared with the cache entry. A match becomes the proof, with PHP's headers in it. From then
//! on such a request costs two `stat` calls or one round trip to Redis, which show that the entry
//! and the shop's config are unchanged.

mod cache;
mod headers;
mod hit;
mod key;
mod miss;
mod page;
mod proof;

use self::cache::{BuiltIn, CacheKey};
use self::miss::{Locked, Miss};
use super::shared::ConfigVersion;
use super::status::{Answer, Declined, NoCacheReason};
use super::visitor::{self, Visitor};
use crate::bootstrap::Bootstrap;
use crate::shop::{Area, Shop};

pub(super) fn answer(bootstrap: &Bootstrap, area: &Area) -> Result<Answer, Declined> {
    let (cache, visitor) = check(bootstrap, area)?;
    let key = CacheKey::new(&cache, &visitor);
    if let Some(hit) = hit::look_up(&cache, &visitor, &key)? {
        return Ok(hit);
    }
    Ok(
        match Miss::new(bootstrap, &cache, &visitor, &key)?.lock()? {
            Locked::Hit(hit) => hit,
            Locked::Miss(miss, _lock) => miss.fetch(),
        },
    )
}

/// Fails if PHP answers all the pages of `shop`.
pub(super) fn diagnose(shop: &Shop) -> Result<(), Declined> {
    let cache = BuiltIn::open(shop)?;
    cache.magento.pages.ping()?;
    let config = ConfigVersion::load(&cache.magento.config)?;
    Ok(cache::check_policy(&*cache.shared.policy(shop, config)?)?)
}

fn check<'a>(
    bootstrap: &'a Bootstrap,
    area: &Area,
) -> Result<(BuiltIn<'a>, Visitor<'a>), Declined> {
    if *area != Area::Frontend {
        return Err(NoCacheReason::Area.into());
    } else if bootstrap.has_own_script {
        return Err(NoCacheReason::OwnScript.into());
    } else if bootstrap.is_profiling() {
        return Err(NoCacheReason::Profiler.into());
    }
    let cache = BuiltIn::open(bootstrap.shop()?)?;
    let visitor = Visitor::of(bootstrap.request())?;
    visitor::check_url(visitor.request)?;
    if visitor.is_authorized {
        return Err(NoCacheReason::Authorization.into());
    }
    Ok((cache, visitor))
}
