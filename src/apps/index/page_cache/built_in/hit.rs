//! The lookup: a proof that still holds, and its page's body.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use super::cache::{BuiltIn, CacheKey, check_policy};
use super::page::Page;
use super::proof::Proof;
use crate::apps::index::page_cache::digest::digest;
use crate::apps::index::page_cache::encoding::Encoding;
use crate::apps::index::page_cache::policy::Policy;
use crate::apps::index::page_cache::shared::ConfigVersion;
use crate::apps::index::page_cache::status::{Answer, CacheStatus};
use crate::apps::index::page_cache::storage::Blob;
use crate::apps::index::page_cache::visitor::Visitor;
use crate::error::Result;
use crate::shop::Shop;
use crate::shop::cache::{Version, now};
use crate::sync::Recent;

const COMPRESSION_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) fn look_up(
    cache: &BuiltIn,
    visitor: &Visitor,
    key: &CacheKey,
) -> Result<Option<Answer>> {
    match valid_proof(cache, visitor, key)? {
        Some(proof) => respond(cache, visitor, &proof, CacheStatus::Hit),
        None => Ok(None),
    }
}

/// `None` if the entry has just changed.
pub(super) fn respond(
    cache: &BuiltIn,
    visitor: &Visitor,
    proof: &Proof,
    status: CacheStatus,
) -> Result<Option<Answer>> {
    let encoding = match cache.shared.compresses {
        true => Encoding::accepted_by(visitor.request),
        false => Encoding::Identity,
    };
    Ok(body(cache, proof, encoding)?
        .map(|body| Answer::new(status, Ok(Some(proof.respond(visitor, encoding, body))))))
}

fn valid_proof(cache: &BuiltIn, visitor: &Visitor, key: &CacheKey) -> Result<Option<Arc<Proof>>> {
    let (storage, magento) = (&cache.shared.storage, &cache.magento);
    let proof = storage.get::<Proof>(&key.page);
    let Some(proof) = proof.filter(|proof| now() <= proof.until) else {
        return Ok(None);
    };
    if proof.config.0.is_none() && check_policy(&*recent_policy(cache.shop)?).is_err() {
        return Ok(None);
    }
    if proof.surely_holds(visitor, &magento.pages, &magento.config) {
        return Ok(Some(proof));
    }
    let Some(entry) = proof.item(&magento.pages).load()? else {
        return Ok(None);
    };
    let config = ConfigVersion::load(&magento.config)?;
    if entry.version.digest != proof.entry.digest || config.digest() != proof.config.digest() {
        return Ok(None);
    }
    // Notes the stamps once they have settled, so that the next request need not read.
    if entry.version.is_settled() && config.0.as_ref().is_none_or(Version::is_settled) {
        let mut settled = Proof::clone(&proof);
        settled.entry = entry.version;
        settled.config = config;
        storage.put(&key.page, Arc::new(settled));
    }
    Ok(Some(proof))
}

/// For a shop whose config changes without a trace in its cache.
fn recent_policy(shop: &Shop) -> Result<Arc<Policy>> {
    let read = |old: Option<_>| Policy::read(shop).map(Arc::new).or_else(|e| old.ok_or(e));
    shop.state::<Recent<Policy>>().get(read)
}

/// The proved page's body, compressed by the first request that wants it.
fn body(cache: &BuiltIn, proof: &Proof, encoding: Encoding) -> Result<Option<Bytes>> {
    let storage = &cache.shared.storage;
    let name = encoding.name().unwrap_or_default();
    let key = digest([b"body", &proof.content, name.as_bytes()]);
    let kept = || storage.get::<Blob>(&key).map(|body| body.0.clone());
    if let Some(body) = kept() {
        return Ok(Some(body));
    }
    let _lock = match cache.shared.lock(&key) {
        Err(busy) => {
            busy.wait(COMPRESSION_TIMEOUT);
            None
        }
        Ok(held) => Some(held),
    };
    if let Some(body) = kept() {
        return Ok(Some(body));
    }
    let page = Page::load(proof.item(&cache.magento.pages), &proof.id)?;
    let Some(page) = page.filter(|page| page.version.digest == proof.entry.digest) else {
        return Ok(None);
    };
    let body = Bytes::from(encoding.encode(page.content.as_bytes())?);
    storage.put(&key, Arc::new(Blob(body.clone())));
    Ok(Some(body))
}
