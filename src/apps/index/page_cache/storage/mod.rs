//! Keeps records in memory for the next request and on disk for the next process, both bounded.
//!
//! On both, a record that was never asked for again makes room first, so a crawler cannot push out
//! the popular pages. Any record may be lost at any time, which only costs making it again.

mod disk;

use std::any::Any;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use bytes::Bytes;
use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{OptionsBuilder, Weighter};
use rustc_hash::FxBuildHasher;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use self::disk::Disk;
use super::digest::Digest;
use crate::error::{Error, Result};
use crate::shop::cache::now;

/// What a record takes in memory beside its encoded size: its pointers and its place in the cache.
const OVERHEAD: usize = 1536;
/// The size of a usual record, from which the memory cache sizes its history.
const USUAL_SIZE: u64 = 16 << 10;
/// Few, because no record can be larger than its shard.
const SHARDS: usize = 4;
/// How often the disk is told that a record in memory is still in use.
const TOUCH_SECONDS: u64 = 600;

/// In bytes.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) memory: u64,
    pub(super) disk: u64,
}

pub(super) trait Record: Serialize + DeserializeOwned + Send + Sync + 'static {}
impl<T: Serialize + DeserializeOwned + Send + Sync + 'static> Record for T {}

/// Each kind of record must make its keys in a way of its own.
pub(super) struct Storage {
    memory: Cache<Digest, Arc<InMemory>, BySize, FxBuildHasher>,
    disk: Disk,
    has_warned: AtomicBool,
}

struct InMemory {
    record: Arc<dyn Any + Send + Sync>,
    size: usize,
    /// When the disk was last told of its use.
    touched: AtomicU64,
}

#[derive(Clone)]
struct BySize;

impl Weighter<Digest, Arc<InMemory>> for BySize {
    fn weight(&self, _: &Digest, kept: &Arc<InMemory>) -> u64 {
        // The allocator rounds sizes up, by as much as a quarter.
        (kept.size + kept.size / 4 + OVERHEAD) as u64
    }
}

impl Storage {
    /// All that is in `folder` becomes the storage's.
    pub(super) fn new(folder: &Path, limits: Limits) -> Result<Self> {
        let options = OptionsBuilder::new()
            .shards(SHARDS)
            .weight_capacity(limits.memory)
            .estimated_items_capacity((limits.memory / USUAL_SIZE).max(256) as usize)
            .hot_allocation(0.9)
            .build()?;
        let lifecycle = DefaultLifecycle::default();
        Ok(Self {
            memory: Cache::with_options(options, BySize, FxBuildHasher, lifecycle),
            disk: Disk::new(folder, limits.disk),
            has_warned: AtomicBool::new(false),
        })
    }

    pub(super) fn get<T: Record>(&self, key: &Digest) -> Option<Arc<T>> {
        let Some(kept) = self.memory.get(key) else {
            return self.load(key);
        };
        let now = now();
        if now.abs_diff(kept.touched.load(Relaxed)) > TOUCH_SECONDS {
            kept.touched.store(now, Relaxed);
            self.disk.touch(key);
        }
        kept.record.clone().downcast().ok()
    }

    /// The record on disk, which another process may have renewed.
    pub(super) fn load<T: Record>(&self, key: &Digest) -> Option<Arc<T>> {
        let encoded = self.disk.read(key)?;
        let record: Arc<T> = Arc::new(postcard::from_bytes(&encoded).ok()?);
        self.disk.touch(key);
        self.keep(key, record.clone(), encoded.len(), now());
        Some(record)
    }

    pub(super) fn put<T: Record>(&self, key: &Digest, record: Arc<T>) {
        let written = postcard::to_stdvec(&*record).map_err(Error::from);
        let written = written.and_then(|encoded| {
            self.keep(key, record, encoded.len(), 0);
            self.disk.write(key, &encoded)
        });
        if let Err(error) = written
            && !self.has_warned.swap(true, Relaxed)
        {
            log::warn!("{error}; cached pages last only as long as this process");
        }
    }

    /// Bytes that are too cheap to make again to be worth the disk.
    pub(super) fn in_memory(
        &self,
        key: &Digest,
        make: impl FnOnce() -> Result<Bytes>,
    ) -> Result<Bytes> {
        let kept = self.memory.get(key);
        if let Some(bytes) = kept.and_then(|kept| kept.record.downcast_ref().cloned()) {
            return Ok(bytes);
        }
        let bytes = make()?;
        self.keep(key, Arc::new(bytes.clone()), bytes.len(), 0);
        Ok(bytes)
    }

    fn keep(&self, key: &Digest, record: Arc<dyn Any + Send + Sync>, size: usize, touched: u64) {
        let kept = InMemory {
            record,
            size,
            touched: touched.into(),
        };
        self.memory.insert(*key, Arc::new(kept));
    }
}

/// Bytes in a record, which a response shares instead of copying them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Blob(pub(super) Bytes);

impl Blob {
    /// A copy, which does not keep alive a larger buffer that `bytes` may be part of.
    pub(super) fn of(bytes: &[u8]) -> Self {
        Self(Bytes::copy_from_slice(bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::super::digest::digest;
    use super::*;

    const LIMITS: Limits = Limits {
        memory: 1 << 20,
        disk: 1 << 20,
    };

    fn record(number: u32) -> (Digest, Arc<Blob>) {
        let key = digest([&number.to_le_bytes()]);
        (key, Arc::new(Blob(key.repeat(300).into())))
    }

    #[test]
    fn a_scan_stays_within_both_limits_and_spares_what_was_asked_for_again() {
        let folder = tempfile::tempdir().unwrap();
        let storage = Storage::new(folder.path(), LIMITS).unwrap();
        for number in 0..600 {
            let (key, record) = record(number);
            storage.put(&key, record);
            if number < 20 {
                storage.get::<Blob>(&key).unwrap();
            }
        }
        let files = walkdir::WalkDir::new(folder.path()).into_iter();
        let sizes = files.map(|file| file.unwrap().metadata().unwrap().len());
        assert!((LIMITS.disk / 2..=LIMITS.disk).contains(&sizes.sum()));
        assert!((LIMITS.memory / 2..=LIMITS.memory).contains(&storage.memory.weight()));
        for (key, record) in (0..20).map(record) {
            assert!(storage.memory.contains_key(&key));
            assert_eq!(storage.load(&key), Some(record));
        }
    }

    #[test]
    fn a_record_that_cannot_be_written_is_still_remembered() {
        let storage = Storage::new(Path::new("/dev/null/folder"), LIMITS).unwrap();
        let (key, record) = record(1);
        storage.put(&key, record.clone());
        assert_eq!(storage.get(&key), Some(record));
    }
}
