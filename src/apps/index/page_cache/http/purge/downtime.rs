//! Tells whether a purge may have come while nothing was there to note it.
//!
//! Each daemon keeps a file locked beside the journal, and writes the time into it when it stops
//! cleanly. So a file that is not locked is a daemon that has ended, and says how.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once};

use super::super::clock::{self, Micros, SECOND};
use crate::gateway::lifetime;
use crate::sync::lock;

/// For a restart this short, it is enough that the guard reports the purges which it sees fail.
const LONGEST_RESTART: Micros = 15 * SECOND;

const DAEMON: &str = "daemon-";
const BOOT_ID: &str = "/proc/sys/kernel/random/boot_id";

/// This daemon's files, one for each shop.
static OWN: Mutex<BTreeMap<PathBuf, File>> = Mutex::new(BTreeMap::new());

/// Calls `note` with each reason to think so. A reason is given again until `note` succeeds.
pub(super) fn check<E: From<io::Error>>(
    folder: &Path,
    is_guarded: impl Fn() -> bool,
    note: impl Fn(&str) -> Result<(), E>,
) -> Result<(), E> {
    // The journal is never synced, so a power cut may have taken its end.
    if boot_marker(folder).is_some_and(|marker| !marker.exists()) {
        note("the machine has restarted")?;
        mark_boot(folder)?;
    }
    let since = lifetime::listening_since();
    for (path, stopped) in ended_daemons(folder)? {
        let away = stopped.map(|at| since.map_or_else(clock::now, clock::at).saturating_sub(at));
        match away {
            None => note("a daemon was killed")?,
            Some(1..) if !is_guarded() => note("a daemon was away")?,
            Some(LONGEST_RESTART..) => note("a daemon was away for long")?,
            // A daemon may yet take its place, or fail to.
            Some(_) if since.is_none() => continue,
            Some(_) => {}
        }
        fs::remove_file(path)?;
    }
    if since.is_some() {
        register(folder)?;
    }
    Ok(())
}

/// Notes that the journal has lost nothing since the machine started.
pub(super) fn mark_boot(folder: &Path) -> io::Result<()> {
    boot_marker(folder).map_or(Ok(()), |marker| File::create(marker).map(drop))
}

fn boot_marker(folder: &Path) -> Option<PathBuf> {
    let id = fs::read_to_string(BOOT_ID).ok()?;
    Some(folder.join(format!("boot-{}", id.trim())))
}

/// Each one's file, and when it stopped if it did so cleanly.
fn ended_daemons(folder: &Path) -> io::Result<Vec<(PathBuf, Option<Micros>)>> {
    let mut ended = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        let path = entry.path();
        if entry.file_name().to_string_lossy().starts_with(DAEMON)
            && let file = File::open(&path)?
            && file.try_lock_shared().is_ok()
        {
            let stopped = io::read_to_string(file).ok();
            ended.push((path, stopped.and_then(|text| text.parse().ok())));
        }
    }
    Ok(ended)
}

fn register(folder: &Path) -> io::Result<()> {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| lifetime::at_clean_stop(note_stop));
    let mut own = lock(&OWN);
    // A shop's `var/` may have been emptied, or an old release removed.
    own.retain(|path, _| path.exists());
    if !own.keys().any(|path| path.parent() == Some(folder)) {
        let path = folder.join(format!("{DAEMON}{:016x}", fastrand::u64(..)));
        let file = File::create(&path)?;
        file.lock()?;
        own.insert(path, file);
    }
    Ok(())
}

/// A failure makes the stop count as unclean.
fn note_stop() {
    for file in lock(&OWN).values_mut() {
        _ = file.write_all(clock::now().to_string().as_bytes());
    }
}
