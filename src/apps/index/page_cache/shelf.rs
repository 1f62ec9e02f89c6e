//! Keeps records in memory for the next request and on disk for the next process, both bounded.
//!
//! Any record may be lost at any time, which only costs the work of making it again.

use std::fs;
use std::mem;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::digest::Digest;
use crate::error::Result;
use crate::files::atomic;
use crate::sync::lock;

/// What a record takes in memory beside its encoded size: its place in the map, and its pointers.
const OVERHEAD: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) memory: usize,
    pub(super) files: u32,
    /// A larger record is kept in memory only.
    pub(super) file_size: usize,
}

pub(super) struct Shelf<T> {
    folder: PathBuf,
    limits: Limits,
    memory: Mutex<Memory<T>>,
}

/// Two generations of at most half the limit each. A record that is used moves to the young one,
/// and when that is full the old one is dropped.
struct Memory<T> {
    young: FxHashMap<Digest, (Arc<T>, usize)>,
    old: FxHashMap<Digest, (Arc<T>, usize)>,
    young_size: usize,
}

impl<T> Memory<T> {
    fn get(&mut self, key: &Digest, limit: usize) -> Option<Arc<T>> {
        if let Some((record, _)) = self.young.get(key) {
            return Some(record.clone());
        }
        let (record, size) = self.old.remove(key)?;
        self.put(key, record.clone(), size, limit);
        Some(record)
    }

    fn put(&mut self, key: &Digest, record: Arc<T>, size: usize, limit: usize) {
        self.old.remove(key);
        self.young_size -= self.young.remove(key).map_or(0, |(_, size)| size);
        if size > limit / 2 {
            return;
        }
        if self.young_size + size > limit / 2 {
            self.old = mem::take(&mut self.young);
            self.young_size = 0;
        }
        self.young.insert(*key, (record, size));
        self.young_size += size;
    }
}

impl<T: Serialize + DeserializeOwned> Shelf<T> {
    pub(super) fn new(folder: PathBuf, limits: Limits) -> Self {
        let memory = Mutex::new(Memory {
            young: FxHashMap::default(),
            old: FxHashMap::default(),
            young_size: 0,
        });
        Self {
            folder,
            limits,
            memory,
        }
    }

    pub(super) fn get(&self, key: &Digest) -> Option<Arc<T>> {
        let kept = lock(&self.memory).get(key, self.limits.memory);
        kept.or_else(|| {
            let (record, size) = self.places(key).iter().find_map(|path| {
                let file = fs::read(path).ok()?;
                let encoded = contents(&file, key)?;
                Some((Arc::new(postcard::from_bytes(encoded).ok()?), encoded.len()))
            })?;
            self.keep(key, &record, size);
            Some(record)
        })
    }

    /// After an error, the record is still kept in memory.
    pub(super) fn put(&self, key: &Digest, record: &Arc<T>) -> Result<()> {
        let encoded = postcard::to_stdvec(&**record)?;
        self.keep(key, record, encoded.len());
        if encoded.len() > self.limits.file_size {
            return Ok(());
        }
        let places = self.places(key);
        let files = places.each_ref().map(|path| fs::read(path).ok());
        let holds_key = |file: &Option<Vec<u8>>| file.as_ref().is_some_and(|f| f.starts_with(key));
        let chosen = (files.iter().position(holds_key))
            .or_else(|| files.iter().position(Option::is_none))
            .unwrap_or_else(|| fastrand::usize(..places.len()));
        let file = [key, &checksum(&encoded)[..], &encoded].concat();
        atomic::write(&places[chosen], &file)
    }

    fn keep(&self, key: &Digest, record: &Arc<T>, encoded_size: usize) {
        let size = encoded_size + OVERHEAD + 2 * size_of::<T>();
        lock(&self.memory).put(key, record.clone(), size, self.limits.memory);
    }

    /// A key has two files to choose from, so that two busy records do not keep evicting each other.
    fn places(&self, key: &Digest) -> [PathBuf; 2] {
        [0, 4].map(|at| {
            let number = u32::from_le_bytes([key[at], key[at + 1], key[at + 2], key[at + 3]]);
            self.folder.join((number % self.limits.files).to_string())
        })
    }
}

/// What follows the key and the checksum, if both are right. A power cut can tear even a renamed file.
fn contents<'a>(file: &'a [u8], key: &Digest) -> Option<&'a [u8]> {
    let (sum, encoded) = file.strip_prefix(key)?.split_first_chunk()?;
    (*sum == checksum(encoded)).then_some(encoded)
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}

/// Bytes in a record, which a response shares instead of copying them.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Blob(pub(super) Bytes);

impl Blob {
    /// A copy, which does not keep alive a larger buffer that `bytes` may be part of.
    pub(super) fn of(bytes: &[u8]) -> Self {
        Self(Bytes::copy_from_slice(bytes))
    }
}

impl Serialize for Blob {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Blob {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&[u8]>::deserialize(deserializer).map(Self::of)
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::super::digest::digest;
    use super::*;

    const LIMITS: Limits = Limits {
        memory: 20_000,
        files: 16,
        file_size: 2000,
    };

    fn shelf(folder: &Path) -> Shelf<Blob> {
        Shelf::new(folder.into(), LIMITS)
    }

    fn record(number: u32, size: usize) -> (Digest, Arc<Blob>) {
        let key = digest([&number.to_le_bytes()]);
        (key, Arc::new(Blob(key.repeat(size / key.len()).into())))
    }

    #[test]
    fn a_stream_of_records_stays_within_the_limits_and_spares_the_one_in_use() {
        let folder = tempfile::tempdir().unwrap();
        let shelf = shelf(folder.path());
        let mut random = fastrand::Rng::with_seed(5);
        let (busy_key, busy) = record(0, 3000);
        shelf.put(&busy_key, &busy).unwrap();
        for number in 1..500 {
            let (key, record) = record(number, random.usize(..4000));
            shelf.put(&key, &record).unwrap();
            assert_eq!(shelf.get(&busy_key).unwrap(), busy);
            let memory = lock(&shelf.memory);
            let kept = memory.young.values().chain(memory.old.values());
            assert!(kept.map(|(record, _)| record.0.len()).sum::<usize>() <= LIMITS.memory);
        }
        let files = fs::read_dir(folder.path()).unwrap();
        let sizes: Vec<_> = files
            .map(|f| f.unwrap().metadata().unwrap().len())
            .collect();
        assert_eq!(sizes.len(), 16);
        assert!(sizes.iter().all(|size| *size < 2100));
    }

    #[test]
    fn another_process_finds_a_record_unless_its_file_is_damaged() {
        let folder = tempfile::tempdir().unwrap();
        let (key, record) = record(1, 64);
        shelf(folder.path()).put(&key, &record).unwrap();
        assert_eq!(shelf(folder.path()).get(&key).unwrap(), record);

        let [path, _] = shelf(folder.path()).places(&key);
        let whole = fs::read(&path).unwrap();
        for at in 0..whole.len() {
            let mut changed = whole.clone();
            changed[at] ^= 1;
            for damaged in [&changed[..], &whole[..at]] {
                fs::write(&path, damaged).unwrap();
                assert_eq!(shelf(folder.path()).get(&key), None);
            }
        }
    }

    #[test]
    fn a_record_that_cannot_be_written_is_still_remembered() {
        let shelf = shelf(Path::new("/dev/null/folder"));
        let (key, record) = record(1, 64);
        assert!(shelf.put(&key, &record).is_err());
        assert_eq!(shelf.get(&key).unwrap(), record);
    }
}
