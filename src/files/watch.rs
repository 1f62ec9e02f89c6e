//! Tells, with one `stat` each, whether the files that a result was made from are unchanged.

use std::fs::{self, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

/// One state of a file or folder, following symlinks. A folder changes when its entries do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Stamp {
    Absent,
    Present {
        inode: u64,
        size: u64,
        /// When it last changed. Unlike the time of modification, no tool can set this back.
        changed: (i64, i64),
    },
    /// Unreadable, or changed so lately that another change could get the same time.
    Unsettled,
}

impl Stamp {
    /// Take the stamp before reading the file: then a change in between is never missed.
    pub(crate) fn of(path: &Path) -> Self {
        Self::from_lookup(&fs::metadata(path))
    }

    fn from_lookup(found: &io::Result<Metadata>) -> Self {
        match found {
            Ok(metadata) => Self::from_metadata(metadata),
            Err(error) if super::is_absent(error) => Self::Absent,
            Err(_) => Self::Unsettled,
        }
    }

    pub(crate) fn from_metadata(metadata: &Metadata) -> Self {
        let changed = (metadata.ctime(), metadata.ctime_nsec());
        // File times move in kernel ticks, and on some file systems in whole seconds.
        let tick = Duration::from_millis(if changed.1 == 0 { 2000 } else { 11 });
        let since_epoch = Duration::new(changed.0.max(0) as u64, changed.1 as u32);
        match SystemTime::now().duration_since(UNIX_EPOCH + since_epoch) {
            Ok(age) if age < tick => Self::Unsettled,
            _ => Self::Present {
                inode: metadata.ino(),
                size: metadata.len(),
                changed,
            },
        }
    }

    /// Whether `path` is still as it was when this stamp was taken.
    pub(crate) fn holds(self, path: &Path) -> bool {
        self != Self::Unsettled && self == Self::of(path)
    }
}

/// The paths that a result depends on, also those that were missing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Watch {
    stamps: Vec<(Bytes, Stamp)>,
}

impl Watch {
    /// Notes the state of `path`, and says whether something may be there.
    pub(crate) fn add(&mut self, path: &Path) -> bool {
        let stamp = Stamp::of(path);
        self.note(path, stamp);
        stamp != Stamp::Absent
    }

    /// Notes the state of `path`, and says whether it is a file.
    pub(crate) fn add_file(&mut self, path: &Path) -> bool {
        let found = fs::metadata(path);
        self.note(path, Stamp::from_lookup(&found));
        found.is_ok_and(|found| found.is_file())
    }

    /// Notes the state of `target`, and that `way` leads to it. A look at `way` itself could see
    /// another target, if a link in it is flipped and then flipped back.
    pub(crate) fn add_way_to(&mut self, target: &Path, way: &Path) {
        self.note(way, Stamp::of(target));
    }

    fn note(&mut self, path: &Path, stamp: Stamp) {
        let path = Bytes::copy_from_slice(path.as_os_str().as_bytes());
        self.stamps.push((path, stamp));
    }

    /// Depends on all that `other` depends on.
    pub(crate) fn extend(&mut self, other: &Self) {
        self.stamps.extend_from_slice(&other.stamps);
    }

    /// How many paths are watched.
    pub(crate) fn len(&self) -> usize {
        self.stamps.len()
    }

    /// Forgets the paths that were missing.
    pub(crate) fn without_absent(mut self) -> Self {
        self.stamps.retain(|(_, stamp)| *stamp != Stamp::Absent);
        self
    }

    /// Whether every path is as it was.
    pub(crate) fn holds(&self) -> bool {
        self.stamps
            .iter()
            .all(|(path, stamp)| stamp.holds(Path::new(std::ffi::OsStr::from_bytes(path))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rewrite_of_the_same_size_is_noticed_however_soon_it_comes() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        for round in 0..200 {
            let mut watch = Watch::default();
            watch.add(&path);
            fs::write(&path, [round]).unwrap();
            assert!(!watch.holds());
        }
    }

    #[test]
    fn a_way_holds_only_while_it_leads_to_the_target() {
        let holds = |target: &str| {
            let mut watch = Watch::default();
            watch.add_way_to(target.as_ref(), "/usr/bin/..".as_ref());
            watch.holds()
        };
        assert!(holds("/usr") && !holds("/usr/bin"));
    }

    #[test]
    fn an_untouched_file_and_a_missing_one_hold() {
        let mut watch = Watch::default();
        assert!(watch.add(Path::new("/etc/passwd")));
        assert!(!watch.add(Path::new("/etc/passwd/missing")));
        assert!(watch.holds());
    }
}
