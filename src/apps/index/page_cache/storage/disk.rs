//! Records as files, which any number of processes share without an index.
//!
//! A key belongs to one bucket: a folder with its share of the limit. When it is full, the files with
//! the oldest times go. A use sets a file's time, and a new file is backdated.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::super::digest::Digest;
use crate::error::Result;
use crate::files::{Lock, atomic};

/// Small enough that listing a bucket costs little beside a render.
const BUCKET_SIZE: u64 = 4 << 20;
/// Of that, what the folder itself and its tally may take.
const BUCKET_OVERHEAD: u64 = 128 << 10;
const BLOCK_SIZE: u64 = 4096;
/// A record that was used within this time outlasts every one that was only written.
const PROBATION: Duration = Duration::from_secs(6 * 3600);
const TOUCH_INTERVAL: Duration = Duration::from_secs(60);
const LOCK_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) struct Disk {
    folder: PathBuf,
    buckets: u64,
    /// The room in each bucket.
    room: u64,
}

impl Disk {
    pub(super) fn new(parent: &Path, limit: u64) -> Self {
        let buckets = (limit / BUCKET_SIZE).max(1);
        Self {
            folder: parent.join(format!("in-{buckets}")),
            buckets,
            room: (limit / buckets).saturating_sub(BUCKET_OVERHEAD),
        }
    }

    /// `None` also for a damaged file. A power cut can tear even one that was renamed.
    pub(super) fn read(&self, key: &Digest) -> Option<Vec<u8>> {
        let mut record = fs::read(self.path(key)).ok()?;
        let sum = record.split_off(record.len().checked_sub(4)?);
        (sum == checksum(key, &record)).then_some(record)
    }

    /// Notes a use. Failing only lets the record go sooner.
    pub(super) fn touch(&self, key: &Digest) {
        let path = self.path(key);
        let last = fs::metadata(&path).and_then(|file| file.modified());
        // Under CGI every hit comes here, and a write costs far more than a look.
        if !last.is_ok_and(|last| last.elapsed().is_ok_and(|age| age < TOUCH_INTERVAL)) {
            _ = File::open(path).and_then(|file| file.set_modified(SystemTime::now()));
        }
    }

    pub(super) fn write(&self, key: &Digest, record: &[u8]) -> Result<()> {
        let (bucket, path) = (self.bucket(key), self.path(key));
        let size = on_disk(record.len() as u64 + 4);
        if !self.folder.exists() {
            self.remove_other_layouts();
        }
        let _alone = Lock::take(&self.folder.join("lock"), &bucket, LOCK_TIMEOUT);
        // What is made again takes over its predecessor's standing.
        let used = fs::metadata(&path).and_then(|old| old.modified());
        let used = used.unwrap_or_else(|_| SystemTime::now() - PROBATION);
        _ = fs::remove_file(&path);
        if size > self.room / 2 {
            return Ok(());
        }
        self.reserve(&bucket, size);
        atomic::write_with(&path, |file| {
            file.write_all(record)?;
            file.write_all(&checksum(key, record))?;
            file.set_modified(used)
        })
    }

    /// A tally beside the bucket only ever errs upwards, so the bucket is listed only when it may
    /// be full. Then a tenth is freed, which lasts for many writes.
    fn reserve(&self, bucket: &Path, size: u64) {
        let path = bucket.with_extension("tally");
        let tally = fs::read(&path).ok().and_then(|it| it.try_into().ok());
        let taken = match tally.map(u64::from_le_bytes) {
            Some(taken) if taken <= self.room - size => taken,
            _ => shrink(bucket, self.room - size.max(self.room / 10)),
        };
        // Truncating would make ext4 write the file out each time.
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path);
        if file
            .and_then(|mut it| it.write_all(&(taken + size).to_le_bytes()))
            .is_err()
        {
            _ = fs::remove_file(path);
        }
    }

    /// What was written under another limit or by an earlier release would never be evicted.
    fn remove_other_layouts(&self) {
        let siblings = self
            .folder
            .parent()
            .and_then(|parent| parent.read_dir().ok());
        let paths = siblings.into_iter().flatten().flatten().map(|s| s.path());
        for path in paths.filter(|path| *path != self.folder) {
            _ = fs::remove_dir_all(&path).or_else(|_| fs::remove_file(&path));
        }
    }

    fn bucket(&self, key: &Digest) -> PathBuf {
        let number = u64::from_le_bytes(std::array::from_fn(|at| key[at]));
        self.folder.join((number % self.buckets).to_string())
    }

    fn path(&self, key: &Digest) -> PathBuf {
        self.bucket(key).join(hex::encode(&key[8..]))
    }
}

/// Removes the oldest files of `bucket` until the rest take no more than `room`. Returns what they take.
fn shrink(bucket: &Path, room: u64) -> u64 {
    let describe = |file: fs::DirEntry| {
        let metadata = file.metadata().ok()?;
        Some((metadata.modified().ok()?, on_disk(metadata.len()), file))
    };
    let listing = bucket.read_dir().into_iter().flatten().flatten();
    let mut files: Vec<_> = listing.filter_map(describe).collect();
    files.sort_by_key(|(used, ..)| *used);
    let mut taken: u64 = files.iter().map(|(_, size, _)| size).sum();
    for (_, size, file) in files {
        if taken <= room {
            break;
        }
        _ = fs::remove_file(file.path());
        taken -= size;
    }
    taken
}

fn on_disk(size: u64) -> u64 {
    size.next_multiple_of(BLOCK_SIZE)
}

fn checksum(key: &Digest, record: &[u8]) -> [u8; 4] {
    let mut crc = crc32fast::Hasher::new();
    crc.update(key);
    crc.update(record);
    crc.finalize().to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEY: Digest = [7; 32];

    #[test]
    fn another_process_finds_a_record_unless_its_file_is_damaged() {
        let folder = tempfile::tempdir().unwrap();
        let disk = || Disk::new(folder.path(), 1 << 30);
        disk().write(&KEY, b"a record").unwrap();
        assert_eq!(disk().read(&KEY).unwrap(), b"a record");

        let whole = fs::read(disk().path(&KEY)).unwrap();
        for at in 0..whole.len() {
            let mut changed = whole.clone();
            changed[at] ^= 1;
            for damaged in [&changed[..], &whole[..at]] {
                fs::write(disk().path(&KEY), damaged).unwrap();
                assert_eq!(disk().read(&KEY), None);
            }
        }
    }

    #[test]
    fn a_lower_limit_frees_what_a_higher_one_took() {
        let folder = tempfile::tempdir().unwrap();
        let (large, small) = (
            Disk::new(folder.path(), 1 << 30),
            Disk::new(folder.path(), 1 << 20),
        );
        large.write(&KEY, b"old").unwrap();
        small.write(&KEY, b"new").unwrap();
        assert!(!large.folder.exists());
    }
}
