//! Makes threads and processes that want the same thing take turns.

use std::fs::{self, File, TryLockError};
use std::hash::BuildHasher;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use rustc_hash::FxBuildHasher;

/// Keys share this many lock files, so that no stream of distinct keys fills the disk.
const FILES_PER_FOLDER: u64 = 251;
const LONGEST_PAUSE: Duration = Duration::from_millis(10);

/// A turn, which ends when this is dropped or the process dies.
///
/// A lock only saves work; atomic writes keep the result right without it. So where none can be
/// had (a read-only `var/`, a holder that hangs), the caller goes ahead all the same.
#[must_use]
pub(crate) struct Lock {
    _file: Option<File>,
}

impl Lock {
    /// Waits at most `timeout` for the turn of `key`. Locks that nest need a `folder` each.
    pub(crate) fn wait(folder: &Path, key: &[u8], timeout: Duration) -> Self {
        let slot = FxBuildHasher.hash_one(key) % FILES_PER_FOLDER;
        let path = folder.join(slot.to_string());
        let locked = acquire(folder, &path, timeout)
            .inspect_err(|error| log::debug!("going on without {}: {error}", path.display()));
        Self { _file: locked.ok() }
    }
}

fn acquire(folder: &Path, path: &Path, timeout: Duration) -> io::Result<File> {
    // Reading is enough for a lock, so a file that another user made will do.
    let file = File::open(path).or_else(|_| {
        fs::create_dir_all(folder)?;
        File::options().append(true).create(true).open(path)
    })?;
    let started = Instant::now();
    let mut pause = Duration::from_micros(200);
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::WouldBlock) if started.elapsed() < timeout => {
                std::thread::sleep(pause);
                pause = LONGEST_PAUSE.min(pause * 2);
            }
            Err(error) => return Err(error.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    #[test]
    fn holders_of_one_key_never_overlap() {
        let folder = tempfile::tempdir().unwrap();
        let inside = AtomicUsize::new(0);
        std::thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| {
                    let _turn = Lock::wait(&folder.path().join("x"), b"key", Duration::MAX);
                    assert_eq!(inside.fetch_add(1, SeqCst), 0);
                    std::thread::sleep(Duration::from_millis(2));
                    inside.fetch_sub(1, SeqCst);
                });
            }
        });
    }
}
