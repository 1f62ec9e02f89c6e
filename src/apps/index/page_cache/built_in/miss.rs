//! A request that no proof covers: PHP answers it, once for a crowd, and its answer is learnt from.

use std::os::unix::fs::MetadataExt;
use std::sync::Arc;

use super::cache::{BuiltIn, CacheKey, check_policy};
use super::page::Page;
use super::proof::{AddedHeaders, Proof, matching};
use super::{headers, hit, key};
use crate::apps::index::page_cache::digest::{Digest, digest};
use crate::apps::index::page_cache::shared::ConfigVersion;
use crate::apps::index::page_cache::status::{Answer, CacheStatus, Declined, NoCacheReason};
use crate::apps::index::page_cache::storage::Storage;
use crate::apps::index::page_cache::visitor::Visitor;
use crate::bootstrap::Bootstrap;
use crate::error::Result;
use crate::files::Lock;
use crate::http::Response;
use crate::shop::Dir;
use crate::shop::cache::now;

/// How long a proof lasts while PHP's config can change without a trace: when Magento does not
/// cache it, and when PHP's opcache may still hold an earlier `env.php`.
const PROVISIONAL_SECONDS: u64 = 60;
const MARK_SECONDS: u64 = 600;

/// A request, and what Magento's cache held before PHP was asked.
pub(super) struct Miss<'a> {
    bootstrap: &'a Bootstrap,
    cache: &'a BuiltIn<'a>,
    visitor: &'a Visitor<'a>,
    key: &'a CacheKey,
    config: ConfigVersion,
    ids: Vec<String>,
    pages: Vec<Page>,
}

pub(super) enum Locked<'a> {
    /// Another request has proved the page meanwhile.
    Hit(Answer),
    Miss(Miss<'a>, Option<Lock>),
}

impl<'a> Miss<'a> {
    pub(super) fn new(
        bootstrap: &'a Bootstrap,
        cache: &'a BuiltIn,
        visitor: &'a Visitor,
        key: &'a CacheKey,
    ) -> Result<Self, Declined> {
        let magento = &cache.magento;
        let config = ConfigVersion::load(&magento.config)?;
        let policy = cache.shared.policy(cache.shop, config)?;
        check_policy(&policy)?;
        let marketing: &[_] = match visitor.request.query_string() {
            [] => &[],
            _ => magento.marketing.get_or_init(|| policy.compile_marketing()),
        };
        let ids = key::candidates(visitor, &policy, marketing, |name| bootstrap.param(name))?;
        Ok(Self {
            bootstrap,
            cache,
            visitor,
            key,
            config,
            pages: Page::find(&magento.pages, &ids)?,
            ids,
        })
    }

    /// A crowd waits for one render and then for one proof, and for nothing else.
    pub(super) fn lock(mut self) -> Result<Locked<'a>, Declined> {
        let mut lock = None;
        if !self.pages.is_empty() || self.uncacheable().is_set() {
            return Ok(Locked::Miss(self, lock));
        }
        for job in [self.uncacheable().key, self.key.page] {
            let ended = match self.cache.shared.lock(&job) {
                Err(busy) => {
                    let _as_if_in_php = self.bootstrap.php_permit()?;
                    busy.wait(self.cache.shared.lock_timeout)
                }
                Ok(held) => {
                    lock = Some(held);
                    false
                }
            };
            if let Some(hit) = hit::look_up(self.cache, self.visitor, self.key)? {
                return Ok(Locked::Hit(hit));
            }
            self = Self::new(self.bootstrap, self.cache, self.visitor, self.key)?;
            if !ended || self.pages.is_empty() {
                break;
            }
        }
        Ok(Locked::Miss(self, lock))
    }

    pub(super) fn fetch(self) -> Answer {
        let mut response = self.bootstrap.hand_to_php();
        let status = match &mut response {
            Ok(Some(answer)) if answer.relayed && self.pages.is_empty() => {
                self.learn_from_render(answer).map_err(Declined::from)
            }
            Ok(Some(answer)) if answer.relayed => self.prove(answer).map_err(|error| {
                response = Err(error);
                NoCacheReason::NoAnswer.into()
            }),
            _ => match self.serve_unproved() {
                Ok(Some(hit)) => return hit,
                Ok(None) => Err(NoCacheReason::NoAnswer.into()),
                Err(error) => Err(error.into()),
            },
        };
        let status = status.unwrap_or_else(|why| CacheStatus::Pass(why.logged(self.bootstrap)));
        Answer::new(status, response)
    }

    /// Magento has saved a page before it sends the first byte, so the cache tells what this one was.
    fn learn_from_render(&self, answer: &Response) -> Result<CacheStatus> {
        let pages = Page::find(&self.cache.magento.pages, &self.ids)?;
        // A failure says nothing about the page, and the crowd that follows one is the worst.
        if answer.status < 500 {
            self.uncacheable().set(pages.is_empty());
        }
        let Some(page) = pages.first() else {
            return Ok(CacheStatus::Pass(NoCacheReason::NotCached));
        };
        // A render is no proof, but its headers count as seen once.
        _ = headers::learn(&self.cache.shared, self.visitor, page, answer);
        Ok(CacheStatus::Miss)
    }

    fn prove(&self, answer: &mut Response) -> Result<CacheStatus> {
        if self.visitor.request.method() == "HEAD" {
            return Ok(CacheStatus::Pass(NoCacheReason::Head));
        }
        let page = matching(&self.pages, answer)?.ok_or(NoCacheReason::Differs);
        let proof = page.and_then(|page| {
            let headers = headers::learn(&self.cache.shared, self.visitor, page, answer)?;
            Ok(Proof::new(page, self.config, headers).with_reason_of(answer))
        });
        if answer.status < 500 {
            self.refused().set(proof.is_err());
        }
        Ok(proof.map_or_else(CacheStatus::Pass, |proof| {
            self.store(proof);
            CacheStatus::Proved
        }))
    }

    fn store(&self, mut proof: Proof) {
        let is_new = |name| {
            let file = self.cache.shop.dir(Dir::Etc).join(name).metadata();
            file.is_ok_and(|file| now().abs_diff(file.ctime() as u64) < PROVISIONAL_SECONDS)
        };
        if proof.config.0.is_none() || is_new("env.php") || is_new("config.php") {
            proof.until = now() + PROVISIONAL_SECONDS;
        }
        let (storage, added) = (&self.cache.shared.storage, Arc::new(proof.added_headers()));
        if storage.get(&self.key.audience).as_ref() != Some(&added) {
            storage.put(&self.key.audience, added);
        }
        storage.put(&self.key.page, Arc::new(proof));
    }

    /// With PHP away, a cached page is sent on the strength of what PHP did with other pages for
    /// the same audience under the same config.
    fn serve_unproved(&self) -> Result<Option<Answer>> {
        let is_wanted = self.cache.shop.settings().page_cache_unproved.get()?;
        let added = (self.cache.shared.storage).get::<AddedHeaders>(&self.key.audience);
        let added = added.filter(|added| {
            is_wanted && added.config == self.config.digest() && !self.refused().is_set()
        });
        // The wait for PHP may have been long, and the entry must be valid now.
        let pages = Page::find(&self.cache.magento.pages, &self.ids)?;
        let (Some(added), [page]) = (added, pages.as_slice()) else {
            return Ok(None);
        };
        let proof = Proof::unproved(page, self.config, &added);
        hit::respond(self.cache, self.visitor, &proof, CacheStatus::HitWithoutPhp)
    }

    /// PHP rendered the page and did not cache it, whichever of the IDs is the right one.
    fn uncacheable(&self) -> Mark<'_> {
        let shared = &self.cache.shared;
        Mark {
            storage: &shared.storage,
            key: digest([b"uncacheable", &shared.generation, self.ids[0].as_bytes()]),
        }
    }

    /// PHP's answer could not serve as a proof.
    fn refused(&self) -> Mark<'_> {
        Mark {
            storage: &self.cache.shared.storage,
            key: digest([b"refused", &self.key.page]),
        }
    }
}

/// Something that PHP did a short while ago. Its record is the second in which it runs out.
struct Mark<'a> {
    storage: &'a Storage,
    key: Digest,
}

impl Mark<'_> {
    fn is_set(&self) -> bool {
        self.seconds_left() > 0
    }

    /// A mark that keeps being set is renewed before it runs out.
    fn set(&self, on: bool) {
        let until = match self.seconds_left() {
            left if on && left < MARK_SECONDS / 2 => now() + MARK_SECONDS,
            left if !on && left > 0 => 0,
            _ => return,
        };
        self.storage.put(&self.key, Arc::new(until));
    }

    fn seconds_left(&self) -> u64 {
        let until = self.storage.get::<u64>(&self.key);
        until.map_or(0, |until| until.saturating_sub(now()))
    }
}
