//! Keeps a result while the files that it was made from are unchanged.
//!
//! A result is kept in memory for the next request, and under `var/portico/` for the next process,
//! which is what makes plain CGI fast. It is tied to the very program that made it, so an upgrade
//! rebuilds it; deleting the folder is always safe. Keep no secret in one.

use std::any::Any;
use std::fs::{self, File};
use std::hash::{BuildHasher, Hash};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use rustc_hash::{FxBuildHasher, FxHashMap};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Dir, Shop};
use crate::error::Result;
use crate::files::{Lock, Stamp, Watch, atomic};
use crate::sync::{Check, lock};

/// Holds the version of everything that Portico keeps under `var/`.
const FOLDER: &str = "portico/v1";
/// Release 0.1.0 kept its locks there.
const UNUSED_FOLDER: &str = "locks";
/// Up to this many files are looked at every time, whatever trust a result has.
const FEW_FILES: usize = 150;
const CONFIG_TRUSTED_FOR: Duration = Duration::from_secs(1);
const LOGGED_MESSAGES: u64 = 127;

/// This program's name and identity: of the file that runs, even if another has taken its place.
static PROGRAM: LazyLock<(PathBuf, Stamp)> = LazyLock::new(|| {
    let path = std::env::current_exe().unwrap_or_default();
    let name = path.file_name().unwrap_or_default().into();
    (name, Stamp::of(Path::new("/proc/self/exe")))
});

/// What a result can be.
pub(crate) trait Keepable: Serialize + DeserializeOwned + Send + Sync + 'static {}
impl<T: Serialize + DeserializeOwned + Send + Sync + 'static> Keepable for T {}

#[derive(Default)]
struct Memos(Mutex<FxHashMap<String, Arc<Slot>>>);

#[derive(Default)]
struct Slot {
    entry: Mutex<Option<Arc<Entry>>>,
    building: Mutex<()>,
}

struct Entry {
    key: u64,
    watch: Watch,
    unchanged: Check,
    checked: Mutex<SystemTime>,
    value: Arc<dyn Any + Send + Sync>,
}

impl Entry {
    fn holds(&self, trusted_for: Duration, arrived_by: Option<Instant>) -> bool {
        if self.watch.len() <= FEW_FILES {
            return (self.unchanged).passes(arrived_by, || self.watch.holds());
        }
        let now = SystemTime::now();
        if now
            .duration_since(*lock(&self.checked))
            .is_ok_and(|age| age < trusted_for)
        {
            return true;
        }
        let holds = self.watch.holds();
        if holds {
            *lock(&self.checked) = now;
        }
        holds
    }
}

impl Shop {
    /// The folder under `var/` for one kind of Portico's own files.
    pub(crate) fn own_folder(&self, name: &str) -> PathBuf {
        self.dir(Dir::Var).join(FOLDER).join(name)
    }

    /// The file for this shop's [`Lock`]s. Only the page cache's disk has one of its own.
    pub(crate) fn lock_file(&self) -> PathBuf {
        self.own_folder("lock")
    }

    /// The result of `build`, unless one is kept whose `inputs` and watched files are the same.
    ///
    /// One result is kept for each `name`, so a visitor must not be able to invent names.
    pub(crate) fn memo<T: Keepable>(
        &self,
        name: &str,
        inputs: impl Hash,
        build: impl FnOnce(&mut Watch) -> Result<T>,
    ) -> Result<Arc<T>> {
        self.trusted_memo(name, inputs, Duration::ZERO, build)
    }

    /// The same for what Magento itself reads only after a cache flush, such as every module's
    /// `config.xml`. Where those files are many, they are looked at once a second.
    pub(crate) fn config_memo<T: Keepable>(
        &self,
        name: &str,
        inputs: impl Hash,
        build: impl FnOnce(&mut Watch) -> Result<T>,
    ) -> Result<Arc<T>> {
        self.trusted_memo(name, inputs, CONFIG_TRUSTED_FOR, build)
    }

    /// A [`Shop::config_memo`] that costs so much that other processes wait for the one that builds it.
    pub(super) fn costly_memo<T: Keepable>(
        &self,
        name: &str,
        inputs: impl Hash,
        timeout: Duration,
        build: impl FnOnce(&mut Watch) -> Result<T>,
    ) -> Result<Arc<T>> {
        let take = || Lock::take(&self.lock_file(), ("memo", name), timeout);
        let lock = || self.may_store().then(take);
        self.locked_memo(name, inputs, CONFIG_TRUSTED_FOR, lock, build)
    }

    /// Logs a lasting problem once an hour, however many requests and processes meet it.
    pub(crate) fn log_once(&self, level: log::Level, message: &str) {
        let hour = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() / 3600;
        let name = format!(
            "logged/{}",
            FxBuildHasher.hash_one(message) % LOGGED_MESSAGES
        );
        let logged = self.memo(&name, (message, hour), |_| {
            log::log!(level, "{message}");
            Ok(())
        });
        debug_assert!(logged.is_ok());
    }

    /// Leaves a value for any later process of any of our programs.
    pub(crate) fn remember(&self, name: &str, value: &impl Serialize) {
        self.store(self.own_folder(name), value);
    }

    pub(crate) fn recall<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        postcard::from_bytes(&fs::read(self.own_folder(name)).ok()?).ok()
    }

    /// A [`Shop::memo`] whose files, if they are many, are not looked at again for `trusted_for`.
    pub(super) fn trusted_memo<T: Keepable>(
        &self,
        name: &str,
        inputs: impl Hash,
        trusted_for: Duration,
        build: impl FnOnce(&mut Watch) -> Result<T>,
    ) -> Result<Arc<T>> {
        self.locked_memo(name, inputs, trusted_for, || None, build)
    }

    fn locked_memo<T: Keepable>(
        &self,
        name: &str,
        inputs: impl Hash,
        trusted_for: Duration,
        wait_for_other_processes: impl FnOnce() -> Option<Lock>,
        build: impl FnOnce(&mut Watch) -> Result<T>,
    ) -> Result<Arc<T>> {
        let key = FxBuildHasher.hash_one((name, inputs, &self.root, &*PROGRAM));
        let slot = self.slot(name);
        let usable = |entry: &Entry| {
            let holds = entry.key == key && entry.holds(trusted_for, self.arrived_by);
            entry.value.clone().downcast::<T>().ok().filter(|_| holds)
        };
        let kept = || lock(&slot.entry).clone();
        let seen = kept();
        if let Some(value) = seen.as_deref().and_then(usable) {
            return Ok(value);
        }

        let _among_threads = lock(&slot.building);
        let built_meanwhile =
            kept().filter(|now| !seen.is_some_and(|seen| Arc::ptr_eq(&seen, now)));
        if let Some(value) = built_meanwhile.as_deref().and_then(usable) {
            return Ok(value);
        }
        let path = self
            .own_folder("memo")
            .join(&PROGRAM.0)
            .join(file_name(name));
        let _among_processes = wait_for_other_processes();
        let stored = load::<T>(&path, key).and_then(|entry| {
            let before = *lock(&entry.checked);
            let value = usable(&entry)?;
            let checked = *lock(&entry.checked);
            if checked != before {
                // Tells the next process that it need not look again. Failing only costs it time.
                _ = File::open(&path).and_then(|file| file.set_modified(checked));
            }
            Some((entry, value))
        });
        let (entry, value) = match stored {
            Some(found) => found,
            None => {
                let (mut watch, started) = (Watch::default(), SystemTime::now());
                let value = Arc::new(build(&mut watch)?);
                self.store(path, &(key, &watch, &*value));
                // An upgrade rebuilds every result, so it is sure to come here.
                _ = fs::remove_dir_all(self.own_folder(UNUSED_FOLDER));
                (
                    Entry {
                        key,
                        watch,
                        unchanged: Check::default(),
                        checked: Mutex::new(started),
                        value: value.clone(),
                    },
                    value,
                )
            }
        };
        *lock(&slot.entry) = Some(Arc::new(entry));
        Ok(value)
    }

    fn slot(&self, name: &str) -> Arc<Slot> {
        let memos = self.state::<Memos>();
        let mut slots = lock(&memos.0);
        match slots.get(name) {
            Some(slot) => slot.clone(),
            None => slots.entry(name.into()).or_default().clone(),
        }
    }

    /// A folder that root made would shut the shop's own user out.
    fn may_store(&self) -> bool {
        self.owner_if_we_are_root().is_none()
    }

    fn store(&self, path: PathBuf, value: &impl Serialize) {
        if !self.may_store() {
            return;
        }
        let stored = postcard::to_stdvec(value).map_err(Into::into);
        if let Err(error) = stored.and_then(|bytes| atomic::write(&path, &bytes)) {
            log::debug!("the next process must work this out again: {error}");
        }
    }
}

/// A stored entry. The file's time says when its sources were last looked at.
fn load<T: Keepable>(path: &Path, key: u64) -> Option<Entry> {
    let checked = Mutex::new(fs::metadata(path).ok()?.modified().ok()?);
    let bytes = fs::read(path).ok()?;
    let (stored_key, rest) = postcard::take_from_bytes::<u64>(&bytes).ok()?;
    if stored_key != key || !matches!(PROGRAM.1, Stamp::Present { .. }) {
        return None;
    }
    let (watch, value): (Watch, T) = postcard::from_bytes(rest).ok()?;
    Some(Entry {
        key,
        watch,
        unchanged: Check::default(),
        checked,
        value: Arc::new(value),
    })
}

fn file_name(name: &str) -> String {
    let readable = name
        .chars()
        .take(100)
        .map(|c| if c.is_ascii_alphanumeric() { c } else { '-' });
    format!(
        "{}.{:x}",
        String::from_iter(readable),
        FxBuildHasher.hash_one(name)
    )
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::shop::fixture::Fixture;

    #[test]
    fn a_result_is_rebuilt_only_when_its_inputs_its_files_or_its_stored_copy_change() {
        let fixture = Fixture::new("");
        let (path, builds) = (fixture.root().join("var/source"), Cell::new(0));
        let read = |inputs: u8| {
            // A shop that has just been read stands for a new process.
            fixture.file("app/etc/config.php", "<?php return [];");
            fixture.settle();
            let build = |watch: &mut Watch| {
                builds.set(builds.get() + 1);
                watch.add(&path);
                Ok(fs::read_to_string(&path).ok())
            };
            let value = fixture.shop().memo("test", inputs, build).unwrap();
            (Option::clone(&value), builds.get())
        };
        assert_eq!(
            [read(0), read(0), read(1)],
            [(None, 1), (None, 1), (None, 2)]
        );
        fixture.file("var/source", "new");
        assert_eq!(read(1), (Some("new".into()), 3));
        let stored = fixture
            .shop()
            .own_folder("memo")
            .join(&PROGRAM.0)
            .join(file_name("test"));
        let bytes = fs::read(&stored).unwrap();
        fs::write(&stored, &bytes[..bytes.len() - 1]).unwrap();
        assert_eq!(read(1), (Some("new".into()), 4));
    }
}
