//! What both ways of caching keep for one shop.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::digest::{Digest, Parts, digest};
use super::policy::Policy;
use super::storage::{Limits, Storage};
use super::visitor::is_read_by_magento;
use crate::error::Result;
use crate::files::{Busy, Lock};
use crate::gateway::lifetime;
use crate::shop::Shop;
use crate::shop::cache::{Cache, Item, Version};

/// Must change with the layout of any record, and with any fix to what `http` stores or to its
/// keys. Older records are then never found.
const FORMAT: &[u8] = b"4";

/// The entry that Magento writes last, and under a fresh nonce, whenever it has read its config.
const CONFIG_ID: &str = "system_scopes";

pub(super) struct Shared {
    pub(super) storage: Storage,
    /// Stands for the shop's root and its deployment config.
    pub(super) generation: Digest,
    pub(super) session_cookie: String,
    /// How long a request waits for another's render.
    pub(super) lock_timeout: Duration,
    pub(super) compresses: bool,
    locks: PathBuf,
}

impl Shared {
    pub(super) fn of(shop: &Shop) -> Result<Arc<Self>> {
        let state = shop.state::<OnceLock<Result<Arc<Self>>>>();
        state.get_or_init(|| Self::new(shop).map(Arc::new)).clone()
    }

    fn new(shop: &Shop) -> Result<Self> {
        let settings = shop.settings();
        let limits = Limits {
            memory: u64::from(settings.page_cache_memory.get()?) << 20,
            disk: u64::from(settings.page_cache_disk.get()?) << 20,
        };
        Ok(Self {
            storage: Storage::new(&shop.own_folder("pages"), limits)?,
            generation: generation(shop)?,
            session_cookie: settings.page_cache_session_cookie.clone(),
            lock_timeout: settings.page_cache_wait.get()?,
            compresses: settings.page_cache_compress.get()?,
            locks: shop.lock_file(),
        })
    }

    pub(super) fn lock(&self, key: &Digest) -> Result<Lock, Busy> {
        Lock::try_take(&self.locks, key)
    }

    /// The policy under `config`, which must have been taken first: Magento changes the database
    /// before it renews its cache, so a policy is then never older than its config.
    pub(super) fn policy(&self, shop: &Shop, config: ConfigVersion) -> Result<Arc<Policy>> {
        let Some(config) = config.digest() else {
            return Policy::read(shop).map(Arc::new);
        };
        let key = digest([b"policy 2", &self.generation, &config]);
        if let Some(kept) = self.storage.get(&key) {
            return Ok(kept);
        }
        let policy = Arc::new(Policy::read(shop)?);
        self.storage.put(&key, policy.clone());
        Ok(policy)
    }
}

fn generation(shop: &Shop) -> Result<Digest> {
    let is_cgi = lifetime::is_cgi();
    let mut parts = Parts::default();
    parts.add(FORMAT);
    parts.add(shop.root().as_os_str().as_encoded_bytes());
    parts.add(&postcard::to_stdvec(shop.config()?)?);
    // A CGI process's environment is its request, and so part of the audience.
    for (name, value) in std::env::vars_os().filter(|_| !is_cgi) {
        if is_read_by_magento(name.as_encoded_bytes()) {
            parts.add(name.as_encoded_bytes());
            parts.add(value.as_encoded_bytes());
        }
    }
    Ok(parts.digest())
}

/// One state of the shop's scoped config. `None` while Magento has not cached it.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct ConfigVersion(pub(super) Option<Version>);

impl ConfigVersion {
    /// The place in Magento's cache that tells it.
    pub(super) fn item(shop: &Shop) -> Result<Item> {
        Ok(Cache::of_type(shop, "config")?.item(CONFIG_ID))
    }

    pub(super) fn load(item: &Item) -> Result<Self> {
        Ok(Self(item.load()?.map(|entry| entry.version)))
    }

    pub(super) fn digest(&self) -> Option<Digest> {
        self.0.map(|version| version.digest)
    }
}
