//! One visitor's dealings with the cache: lookup, lock, fetch and store, for a page and then for
//! each of its includes.

use std::sync::Arc;
use std::time::Instant;

use super::cache::{HttpCache, View};
use super::clock::{self, Micros};
use super::fetch::origin::{Fetched, Origin};
use super::fetch::subrequest;
use super::key::url::{self, Url};
use super::key::{Audience, CacheKey};
use super::refresh::{self, Refresh};
use super::store::Render;
use super::store::entry::{Entry, Freshness, Slot};
use super::store::storable::Contract;
use crate::apps::index::page_cache::digest::digest;
use crate::apps::index::page_cache::status::{CacheStatus, Declined, NoCacheReason};
use crate::apps::index::page_cache::visitor::{STORE, Visitor, is_cookie};
use crate::bootstrap::Bootstrap;
use crate::error::Result;
use crate::files::Lock;

/// A render that was under way when a request arrived may predate a commit. The next one cannot.
const RENDERS_TO_WAIT_FOR: usize = 2;

/// No visitor waits for a refresh, so without a limit a crawler could keep all of PHP busy with them.
const MAX_REFRESHES: u8 = 3;

pub(super) struct Exchange<'a> {
    pub(super) bootstrap: &'a Bootstrap,
    pub(super) cache: Arc<HttpCache>,
    pub(super) visitor: Visitor<'a>,
    pub(super) view: View,
    contract: Contract,
    audience: Audience,
    arrived: Micros,
    refresh: Refresh,
}

pub(super) enum Page {
    Stored(Arc<Entry>),
    Fetched(Fetched),
}

/// The result of a lookup.
struct Found {
    /// The variant's key, if the page has variants.
    key: CacheKey,
    entry: Option<(Arc<Entry>, Freshness)>,
    is_hit_for_pass: bool,
    view: View,
}

impl Found {
    fn at_least(&self, wanted: Freshness) -> Option<Arc<Entry>> {
        let (entry, freshness) = self.entry.as_ref()?;
        (*freshness <= wanted).then(|| entry.clone())
    }
}

impl<'a> Exchange<'a> {
    /// The steps check and key, but for the URL.
    pub(super) fn begin(
        bootstrap: &'a Bootstrap,
        contract: Contract,
        refresh: Refresh,
    ) -> Result<Self, Declined> {
        let (request, arrived) = (bootstrap.request(), clock::now());
        let cache = HttpCache::of(bootstrap)?;
        let visitor = Visitor::of(request)?;
        let view = cache.view(bootstrap.shop()?, request.vars().arrived_by)?;
        let mut audience = Audience::of(
            &visitor,
            &cache.settings,
            &view.epoch.lost,
            &view.epoch.design,
        )?;
        if contract == Contract::Graphql {
            audience = audience.in_graphql(request, &cache.shared.session_cookie)?;
        }
        Ok(Self {
            bootstrap,
            cache,
            visitor,
            view,
            contract,
            audience,
            arrived,
            refresh,
        })
    }

    /// The page at `url`, from the cache if it can be.
    pub(super) fn get(&self, url: &Url, origin: Origin) -> Result<(CacheStatus, Page)> {
        let key = CacheKey::new(self.audience, url);
        let found = self.look_up(key, self.view.clone());
        if let Some(entry) = found.at_least(Freshness::Fresh) {
            return Ok((CacheStatus::Hit, Page::Stored(entry)));
        }
        if let (Some(entry), Origin::Php) = (found.at_least(Freshness::Stale), origin) {
            self.start_refresh(found.key, url);
            return Ok((CacheStatus::Stale, Page::Stored(entry)));
        }
        let deadline = Instant::now() + self.cache.shared.lock_timeout;
        let (found, lock) = self.lock(key, found, deadline)?;
        let php_hangs = lock.is_none() && Instant::now() >= deadline;
        match (
            self.rendered_meanwhile(&found),
            found.at_least(Freshness::Expired),
        ) {
            (Some(entry), _) => Ok((CacheStatus::Hit, Page::Stored(entry))),
            (_, Some(entry)) if php_hangs => Ok((CacheStatus::HitWithoutPhp, Page::Stored(entry))),
            _ => self.fetch(key, found, url, origin),
        }
    }

    /// Renders and stores the page at `url`, unless it is fresh, another request is at it, or too
    /// many refreshes are under way.
    pub(super) fn renew(&self, url: &Url) -> Result<()> {
        let lock_of = |number| self.cache.shared.lock(&digest([b"refresh", &[number]]));
        let mut places = (0..MAX_REFRESHES).map(lock_of);
        let Some(_place) = places.find_map(Result::ok) else {
            return Ok(());
        };
        let key = CacheKey::new(self.audience, url);
        let lock = self
            .cache
            .shared
            .lock(&self.look_up(key, self.view.clone()).key.0);
        let found = self.look_up(key, self.view.clone());
        let is_needed = found.at_least(Freshness::Fresh).is_none() && !found.is_hit_for_pass;
        if is_needed && lock.is_ok() {
            self.fetch(key, found, url, Origin::Php)?;
        }
        Ok(())
    }

    /// Counts a hit on `url` towards the pages that a daemon renders again after a purge. Only a
    /// guest's page can be rendered without the visitor's session.
    pub(super) fn count_hit(&self, url: &Url) -> Result<()> {
        let (settings, visitor) = (&self.cache.settings, &self.visitor);
        let is_guest = visitor.vary.is_none() && !visitor.is_authorized;
        if settings.refresh == 0 || !is_guest || self.contract != Contract::Storefront {
            return Ok(());
        }
        let is_in_key = |name: &[u8]| {
            is_cookie(name, STORE) || settings.vary_cookies.iter().any(|it| is_cookie(name, it))
        };
        let request = || subrequest::get(visitor.request, url, is_in_key);
        (self.cache.popular).count(CacheKey::new(self.audience, url), settings.refresh, request);
        refresh::watch_popular(self.bootstrap.shop()?, &self.cache, self.refresh);
        Ok(())
    }

    fn look_up(&self, key: CacheKey, view: View) -> Found {
        let storage = &self.cache.shared.storage;
        let kept = self.look_up_in(key, view, |key| storage.get(&key.0));
        if kept
            .entry
            .as_ref()
            .is_none_or(|(_, it)| *it == Freshness::Fresh)
        {
            return kept;
        }
        // Another process may have rendered it again.
        let load = |key: CacheKey| storage.load(&key.0).or_else(|| storage.get(&key.0));
        self.look_up_in(key, kept.view, load)
    }

    fn look_up_in(
        &self,
        mut key: CacheKey,
        view: View,
        get: impl Fn(CacheKey) -> Option<Arc<Slot>>,
    ) -> Found {
        let mut slot = get(key);
        if let Some(Slot::Variants(variables)) = slot.as_deref() {
            key = key.variant(self.visitor.request, variables);
            slot = get(key);
        }
        let (now, grace) = (clock::now(), self.cache.settings.grace);
        let entry = match slot.as_deref() {
            Some(Slot::Page(entry)) => {
                let freshness = entry.freshness(&view.epoch.id, &view.journal, now, grace);
                Some((entry.clone(), freshness))
            }
            _ => None,
        };
        Found {
            key,
            entry,
            is_hit_for_pass: matches!(slot.as_deref(), Some(Slot::HitForPass(until)) if now < *until),
            view,
        }
    }

    fn start_refresh(&self, key: CacheKey, url: &Url) {
        let is_free = self.cache.shared.lock(&key.0).is_ok();
        if is_free && self.bootstrap.locate_php().is_ok() {
            refresh::start(
                subrequest::get(self.visitor.request, url, |_| true),
                self.refresh,
            );
        }
    }

    /// Waits for another's render, or makes the others wait. Returns what the cache has by then.
    fn lock(
        &self,
        key: CacheKey,
        mut found: Found,
        deadline: Instant,
    ) -> Result<(Found, Option<Lock>)> {
        for _ in 0..RENDERS_TO_WAIT_FOR {
            if found.is_hit_for_pass || self.rendered_meanwhile(&found).is_some() {
                break;
            }
            let lock = match self.cache.shared.lock(&found.key.0) {
                Err(busy) => {
                    let _as_if_in_php = self.bootstrap.php_permit()?;
                    busy.wait(deadline.saturating_duration_since(Instant::now()));
                    None
                }
                Ok(held) => Some(held),
            };
            let view = self.cache.view(self.bootstrap.shop()?, None);
            found = self.look_up(key, view.unwrap_or(found.view));
            if lock.is_some() {
                return Ok((found, lock));
            }
        }
        Ok((found, None))
    }

    /// A render that began after this request had arrived is as good as its own, purged or not.
    /// So a crowd shares renders also while a page is not kept.
    fn rendered_meanwhile(&self, found: &Found) -> Option<Arc<Entry>> {
        let (entry, freshness) = found.entry.as_ref()?;
        let is_newer = (self.arrived..=clock::now()).contains(&entry.began);
        (*freshness == Freshness::Fresh || is_newer).then(|| entry.clone())
    }

    fn fetch(
        &self,
        key: CacheKey,
        found: Found,
        url: &Url,
        origin: Origin,
    ) -> Result<(CacheStatus, Page)> {
        let request = self.visitor.request;
        let is_own_url = url.path() == request.path();
        let ignored = url::ignored_in(request, &self.cache.settings);
        if found.is_hit_for_pass && is_own_url && !ignored.is_empty() {
            // A page that is not shared may have a use for its marketing parameters.
            let fetched = origin.fetch(self.bootstrap, None)?;
            return Ok((
                CacheStatus::Pass(NoCacheReason::NotPublic),
                Page::Fetched(fetched),
            ));
        }
        let render = Render {
            bootstrap: self.bootstrap,
            cache: &self.cache,
            visitor: &self.visitor,
            contract: self.contract,
            url,
            view: &found.view,
            began: clock::now(),
        };
        let outcome = origin
            .fetch(self.bootstrap, Some(url))
            .and_then(|mut fetched| {
                let status = render.store(key, found.key, &mut fetched)?;
                Ok((status, fetched))
            });
        let has_failed = !outcome
            .as_ref()
            .is_ok_and(|(_, it)| it.response.status < 500);
        // The wait may have been long, and the page must not have been purged in it.
        if has_failed
            && let Ok(view) = self.cache.view(self.bootstrap.shop()?, None)
            && let Some(entry) = self.look_up(key, view).at_least(Freshness::Expired)
        {
            return Ok((CacheStatus::HitWithoutPhp, Page::Stored(entry)));
        }
        let (status, mut fetched) = outcome?;
        url::restore_in_redirect(&mut fetched.response, url, &ignored);
        Ok((status, Page::Fetched(fetched)))
    }
}
