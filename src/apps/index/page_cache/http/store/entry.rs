//! A stored page.

use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use bytes::Bytes;
use memchr::memmem;
use serde::{Deserialize, Serialize};

use super::super::body::include::Include;
use super::super::body::splice::Piece;
use super::super::clock::{Micros, SECOND};
use super::super::purge::{Labels, Snapshot, Validity};
use super::headers::{self, is_any};
use crate::apps::index::page_cache::cookie::{self, Cookie};
use crate::apps::index::page_cache::digest::Digest;
use crate::apps::index::page_cache::encoding::{Encoding, OF_THE_TRANSFER};
use crate::apps::index::page_cache::storage::Blob;
use crate::apps::index::page_cache::visitor::{FORM_KEY, Visitor};
use crate::http::{Body, Response};
use crate::sync::lock;

/// How long an expired page is served while PHP fails, as in Magento's VCL.
const WITHOUT_PHP: Micros = 3 * 24 * 3600 * SECOND;

/// The length of Magento's form keys.
const FORM_KEY_LENGTH: usize = 16;
/// What stands before the form key in Magento's forms.
const FORM_KEY_FIELD: &[u8] = br#"name="form_key" type="hidden" value=""#;

/// What the storage has under a key.
#[derive(Serialize, Deserialize)]
pub(in super::super) enum Slot {
    Page(Arc<Entry>),
    /// The page differs by these server variables, and each variant has a key of its own.
    Variants(Vec<String>),
    /// The last answer could not be stored, so until then nobody waits for another's.
    HitForPass(Micros),
}

#[derive(Serialize, Deserialize)]
pub(in super::super) struct Entry {
    pub(in super::super) head: Head,
    pub(in super::super) parts: Vec<Part>,
    pub(in super::super) labels: Labels,
    pub(in super::super) epoch: Digest,
    /// When its render began, and how long that took.
    pub(in super::super) began: Micros,
    pub(in super::super) took: Micros,
    pub(in super::super) validity: Mutex<Validity>,
}

#[derive(Serialize, Deserialize)]
pub(in super::super) enum Part {
    Text(Piece),
    Include(Include),
}

/// Best first.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(in super::super) enum Freshness {
    Fresh,
    /// To be served while it is refreshed.
    Stale,
    /// To be served only if the origin fails.
    Expired,
    Gone,
}

impl Entry {
    pub(in super::super) fn freshness(
        &self,
        epoch: &Digest,
        journal: &Snapshot,
        now: Micros,
        grace: Micros,
    ) -> Freshness {
        let validity = lock(&self.validity).catch_up(&self.labels, journal);
        if self.epoch != *epoch || validity.is_purged || validity.is_ahead_of(journal) {
            return Freshness::Gone;
        }
        match now.checked_sub(validity.expires) {
            None => Freshness::Fresh,
            Some(late) if late < grace => Freshness::Stale,
            Some(late) if late < WITHOUT_PHP => Freshness::Expired,
            Some(_) => Freshness::Gone,
        }
    }
}

/// A status and headers that hold nothing of the visitor who got them first.
#[derive(Serialize, Deserialize)]
pub(in super::super) struct Head {
    pub(in super::super) status: u16,
    headers: Vec<(Blob, Blob)>,
    /// PHP renews a visitor's form key with every page, and so does a hit.
    form_key: Option<Cookie>,
    is_from_php: bool,
}

impl Head {
    pub(in super::super) fn of(answer: &Response, session_cookie: &str) -> Self {
        let mut headers = headers::for_browser(answer);
        headers.retain(|(name, _)| {
            !is_any(name, &OF_THE_TRANSFER) && !is_any(name, &["Set-Cookie", "Set-Cookie2"])
        });
        let copy = |(name, value): &(Bytes, Bytes)| (Blob::of(name), Blob::of(value));
        let is_set = |name: &&str| cookie::set_by(answer, name).flatten().is_some();
        let model = [FORM_KEY, session_cookie].into_iter().find(is_set);
        Self {
            status: answer.status,
            headers: headers.iter().map(copy).collect(),
            form_key: model.and_then(|it| Cookie::form_key_like(cookie::header_for(answer, it)?)),
            is_from_php: answer.replayed,
        }
    }

    pub(in super::super) fn respond(
        &self,
        visitor: &Visitor,
        encoding: Encoding,
        body: Bytes,
    ) -> Response {
        let mut headers = Vec::with_capacity(self.headers.len() + 6);
        headers
            .extend((self.headers.iter()).map(|(name, value)| (name.0.clone(), value.0.clone())));
        if let Some(cookie) = self
            .form_key
            .as_ref()
            .filter(|_| visitor.form_key.is_some())
        {
            let renewal = cookie.for_visitor(visitor, SystemTime::now());
            headers.push(("Set-Cookie".into(), renewal.into()));
        }
        encoding.announce(&mut headers);
        Response {
            headers,
            body: Body::Bytes(body),
            replayed: self.is_from_php,
            ..Response::new(self.status)
        }
    }
}

/// `page` with a random form key in place of the renderer's, which guards their session.
///
/// Magento's scripts put in each visitor's own. A visitor chooses their cookie, so it is replaced
/// only where a form key is meant, or they could change any word of the page for everyone.
pub(in super::super) fn without_form_key(page: &[u8], cookie: Option<&str>) -> Vec<u8> {
    let form_key = cookie.map(str::as_bytes).or_else(|| form_key_in(page));
    let mut page = page.to_vec();
    let Some(form_key) = form_key.filter(|key| key.len() == FORM_KEY_LENGTH) else {
        return page;
    };
    let is_meant = |at: &usize| {
        let before = page[at.saturating_sub(48)..*at].to_ascii_lowercase();
        let has = |word: &str| memmem::find(&before, word.as_bytes()).is_some();
        has("form_key") || has("formkey")
    };
    let is_word_at = |at: usize| page.get(at).is_some_and(u8::is_ascii_alphanumeric);
    let is_whole =
        |at: &usize| !is_word_at(at.wrapping_sub(1)) && !is_word_at(at + FORM_KEY_LENGTH);
    let places = Vec::from_iter(
        memmem::find_iter(&page, form_key)
            .filter(is_whole)
            .filter(is_meant),
    );
    let other: [u8; FORM_KEY_LENGTH] = std::array::from_fn(|_| fastrand::alphanumeric() as u8);
    for at in places {
        page[at..at + FORM_KEY_LENGTH].copy_from_slice(&other);
    }
    page
}

/// A visitor without the cookie has the key of their session, which only the page shows.
fn form_key_in(page: &[u8]) -> Option<&[u8]> {
    let start = memmem::find(page, FORM_KEY_FIELD)? + FORM_KEY_FIELD.len();
    let key = page.get(start..start + FORM_KEY_LENGTH)?;
    key.iter().all(u8::is_ascii_alphanumeric).then_some(key)
}
