//! The step that makes the origin's answer an entry, or notes that it cannot be one.

pub(super) mod entry;
pub(super) mod headers;
pub(super) mod storable;

use std::sync::Arc;

use self::entry::{Entry, Freshness, Head, Part, Slot, without_form_key};
use self::headers::{TAGS, items};
use self::storable::Contract;
use super::body::esi::{self, Node};
use super::body::include::Include;
use super::body::splice::Piece;
use super::cache::{HttpCache, View};
use super::clock::{self, Micros, SECOND};
use super::fetch::origin::Fetched;
use super::key::CacheKey;
use super::key::url::{Url, bare_host};
use super::purge::{Labels, Validity};
use crate::apps::index::page_cache::status::{CacheStatus, NoCacheReason};
use crate::apps::index::page_cache::visitor::Visitor;
use crate::bootstrap::Bootstrap;
use crate::error::Result;

/// As in Magento's VCL.
const HIT_FOR_PASS: Micros = 120 * SECOND;

/// A request to the origin, and how things stood before it was sent.
pub(super) struct Render<'a> {
    pub(super) bootstrap: &'a Bootstrap,
    pub(super) cache: &'a HttpCache,
    pub(super) visitor: &'a Visitor<'a>,
    pub(super) contract: Contract,
    pub(super) url: &'a Url,
    pub(super) view: &'a View,
    pub(super) began: Micros,
}

impl Render<'_> {
    /// `variant` is the key that the lookup of `key` ended at.
    pub(super) fn store(
        &self,
        mut key: CacheKey,
        variant: CacheKey,
        answer: &mut Fetched,
    ) -> Result<CacheStatus> {
        let settings = &self.cache.settings;
        let (response, session) = (&answer.response, &self.cache.shared.session_cookie);
        let checked = storable::check(response, self.visitor, self.contract, settings, session);
        let storable = match checked {
            Ok(storable) => storable,
            Err(reason) => return Ok(self.pass(variant, answer, reason)),
        };
        let Some(text) = answer.text()? else {
            return Ok(self.pass(variant, answer, NoCacheReason::Body));
        };
        let now = self.cache.view(self.bootstrap.shop()?, None).ok();
        let Some(now) = now.filter(|now| now.epoch.continues(&self.view.epoch)) else {
            return Ok(CacheStatus::Pass(NoCacheReason::JustPurged));
        };
        let entry = Arc::new(self.entry(answer, &text, storable.lifetime, &now)?);
        let freshness = entry.freshness(&now.epoch.id, &now.journal, self.began, settings.grace);

        if self.contract == Contract::Graphql {
            // The session is of no use to a query, and would keep the client's next ones apart.
            answer.response.remove_header("Set-Cookie");
        }
        if !storable.varies_by.is_empty() {
            let variant = key.variant(self.visitor.request, &storable.varies_by);
            self.put(key, Slot::Variants(storable.varies_by));
            key = variant;
        }
        // Even a page that is purged already serves the requests which were waiting for it.
        self.put(key, Slot::Page(entry));
        Ok(match freshness {
            Freshness::Gone => CacheStatus::Pass(NoCacheReason::JustPurged),
            _ => CacheStatus::Miss,
        })
    }

    fn pass(&self, key: CacheKey, answer: &Fetched, reason: NoCacheReason) -> CacheStatus {
        // A failure, or one visitor's wrong cookie, says nothing about the page. But some websites
        // give every newcomer a Vary cookie, and newcomers must not wait for each other.
        let has_cookies = self.visitor.request.cookies().next().is_some();
        let is_visitors_own = reason == NoCacheReason::OtherAudience && has_cookies;
        if answer.response.status < 500 && !is_visitors_own {
            let kept = self.cache.shared.storage.get::<Slot>(&key.0);
            let is_recent = |until: &Micros| self.began + HIT_FOR_PASS / 2 < *until;
            if !matches!(kept.as_deref(), Some(Slot::HitForPass(until)) if is_recent(until)) {
                self.put(key, Slot::HitForPass(self.began + HIT_FOR_PASS));
            }
        }
        CacheStatus::Pass(reason)
    }

    fn put(&self, key: CacheKey, slot: Slot) {
        self.cache.shared.storage.put(&key.0, Arc::new(slot));
    }

    fn entry(&self, answer: &Fetched, text: &[u8], lifetime: Micros, now: &View) -> Result<Entry> {
        let host = self.visitor.request.text_var("HTTP_HOST");
        let labels = Labels {
            tags: items(&answer.response, TAGS).join(","),
            host: bare_host(host.unwrap_or_default()),
            path_and_query: self.url.label(),
        };
        let pause = self.cache.settings.pause;
        let validity = Validity::new(&labels, &self.view.journal, self.began, lifetime, pause);
        let text = without_form_key(text, self.visitor.form_key);
        Ok(Entry {
            took: clock::now().saturating_sub(self.began),
            head: Head::of(&answer.response, &self.cache.shared.session_cookie),
            parts: match answer.is_html() {
                true => self.parts(&text)?,
                false => vec![Part::Text(Piece::of(&text)?)],
            },
            labels,
            epoch: now.epoch.id,
            began: self.began,
            validity: validity.into(),
        })
    }

    fn parts(&self, html: &[u8]) -> Result<Vec<Part>> {
        let (request, hosts) = (self.visitor.request, &self.view.epoch.policy.hosts);
        let mut parts = Vec::new();
        for node in esi::parse(html) {
            parts.extend(match node {
                Node::Text(text) => Some(Part::Text(Piece::of(text)?)),
                Node::Include(source) => {
                    Include::of(&source, request, hosts, &self.cache.settings).map(Part::Include)
                }
            });
        }
        Ok(parts)
    }
}
