//! Brings a folder that is being served up to date: set aside, commit, sweep.
//!
//! New content is written to a stage first, and then renamed into place, so a reader sees each file
//! old or new but never missing or half written. A record of what each file was made from lets the
//! next deploy pass over it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::route;
use super::tree::{Mark, is_real_folder, make_real_folders, remove, survey};
use crate::assets::asset::{self, file_name};
use crate::assets::{fallback, listing};
use crate::error::{Context, Result};
use crate::files::{Stamp, Watch, atomic};
use crate::shop::Shop;
use crate::sync::lock;

/// A source up to this size is compared with what is there, in memory, before it is copied.
const COMPARED_UP_TO: u64 = 16 << 20;

/// Another program may make other bytes of the same sources.
static PROGRAM: LazyLock<u64> =
    LazyLock::new(|| listing::version(Stamp::of(&std::env::current_exe().unwrap_or_default())));

pub(super) enum Content<'a> {
    Bytes(Vec<u8>),
    CopyOf(&'a Path),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Record {
    inputs: u64,
    sources: Watch,
    pub(super) mark: Mark,
    /// Of a script, if asked for.
    pub(super) sha256: Option<[u8; 32]>,
    #[serde(skip)]
    is_staged: bool,
}

/// What a deploy did in one folder.
pub(crate) struct Summary {
    pub(crate) name: String,
    pub(crate) files: usize,
    pub(crate) written: usize,
    pub(crate) removed: usize,
}

pub(super) struct Folder {
    name: String,
    live: PathBuf,
    stage: PathBuf,
    hashes_scripts: bool,
    /// What the live folder held at the start, with a mark for each regular file. After
    /// [`Self::finish`], only what is stale.
    found: FxHashMap<String, Option<Mark>>,
    old: FxHashMap<String, Record>,
    new: Mutex<BTreeMap<String, Record>>,
    is_changed: bool,
}

impl Folder {
    /// The package at `path` below `out`. Any symlink on the way there is going to be replaced.
    pub(super) fn of_package(
        shop: &Shop,
        out: &Path,
        path: &str,
        hashes_scripts: bool,
    ) -> Result<Self> {
        route::require_open(out, path)?;
        let live = out.join(path);
        for step in route::steps(out, path) {
            let stage = stage_beside(&step, &live);
            // A killed deploy leaves its stage behind.
            remove(&stage)?;
            if !is_real_folder(&step) {
                return Self::open(shop, path, live, stage, hashes_scripts);
            }
        }
        let stage = stage_inside(&live);
        Self::open(shop, path, live, stage, hashes_scripts)
    }

    /// A folder that the shop itself names, and that may therefore be a symlink.
    pub(super) fn at(shop: &Shop, name: &str, live: &Path) -> Result<Self> {
        let beside = stage_beside(live, live);
        remove(&beside)?;
        let stage = match live.is_dir() {
            true => stage_inside(live),
            false => beside,
        };
        Self::open(shop, name, live.to_owned(), stage, false)
    }

    fn open(
        shop: &Shop,
        name: &str,
        live: PathBuf,
        stage: PathBuf,
        hashes_scripts: bool,
    ) -> Result<Self> {
        let mut found = FxHashMap::default();
        if stage.starts_with(&live) {
            remove(&stage)?;
            survey(&live, "", &mut found).context(|| format!("cannot list {}", live.display()))?;
        }
        Ok(Self {
            name: name.into(),
            old: shop.recall(&records_name(&live)).unwrap_or_default(),
            new: Mutex::default(),
            is_changed: false,
            live,
            stage,
            hashes_scripts,
            found,
        })
    }

    /// Sees to it that `path` will hold what `make` returns, which is not called if `inputs` and the
    /// files that it watched are as they were the last time.
    pub(super) fn ensure<'c>(
        &self,
        path: &str,
        inputs: u64,
        make: impl FnOnce(&mut Watch) -> Result<Content<'c>>,
    ) -> Result<()> {
        let is_hashed = self.hashes_scripts && path.ends_with(".js");
        let inputs = listing::fingerprint((inputs, is_hashed, *PROGRAM));
        let live = self.found.get(path).copied().flatten();
        let record = match self.old.get(path) {
            Some(old) if old.inputs == inputs && Some(old.mark) == live && old.sources.holds() => {
                old.clone()
            }
            _ => {
                let mut sources = Watch::default();
                let mut content = make(&mut sources)?;
                if let Content::CopyOf(source) = content
                    && (is_hashed || live.is_some_and(|live| live.size <= COMPARED_UP_TO))
                {
                    content = Content::Bytes(fallback::read(source)?);
                }
                let bytes = match &content {
                    Content::Bytes(bytes) => Some(bytes),
                    Content::CopyOf(_) => None,
                };
                // Left alone, a file keeps its ETag, and gives rsync nothing to do.
                let same =
                    live.filter(|live| bytes.is_some_and(|bytes| self.holds(path, *live, bytes)));
                Record {
                    inputs,
                    sources,
                    sha256: bytes
                        .filter(|_| is_hashed)
                        .map(|bytes| Sha256::digest(bytes).into()),
                    is_staged: same.is_none(),
                    mark: same.map_or_else(|| self.set_aside(path, &content), Ok)?,
                }
            }
        };
        lock(&self.new).insert(path.into(), record);
        Ok(())
    }

    /// Sees to it that `path` will hold `bytes`.
    pub(super) fn put(&self, path: &str, bytes: Vec<u8>) -> Result<()> {
        let inputs = listing::fingerprint(&bytes);
        self.ensure(path, inputs, |_| Ok(Content::Bytes(bytes)))
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// Whether the stage is going to become the folder, as there is no real one yet.
    fn is_new(&self) -> bool {
        !self.stage.starts_with(&self.live)
    }

    fn holds(&self, path: &str, live: Mark, bytes: &[u8]) -> bool {
        live.size == bytes.len() as u64
            && fs::read(self.live.join(path)).is_ok_and(|old| old == bytes)
    }

    fn set_aside(&self, path: &str, content: &Content) -> Result<Mark> {
        let staged = self.stage.join(path);
        let write = || {
            let mut file = File::create_new(&staged).or_else(|_| {
                fs::create_dir_all(staged.parent().unwrap_or(&self.stage))?;
                File::create_new(&staged)
            })?;
            match content {
                Content::Bytes(bytes) => file.write_all(bytes)?,
                Content::CopyOf(source) => drop(io::copy(&mut File::open(source)?, &mut file)?),
            }
            file.metadata()
        };
        let target = self.live.join(path);
        let written = write().context(|| match content {
            Content::Bytes(_) => format!("cannot write {}", target.display()),
            Content::CopyOf(source) => {
                format!("cannot copy {} to {}", source.display(), target.display())
            }
        })?;
        Ok(Mark::of(&written))
    }

    /// What `select` makes of each file that has been ensured, in order of path.
    pub(super) fn files<T>(&self, select: impl Fn(&str, &Record) -> Option<T>) -> Vec<T> {
        let records = lock(&self.new);
        records
            .iter()
            .filter_map(|(path, record)| select(path, record))
            .collect()
    }

    /// Where the content of an ensured file is until the commit.
    pub(super) fn location(&self, path: &str) -> PathBuf {
        let is_staged = lock(&self.new)
            .get(path)
            .is_some_and(|record| record.is_staged);
        if is_staged { &self.stage } else { &self.live }.join(path)
    }

    /// Counts as ensured each file that `stays`, if it is as the last deploy left it.
    pub(super) fn keep(&self, stays: impl Fn(&str) -> bool) -> Result<()> {
        if self.is_new() {
            return self.copy_from_behind_a_link(stays);
        }
        let mut new = lock(&self.new);
        for (path, record) in &self.old {
            if stays(path) && self.found.get(path) == Some(&Some(record.mark)) {
                new.entry(path.clone()).or_insert_with(|| record.clone());
            }
        }
        Ok(())
    }

    /// A file that `stays` must still be served when the symlink that led to it is gone.
    fn copy_from_behind_a_link(&self, stays: impl Fn(&str) -> bool) -> Result<()> {
        if !self.live.is_dir() {
            return Ok(());
        }
        for file in listing::files_below(&self.live)? {
            if stays(&file.name) && !lock(&self.new).contains_key(&file.name) {
                let source = self.live.join(&file.name);
                self.ensure(&file.name, file.version, |_| Ok(Content::CopyOf(&source)))?;
            }
        }
        Ok(())
    }

    /// Of what `path` is going to hold, if anything. Only after [`Self::finish`].
    pub(super) fn sha256(&self, path: &str) -> Option<[u8; 32]> {
        let ensured = lock(&self.new).get(path).map(|record| record.sha256);
        match ensured {
            Some(Some(sha256)) => Some(sha256),
            None if self.is_new() || self.found.contains_key(path) => None,
            _ => Some(Sha256::digest(fs::read(self.location(path)).ok()?).into()),
        }
    }

    /// Ends the first phase. What was not ensured is stale if `is_ours`, and otherwise stays.
    pub(super) fn finish(&mut self, is_ours: impl Fn(&str) -> bool) {
        let (new, old) = (lock(&self.new), std::mem::take(&mut self.old));
        self.is_changed = new.len() != old.len()
            || new
                .iter()
                .any(|(path, record)| old.get(path).is_none_or(|old| !record.is_same_as(old)));
        self.found.retain(|path, _| match file_name(path) {
            name if name.starts_with('.') => atomic::is_temporary(name.as_ref()),
            _ => !new.contains_key(path) && is_ours(path),
        });
        self.found.shrink_to_fit();
    }

    /// Moves the staged files into place.
    pub(super) fn commit(&mut self, shop: &Shop) -> Result<()> {
        let staged = self.files(|path, record| record.is_staged.then(|| path.to_owned()));
        if !(self.is_new() && self.move_whole()?) {
            let mut cleared = "";
            for path in &staged {
                let target = self.live.join(path);
                let tried = || format!("cannot write {}", target.display());
                if asset::folder(path) != cleared {
                    cleared = asset::folder(path);
                    make_real_folders(&self.live, cleared).context(tried)?;
                }
                let rename = || fs::rename(self.stage.join(path), &target);
                if rename().is_err() {
                    if target.is_dir() {
                        remove(&target)?;
                    }
                    rename().context(tried)?;
                }
            }
        }
        if self.is_changed {
            shop.remember(&records_name(&self.live), &*lock(&self.new));
        }
        Ok(())
    }

    /// False if a request has published something here in the meantime.
    fn move_whole(&self) -> Result<bool> {
        if self.live.symlink_metadata().is_err() || is_real_folder(&self.live) {
            return Ok(fs::rename(&self.stage, &self.live).is_ok());
        }
        fs::create_dir_all(&self.stage)
            .and_then(|()| route::replace(&self.live, &self.stage))
            .context(|| format!("cannot replace {} with a folder", self.live.display()))?;
        Ok(true)
    }

    /// Removes the stale files, and the folders that this leaves empty.
    pub(super) fn sweep(self) -> Result<Summary> {
        for path in self.found.keys() {
            let file = self.live.join(path);
            // A folder of new files may have taken its place.
            if !is_real_folder(&file) {
                remove(&file)?;
            }
            let mut folders = file.ancestors().skip(1).take(path.matches('/').count());
            folders.all(|folder| fs::remove_dir(folder).is_ok());
        }
        let records = lock(&self.new);
        Ok(Summary {
            name: self.name.clone(),
            files: records.len(),
            written: records.values().filter(|record| record.is_staged).count(),
            removed: self.found.len(),
        })
    }
}

impl Record {
    fn is_same_as(&self, other: &Self) -> bool {
        (self.inputs, self.mark, &self.sources) == (other.inputs, other.mark, &other.sources)
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // If this fails, the next deploy tries again and reports it.
        _ = remove(&self.stage);
    }
}

fn stage_inside(live: &Path) -> PathBuf {
    live.join(atomic::temporary_name("stage"))
}

/// Where `live` is made if `step`, on the way to it, is no real folder. It then needs one rename.
fn stage_beside(step: &Path, live: &Path) -> PathBuf {
    let rest = live.strip_prefix(step.parent().unwrap_or(step));
    let label = rest.unwrap_or(live).to_string_lossy().replace('/', "+");
    step.with_file_name(atomic::temporary_name(&label))
}

fn records_name(live: &Path) -> String {
    format!("deploy/{:x}", listing::fingerprint(live))
}
