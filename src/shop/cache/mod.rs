//! Magento's own caches, in files or in Redis, as `cache/frontend` in `env.php` describes them.
//!
//! A [`Cache`] is one of Magento's cache frontends. It turns an ID into an [`Item`], which can be
//! loaded, and a loaded entry has a [`Version`], which says cheaply whether it is still there
//! unchanged. A backend that is not understood is an `Unsure` error. Uses the shop's deployment
//! config and directories, `php` and `files`.

mod compression;
mod folder;
mod frontend;
mod item;
mod redis;

use std::time::{SystemTime, UNIX_EPOCH};

pub(crate) use frontend::Cache;
pub(crate) use item::{Item, Version};
use item::{Stamp, Stored};

/// The time in seconds since 1970, in which Magento dates its entries.
pub(crate) fn now() -> u64 {
    let elapsed = SystemTime::now().duration_since(UNIX_EPOCH);
    elapsed.map_or(0, |elapsed| elapsed.as_secs())
}
