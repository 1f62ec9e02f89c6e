//! The evidence that PHP answers a kind of request with a certain cache entry, and the answer
//! that it allows.

use std::io::{Cursor, Read};
use std::sync::{Arc, Mutex, OnceLock};

use bytes::Bytes;
use flate2::read::GzDecoder;
use serde::{Deserialize, Serialize};

use super::headers::Header;
use super::page::Page;
use crate::apps::index::page_cache::digest::{Digest, digest};
use crate::apps::index::page_cache::encoding::Encoding;
use crate::apps::index::page_cache::shared::ConfigVersion;
use crate::apps::index::page_cache::storage::Blob;
use crate::apps::index::page_cache::visitor::Visitor;
use crate::error::{Context, Result};
use crate::http::{Body, Response};
use crate::shop::cache::{Cache, Item, Version};
use crate::sync::{Check, lock};

/// Holds for as long as the entry and Magento's cached config are what they were.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Proof {
    pub(super) id: String,
    pub(super) entry: Version,
    pub(super) config: ConfigVersion,
    /// The last second in which it holds.
    pub(super) until: u64,
    /// Stands for the page's body, which many entries may share.
    pub(super) content: Digest,
    status: u16,
    reason: Option<Blob>,
    headers: Vec<Header>,
    #[serde(skip)]
    watch: Arc<Watch>,
}

/// How a process keeps an eye on a proof.
#[derive(Default)]
struct Watch {
    item: OnceLock<Item>,
    unchanged: Check,
    asking: Mutex<()>,
}

/// What PHP added to the last page that it proved for an audience.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct AddedHeaders {
    pub(super) config: Option<Digest>,
    added: Vec<Header>,
}

impl Proof {
    pub(super) fn new(page: &Page, config: ConfigVersion, headers: Vec<Header>) -> Self {
        Self {
            id: page.id.clone(),
            entry: page.version,
            config,
            until: u64::MAX,
            content: digest([page.content.as_bytes()]),
            status: page.status,
            reason: None,
            headers,
            watch: Arc::default(),
        }
    }

    pub(super) fn with_reason_of(self, answer: &Response) -> Self {
        let reason = answer.reason.as_deref().map(Blob::of);
        Self { reason, ..self }
    }

    /// A page's own headers, under those that PHP added to another page.
    pub(super) fn unproved(page: &Page, config: ConfigVersion, others: &AddedHeaders) -> Self {
        let is_replaced = |name: &str| {
            others.added.iter().any(|header| {
                matches!(header, Header::Added(own, _) if own.0.eq_ignore_ascii_case(name.as_bytes()))
            })
        };
        let kept = (page.headers.iter())
            .filter(|(name, _)| !is_replaced(name) && !name.eq_ignore_ascii_case("Set-Cookie"));
        // A response makes any text fit for a header.
        let cleaned = kept.fold(Response::new(page.status), |response, (name, value)| {
            response.with_header(name, value)
        });
        let stored = (cleaned.headers.into_iter())
            .map(|(name, value)| Header::Stored(Blob(name), Blob(value)));
        let headers = stored.chain(others.added.iter().cloned()).collect();
        Self::new(page, config, headers)
    }

    pub(super) fn added_headers(&self) -> AddedHeaders {
        let added = (self.headers.iter()).filter(|header| !matches!(header, Header::Stored(..)));
        AddedHeaders {
            config: self.config.digest(),
            added: added.cloned().collect(),
        }
    }

    pub(super) fn item(&self, cache: &Cache) -> &Item {
        self.watch.item.get_or_init(|| cache.item(&self.id))
    }

    /// Whether the stamps show that the entry and the config are unchanged since `visitor` arrived.
    pub(super) fn surely_holds(&self, visitor: &Visitor, pages: &Cache, config: &Item) -> bool {
        let item = self.item(pages);
        // Those who wait for one round trip are all covered by the next.
        let _alone = item.is_remote().then(|| lock(&self.watch.asking));
        let expected = [(item, Some(&self.entry)), (config, self.config.0.as_ref())];
        let arrived_by = visitor.request.vars().arrived_by;
        // A failure is reported by the load that follows.
        let check = || Item::surely_at(expected).unwrap_or(false);
        self.watch.unchanged.passes(arrived_by, check)
    }

    pub(super) fn respond(&self, visitor: &Visitor, encoding: Encoding, body: Bytes) -> Response {
        let mut headers = Vec::with_capacity(self.headers.len() + 4);
        headers.extend(
            self.headers
                .iter()
                .map(|header| header.for_visitor(visitor)),
        );
        encoding.announce(&mut headers);
        Response {
            reason: self.reason.as_ref().map(|reason| reason.0.clone()),
            headers,
            body: Body::Bytes(body),
            replayed: true,
            ..Response::new(self.status)
        }
    }
}

/// `Expires` tells when a page was rendered. Without this, an entry that PHP no longer reads, and
/// so never cleans, could pass for as long as the page looks the same.
fn is_same_render(page: &Page, answer: &Response) -> bool {
    let is_dated = (page.headers.iter()).any(|(name, _)| name.eq_ignore_ascii_case("Expires"));
    !is_dated || (answer.header("Expires")).is_some_and(|date| page.has_header(b"Expires", date))
}

/// Which of `pages` PHP has answered with. The answer stays whole, and can still be relayed.
pub(super) fn matching<'a>(pages: &'a [Page], answer: &mut Response) -> Result<Option<&'a Page>> {
    let longest = pages.iter().map(|page| page.content.len() as u64).max();
    // Enough to tell a longer body from any page, even where compressing made it grow.
    let limit = longest.unwrap_or(0) + 1024;
    let mut rest = std::mem::replace(&mut answer.body, Body::Bytes(Bytes::new())).into_reader()?;
    let mut start = Vec::new();
    let read = rest.by_ref().take(limit).read_to_end(&mut start);
    read.context(|| "PHP's answer broke off")?;

    let mut unpacked = Vec::new();
    let body = match answer.header("Content-Encoding") {
        None => Some(&start),
        Some(b"gzip") => {
            let read = GzDecoder::new(&*start)
                .take(limit)
                .read_to_end(&mut unpacked);
            read.ok().map(|_| &unpacked)
        }
        Some(_) => None,
    };
    let found = pages.iter().find(|page| {
        page.status == answer.status
            && is_same_render(page, answer)
            && body.is_some_and(|body| body == page.content.as_bytes())
    });
    answer.body = Body::Stream(Box::new(Cursor::new(start).chain(rest)));
    Ok(found)
}
