//! One shop's HTTP cache, for as long as the shop lasts.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::epoch::{Epoch, Epochs};
use super::guard;
use super::popular::Popular;
use super::purge::{Purges, Snapshot};
use super::settings::CacheSettings;
use crate::apps::index::page_cache::policy::{Application, Policy};
use crate::apps::index::page_cache::shared::Shared;
use crate::apps::index::page_cache::status::{Declined, NoCacheReason};
use crate::bootstrap::Bootstrap;
use crate::error::Result;
use crate::shop::{Job, Shop};

pub(super) struct HttpCache {
    pub(super) shared: Arc<Shared>,
    pub(super) settings: CacheSettings,
    pub(super) popular: Popular,
    /// Why no page is kept, if that is so. ESI is filled in all the same.
    refusal: Option<NoCacheReason>,
    epochs: Epochs,
    purges: Purges,
}

/// What decides at one moment whether a stored page still holds.
#[derive(Clone)]
pub(super) struct View {
    pub(super) epoch: Arc<Epoch>,
    pub(super) journal: Arc<Snapshot>,
}

impl HttpCache {
    pub(super) fn of(bootstrap: &Bootstrap) -> Result<Arc<Self>> {
        let shop = bootstrap.shop()?;
        let open = || {
            guard::keep_installed(shop);
            let named = bootstrap
                .param("MAGE_ROOT")
                .or(bootstrap.param("DOCUMENT_ROOT"));
            Self::new(shop, named.map_or(shop.root(), Path::new)).map(Arc::new)
        };
        shop.state::<OnceLock<Result<Arc<Self>>>>()
            .get_or_init(open)
            .clone()
    }

    fn new(shop: &Shop, named_root: &Path) -> Result<Self> {
        let shared = Shared::of(shop)?;
        Ok(Self {
            settings: CacheSettings::of(shop.settings())?,
            popular: Popular::default(),
            refusal: refusal(shop)?,
            epochs: Epochs::new(shop, &shared, named_root)?,
            purges: Purges::default(),
            shared,
        })
    }

    /// As things were at some moment after `arrived_by`, or after now.
    pub(super) fn view(&self, shop: &Shop, arrived_by: Option<Instant>) -> Result<View, Declined> {
        if let Some(reason) = &self.refusal {
            return Err(reason.clone().into());
        }
        let epoch = self.epochs.current(shop, &self.shared, arrived_by)?;
        check_policy(&epoch.policy)?;
        if epoch.is_in_maintenance {
            return Err(NoCacheReason::Maintenance.into());
        }
        let journal = self.purges.current(shop, arrived_by)?;
        Ok(View { epoch, journal })
    }
}

/// Fails if no page of `shop` is kept.
pub(in super::super) fn diagnose(shop: &Shop) -> Result<(), Declined> {
    let policy = Policy::read(shop)?;
    let reason = (HttpCache::new(shop, shop.root())?.refusal)
        .or(shop
            .settings()
            .php
            .is_none()
            .then_some(NoCacheReason::NoPhp))
        .or((policy.application == Some(Application::BuiltIn)).then_some(NoCacheReason::NoPurges));
    Ok(reason.map_or_else(|| check_policy(&policy), Err)?)
}

/// Extensions are no reason: this way relies only on what they must keep for Varnish.
fn refusal(shop: &Shop) -> Result<Option<NoCacheReason>> {
    let (config, settings) = (shop.config()?, shop.settings());
    let is_off = |path| config.at(path).is_some_and(|value| !value.is_truthy());
    Ok(
        if !settings.page_cache.get()? || !settings.http_cache.get()? {
            Some(NoCacheReason::SwitchedOff)
        } else if settings.php_jobs.contains(&Job::PageCache) {
            Some(NoCacheReason::SteppedAside)
        } else if is_off("cache_types/full_page") {
            Some(NoCacheReason::Disabled)
        } else if is_off("modules/Magento_CacheInvalidate") {
            Some(NoCacheReason::NoPurges)
        } else {
            None
        },
    )
}

/// With its built-in cache Magento marks nothing public, so that needs no check.
fn check_policy(policy: &Policy) -> Result<(), NoCacheReason> {
    match policy.application {
        Some(Application::Other) => Err(NoCacheReason::NoPurges),
        _ => Ok(()),
    }
}
