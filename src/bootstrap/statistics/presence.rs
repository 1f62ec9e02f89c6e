//! Shows that a daemon runs, and that it is not frozen.
//!
//! Each daemon that has served a shop holds a shared lock on one file of the shop's, and keeps
//! changing that file's time.

use std::fs::{File, TryLockError};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use super::hours;
use crate::sync::lock;

const FILE: &str = "daemons";
const RENEW_EVERY: Duration = Duration::from_secs(1);
const FROZEN_AFTER: Duration = Duration::from_secs(6);

static HELD: Mutex<Vec<Weak<File>>> = Mutex::new(Vec::new());
static RENEWED: Mutex<Option<Instant>> = Mutex::new(None);

/// Until the result is dropped.
pub(super) fn hold(folder: &Path) -> io::Result<Arc<File>> {
    let file = Arc::new(hours::open(folder, FILE)?);
    file.lock_shared()?;
    file.write_all_at(b"1", 0)?;
    lock(&HELD).push(Arc::downgrade(&file));
    Ok(file)
}

pub(super) fn renew() {
    let mut renewed = lock(&RENEWED);
    if renewed.is_some_and(|at| at.elapsed() < RENEW_EVERY) {
        return;
    }
    *renewed = Some(Instant::now());
    // Any user who may write can do this, and only the file's owner could set its time.
    let write = |file: Arc<File>| file.write_all_at(b"1", 0).ok();
    lock(&HELD).retain(|file| file.upgrade().map(write).is_some());
}

pub(super) fn is_held(folder: &Path) -> bool {
    let file = File::open(folder.join(FILE));
    file.is_ok_and(|file| matches!(file.try_lock(), Err(TryLockError::WouldBlock)))
}

/// An empty file is that of an earlier release, which never changed it.
pub(super) fn stands_still(folder: &Path) -> bool {
    let time = || {
        let found = folder.join(FILE).metadata().ok();
        found.filter(|it| it.len() > 0)?.modified().ok()
    };
    let (first, began) = (time(), Instant::now());
    while first.is_some() && time() == first {
        if began.elapsed() > FROZEN_AFTER {
            return true;
        }
        std::thread::sleep(RENEW_EVERY / 10);
    }
    false
}
