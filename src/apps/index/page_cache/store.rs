//! One shop's page cache: Magento's entries, and all that Portico has learnt about them.

use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use regex::Regex;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::digest::{Digest, Parts, digest};
use super::encoding::Encoding;
use super::page::Page;
use super::policy::Policy;
use super::proof::{Precedent, Proof};
use super::shelf::{Blob, Limits, Shelf};
use super::turn::Turn;
use super::visit::{Visit, is_read_by_magento};
use crate::error::Result;
use crate::shop::cache::{Cache, Item, Version, now};
use crate::shop::{Dir, Shop};
use crate::sync::Recent;

/// Changes with the layout of any record, so that older ones are never found.
const FORMAT: &str = concat!("2 ", env!("CARGO_PKG_VERSION"));

/// The entry that Magento writes last, and under a fresh nonce, whenever it has read its config.
const CONFIG_ID: &str = "system_scopes";
/// How long a proof lasts while PHP's config can change without a trace: when Magento does not
/// cache it, and when PHP's opcache may still hold an earlier `env.php`.
const PROVISIONAL_SECONDS: u64 = 60;
const MARK_SECONDS: u64 = 600;
const COMPRESSION_PATIENCE: Duration = Duration::from_secs(2);

/// One state of the shop's scoped config. `None` while Magento has not cached it.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Config(pub(super) Option<Version>);

impl Config {
    pub(super) fn digest(&self) -> Option<Digest> {
        self.0.map(|version| version.digest)
    }
}

/// Something that PHP did a short while ago.
#[derive(Clone, Copy)]
pub(super) enum Mark {
    /// It rendered a page and did not cache it.
    Uncacheable,
    /// Its answer could not serve as a proof.
    Refused,
}

impl Mark {
    fn key(self, subject: &Digest) -> Digest {
        digest([&[self as u8], subject])
    }
}

pub(super) struct Store<'a> {
    shop: &'a Shop,
    kept: Arc<Kept>,
}

/// The part that lives as long as the shop.
pub(super) struct Kept {
    pub(super) pages: Arc<Cache>,
    config: Item,
    /// Stands for the shop and its deployment config. It is part of every record's key.
    pub(super) generation: Digest,
    pub(super) session_cookie: String,
    /// How long a request waits for another's render.
    pub(super) patience: Duration,
    turns: PathBuf,
    proofs: Shelf<Proof>,
    bodies: Shelf<Blob>,
    precedents: Shelf<Precedent>,
    policies: Shelf<Policy>,
    /// By header, the visitor who was first seen to get it.
    witnesses: Shelf<Digest>,
    /// When each mark runs out.
    marks: Shelf<u64>,
    marketing: OnceLock<Vec<Regex>>,
}

impl Kept {
    fn new(shop: &Shop) -> Result<Self> {
        let settings = shop.settings();
        let memory = (settings.number::<u16>("page_cache_memory", 128)? as usize) << 20;
        let folder = shop.own_folder("pages");
        let limits = |sixty_fourths: usize, files: u32, kib: usize| Limits {
            memory: memory / 64 * sixty_fourths,
            files,
            file_size: kib << 10,
        };
        let session_cookie = settings.text("page_cache_session_cookie");
        Ok(Self {
            pages: Cache::of_type(shop, "full_page")?,
            config: Cache::of_type(shop, "config")?.item(CONFIG_ID),
            generation: generation(shop)?,
            session_cookie: session_cookie.unwrap_or("PHPSESSID").into(),
            patience: settings.seconds("page_cache_wait", 10)?,
            turns: folder.join("turns"),
            proofs: Shelf::new(folder.join("proofs"), limits(16, 8192, 32)),
            bodies: Shelf::new(folder.join("bodies"), limits(44, 4096, 192)),
            precedents: Shelf::new(folder.join("precedents"), limits(1, 256, 32)),
            policies: Shelf::new(folder.join("policies"), limits(1, 16, 32)),
            witnesses: Shelf::new(folder.join("witnesses"), limits(1, 1024, 1)),
            marks: Shelf::new(folder.join("marks"), limits(1, 1024, 1)),
            marketing: OnceLock::new(),
        })
    }
}

fn generation(shop: &Shop) -> Result<Digest> {
    let mut parts = Parts::default();
    parts.add(FORMAT.as_bytes());
    parts.add(shop.root().as_os_str().as_encoded_bytes());
    parts.add(format!("{:?}", shop.config()?).as_bytes());
    for (name, value) in std::env::vars_os() {
        if is_read_by_magento(name.as_encoded_bytes()) {
            parts.add(name.as_encoded_bytes());
            parts.add(value.as_encoded_bytes());
        }
    }
    Ok(parts.digest())
}

impl std::ops::Deref for Store<'_> {
    type Target = Kept;

    fn deref(&self) -> &Kept {
        &self.kept
    }
}

impl<'a> Store<'a> {
    pub(super) fn of(shop: &'a Shop) -> Result<Self> {
        let state = shop.state::<OnceLock<Result<Arc<Kept>>>>();
        let kept = state
            .get_or_init(|| Kept::new(shop).map(Arc::new))
            .clone()?;
        Ok(Self { shop, kept })
    }

    pub(super) fn current_config(&self) -> Result<Config> {
        Ok(Config(self.config.load()?.map(|entry| entry.version)))
    }

    /// The policy under `config`, which must have been taken first: Magento changes the database
    /// before it renews its cache, so a policy is then never older than its config.
    pub(super) fn policy(&self, config: Config) -> Result<Arc<Policy>> {
        let Some(config) = config.digest() else {
            return Policy::read(self.shop).map(Arc::new);
        };
        let key = digest([&self.generation, &config]);
        if let Some(kept) = self.policies.get(&key) {
            return Ok(kept);
        }
        let policy = Arc::new(Policy::read(self.shop)?);
        self.keep(&self.policies, &key, &policy);
        Ok(policy)
    }

    /// For a shop whose config changes without a trace in its cache.
    fn recent_policy(&self) -> Result<Arc<Policy>> {
        let read = |old: Option<_>| {
            Policy::read(self.shop)
                .map(Arc::new)
                .or_else(|e| old.ok_or(e))
        };
        self.shop.state::<Recent<Policy>>().get(read)
    }

    pub(super) fn marketing(&self, policy: &Policy) -> &[Regex] {
        self.marketing.get_or_init(|| policy.compile_marketing())
    }

    /// The proof for such a request, if it still holds.
    pub(super) fn proof(&self, visit: &Visit) -> Result<Option<Arc<Proof>>> {
        let proof = self.proofs.get(&visit.identity);
        let Some(proof) = proof.filter(|proof| now() <= proof.until) else {
            return Ok(None);
        };
        if proof.config.0.is_none() && self.recent_policy()?.check().is_err() {
            return Ok(None);
        }
        if proof.surely_holds(visit, &self.pages, &self.config) {
            return Ok(Some(proof));
        }
        let Some(entry) = proof.item(&self.pages).load()? else {
            return Ok(None);
        };
        let config = self.current_config()?;
        if entry.version.digest != proof.entry.digest || config.digest() != proof.config.digest() {
            return Ok(None);
        }
        // Notes the stamps once they have settled, so that the next request need not read.
        if entry.version.is_settled() && config.0.as_ref().is_none_or(Version::is_settled) {
            let mut settled = Proof::clone(&proof);
            settled.entry = entry.version;
            settled.config = config;
            self.keep(&self.proofs, &visit.identity, &Arc::new(settled));
        }
        Ok(Some(proof))
    }

    pub(super) fn keep_proof(&self, visit: &Visit, mut proof: Proof) {
        let changed = ["env.php", "config.php"].map(|name| {
            let file = self.shop.dir(Dir::Etc).join(name).metadata();
            file.map_or(0, |file| file.ctime().max(0) as u64)
        });
        let is_new = |changed: &u64| now().abs_diff(*changed) < PROVISIONAL_SECONDS;
        if proof.config.0.is_none() || changed.iter().any(is_new) {
            proof.until = now() + PROVISIONAL_SECONDS;
        }
        let precedent = proof.precedent();
        if self.precedent(visit).is_none_or(|kept| *kept != precedent) {
            self.keep(&self.precedents, &visit.audience, &Arc::new(precedent));
        }
        self.keep(&self.proofs, &visit.identity, &Arc::new(proof));
    }

    pub(super) fn precedent(&self, visit: &Visit) -> Option<Arc<Precedent>> {
        self.precedents.get(&visit.audience)
    }

    /// The proved page's body, compressed by the first request that wants it. `None` if the entry
    /// has just changed.
    pub(super) fn body(&self, proof: &Proof, encoding: Encoding) -> Result<Option<Bytes>> {
        let name = encoding.name().unwrap_or_default();
        let key = digest([&proof.content, name.as_bytes()]);
        let kept = || self.bodies.get(&key).map(|body| body.0.clone());
        if let Some(body) = kept() {
            return Ok(Some(body));
        }
        let _turn = match self.turn(&key) {
            Turn::Taken(waiting) => {
                waiting.wait(COMPRESSION_PATIENCE);
                None
            }
            mine => Some(mine),
        };
        if let Some(body) = kept() {
            return Ok(Some(body));
        }
        let page = Page::load(proof.item(&self.pages), &proof.id)?;
        let Some(page) = page.filter(|page| page.version.digest == proof.entry.digest) else {
            return Ok(None);
        };
        let body = Bytes::from(encoding.encode(page.content.as_bytes())?);
        self.keep(&self.bodies, &key, &Arc::new(Blob(body.clone())));
        Ok(Some(body))
    }

    /// The visitor who was first seen to get a header. If there is none, it is now `visitor`.
    pub(super) fn witness(&self, header: &Digest, visitor: Digest) -> Option<Digest> {
        let first = self.witnesses.get(header);
        if first.is_none() {
            self.keep(&self.witnesses, header, &Arc::new(visitor));
        }
        first.map(|first| *first)
    }

    pub(super) fn is_marked(&self, mark: Mark, subject: &Digest) -> bool {
        self.seconds_left(&mark.key(subject)) > 0
    }

    /// A mark that keeps being set is renewed before it runs out.
    pub(super) fn set_mark(&self, mark: Mark, subject: &Digest, marked: bool) {
        let key = mark.key(subject);
        let until = match self.seconds_left(&key) {
            left if marked && left < MARK_SECONDS / 2 => now() + MARK_SECONDS,
            left if !marked && left > 0 => 0,
            _ => return,
        };
        self.keep(&self.marks, &key, &Arc::new(until));
    }

    fn seconds_left(&self, mark: &Digest) -> u64 {
        let until = self.marks.get(mark).map_or(0, |until| *until);
        until.saturating_sub(now())
    }

    pub(super) fn turn(&self, job: &Digest) -> Turn {
        Turn::ask(&self.turns, job)
    }

    fn keep<T: Serialize + DeserializeOwned>(
        &self,
        shelf: &Shelf<T>,
        key: &Digest,
        record: &Arc<T>,
    ) {
        if let Err(error) = shelf.put(key, record) {
            // The cause alone, since each record has another file name.
            let error = error.to_string();
            let cause = error.rsplit(": ").next().unwrap_or_default();
            let folder = self.shop.own_folder("pages");
            let message = format!(
                "cannot write under {}: {cause}; proofs of cached pages last only as long as this process",
                folder.display()
            );
            self.shop.log_once(log::Level::Warn, &message);
        }
    }
}
