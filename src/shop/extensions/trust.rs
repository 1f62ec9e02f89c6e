//! The record of the extensions that a comparison found harmless, each tied to its code.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use walkdir::{DirEntry, WalkDir};

use super::change::{Change, Trust};
use crate::error::{Context, Error, Result};
use crate::files::{Watch, atomic, text};
use crate::shop::{Components, Dir, Shop};

const FILE: &str = "portico-trust.json";
const VERSION: u32 = 1;
/// The files of a module that say what its classes do. Its themes' files are compared anyway.
const CODE_TYPES: [&str; 3] = ["php", "xml", "json"];
const NOT_CODE: [&str; 2] = ["view", "node_modules"];

#[derive(Default, Serialize, Deserialize)]
struct Record {
    version: u32,
    trusted: BTreeSet<Entry>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Entry {
    /// A module's name, or a file's path below the root.
    extension: String,
    part: String,
    /// A digest of its files, and of the classes that its hook uses.
    code: String,
}

/// Works out entries, and reads each author's files once.
struct Digests<'a> {
    root: &'a Path,
    components: &'a Components,
    watch: &'a mut Watch,
    of_authors: HashMap<String, String>,
}

impl Shop {
    pub(crate) fn trust_file(&self) -> PathBuf {
        self.dir(Dir::Etc).join(FILE)
    }

    /// Fails if there is a record that cannot be read. Such a one trusts nothing.
    pub(crate) fn check_trust_file(&self) -> Result<()> {
        Record::read(&self.trust_file()).map(drop)
    }

    /// The record, for these changes as their code is now. Take it before they are compared.
    pub(crate) fn draft_trust(&self, changes: &[Change]) -> Result<Draft> {
        let (components, mut watch) = (self.components()?, Watch::default());
        let mut digests = Digests::new(self.root(), &components, &mut watch);
        let entries = changes.iter().map(|change| digests.entry(change));
        Ok(Draft {
            entries: entries.collect::<Result<_>>()?,
            file: self.trust_file(),
        })
    }

    pub(super) fn apply_trust(
        &self,
        changes: &mut [Change],
        components: &Components,
        watch: &mut Watch,
    ) {
        watch.add(&self.trust_file());
        let record = Record::read(&self.trust_file()).unwrap_or_default();
        let mut digests = Digests::new(self.root(), components, watch);
        for change in changes
            .iter_mut()
            .filter(|change| change.part.job().can_be_compared())
        {
            if record.trusted.iter().any(|entry| entry.is_about(change)) {
                let holds = digests
                    .entry(change)
                    .is_ok_and(|entry| record.trusted.contains(&entry));
                change.trust = if holds { Trust::Earned } else { Trust::Lapsed };
            }
        }
    }
}

/// An entry for each change that is about to be compared.
pub(crate) struct Draft {
    entries: Vec<Entry>,
    file: PathBuf,
}

impl Draft {
    /// Replaces the record by the entries for which `is_trusted` holds, in the same order.
    pub(crate) fn save(self, is_trusted: impl IntoIterator<Item = bool>) -> Result<()> {
        let entries = self.entries.into_iter().zip(is_trusted);
        let trusted =
            BTreeSet::from_iter(entries.filter_map(|(entry, keep)| keep.then_some(entry)));
        if trusted.is_empty() && !self.file.exists() {
            return Ok(());
        }
        let record = Record {
            version: VERSION,
            trusted,
        };
        atomic::write(
            &self.file,
            (serde_json::to_string_pretty(&record)? + "\n").as_bytes(),
        )
    }
}

impl Record {
    fn read(path: &Path) -> Result<Self> {
        let Some(json) = text::read(path)? else {
            return Ok(Self::default());
        };
        match serde_json::from_str::<Self>(&json).context(|| path.display())? {
            record if record.version == VERSION => Ok(record),
            _ => Err(Error::new(format!(
                "{} is from a newer Portico",
                path.display()
            ))),
        }
    }
}

impl Entry {
    fn is_about(&self, change: &Change) -> bool {
        self.extension == change.author && self.part == change.part.name()
    }
}

impl<'a> Digests<'a> {
    fn new(root: &'a Path, components: &'a Components, watch: &'a mut Watch) -> Self {
        let of_authors = HashMap::new();
        Self {
            root,
            components,
            watch,
            of_authors,
        }
    }

    fn entry(&mut self, change: &Change) -> Result<Entry> {
        let author = &change.author;
        if !self.of_authors.contains_key(author) {
            let module = self.components.module(author);
            let top = module.map_or_else(|| self.root.join(author), |module| module.path.clone());
            let digest = digest_of_files(&top, self.watch)?;
            self.of_authors.insert(author.clone(), digest);
        }
        let parts = (
            &self.of_authors[author],
            &change.code,
            &change.class,
            change.is_on_demand,
        );
        Ok(Entry {
            extension: author.clone(),
            part: change.part.name().into(),
            code: hex::encode(Sha256::digest(serde_json::to_vec(&parts)?)),
        })
    }
}

/// Of one file, or of the code in a folder. It is the same on every machine.
fn digest_of_files(top: &Path, watch: &mut Watch) -> Result<String> {
    let is_code = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_wanted = match entry.file_type().is_dir() {
            true => !NOT_CODE.contains(&&*name),
            false => name
                .rsplit_once('.')
                .is_some_and(|(_, kind)| CODE_TYPES.contains(&kind)),
        };
        entry.depth() == 0 || is_wanted && !name.starts_with('.')
    };
    let mut hash = Sha256::new();
    let walk = WalkDir::new(top).follow_links(true).sort_by_file_name();
    for entry in walk.into_iter().filter_entry(is_code) {
        let path = entry?.into_path();
        if watch.add_file(&path) {
            hash.update(path.strip_prefix(top)?.as_os_str().as_encoded_bytes());
            hash.update(Sha256::digest(text::read_bytes(&path)?.unwrap_or_default()));
        }
    }
    Ok(hex::encode(hash.finalize()))
}
