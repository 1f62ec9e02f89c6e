//! Reads `registration.php` files for their calls of `ComponentRegistrar::register`.

use std::cell::RefCell;
use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs;
use std::hash::{BuildHasher, Hash};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use memchr::memmem;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use super::Component;
use super::file_system::{self, as_value};
use crate::error::Result;
use crate::files::{Watch, text};
use crate::php::{Call, Host, Script, Value};

const REGISTER: &str = r"magento\framework\component\componentregistrar::register";

/// The registrar's constants and their values. The first four are in the order of [`Kind`].
const KINDS: [(&str, &str); 5] = [
    (
        r"Magento\Framework\Component\ComponentRegistrar::MODULE",
        "module",
    ),
    (
        r"Magento\Framework\Component\ComponentRegistrar::THEME",
        "theme",
    ),
    (
        r"Magento\Framework\Component\ComponentRegistrar::LANGUAGE",
        "language",
    ),
    (
        r"Magento\Framework\Component\ComponentRegistrar::LIBRARY",
        "library",
    ),
    (
        r"Magento\Framework\Component\ComponentRegistrar::SETUP",
        "setup",
    ),
];

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Module,
    Theme,
    Language,
    Library,
}

/// What a set of files registers.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Registered {
    by_kind: [IndexMap<String, Component, FxBuildHasher>; KINDS.len()],
    pub(super) doubts: Vec<Doubt>,
    pub(super) fingerprint: u64,
}

/// A reason why there may be more components than were found.
#[derive(Serialize, Deserialize)]
pub(super) struct Doubt {
    pub(super) message: String,
    pub(super) file: PathBuf,
    /// Then it does no harm, as long as every enabled module was found.
    pub(super) about_modules_only: bool,
}

impl Registered {
    pub(super) fn of(&self, kind: Kind) -> &IndexMap<String, Component, FxBuildHasher> {
        &self.by_kind[kind as usize]
    }

    pub(super) fn has(&self, component: &Component) -> bool {
        (self.by_kind.iter()).any(|known| known.get(&component.name) == Some(component))
    }

    /// `kind` is the value of one of the registrar's constants.
    pub(super) fn add(&mut self, kind: &str, component: Component) {
        if let Some(index) = KINDS.iter().position(|(_, known)| *known == kind) {
            self.by_kind[index].insert(component.name.clone(), component);
        }
    }

    /// `version` goes into the fingerprint beside the components.
    pub(super) fn finish(mut self, version: impl Hash) -> Self {
        let components = self.by_kind.each_ref().map(IndexMap::as_slice);
        self.fingerprint = FxBuildHasher.hash_one((components, version));
        self
    }

    /// A name that `other` gives to another folder.
    pub(super) fn registered_in_both(&self, other: &Self) -> Option<&Component> {
        self.by_kind
            .iter()
            .zip(&other.by_kind)
            .find_map(|(mine, theirs)| {
                mine.values()
                    .find(|one| theirs.get(&one.name).is_some_and(|twin| twin != *one))
            })
    }
}

pub(super) struct Reader<'a> {
    root: &'a Path,
    watch: &'a mut Watch,
    seen: HashSet<PathBuf>,
    registered: Registered,
}

impl<'a> Reader<'a> {
    pub(super) fn new(root: &'a Path, watch: &'a mut Watch) -> Self {
        Self {
            root,
            watch,
            seen: HashSet::new(),
            registered: Registered::default(),
        }
    }

    pub(super) fn finish(self, version: impl Hash) -> Registered {
        self.registered.finish(version)
    }

    pub(super) fn doubt_modules(&mut self, file: &Path, message: String) {
        self.registered.doubts.push(Doubt {
            message,
            file: file.into(),
            about_modules_only: true,
        });
    }

    fn doubt_all(&mut self, file: &Path, message: String) {
        self.registered.doubts.push(Doubt {
            message,
            file: file.into(),
            about_modules_only: false,
        });
    }

    /// Reads a file, and those that it includes.
    pub(super) fn read(&mut self, path: &Path) -> Result<()> {
        let mut pending = vec![path.to_owned()];
        while let Some(path) = pending.pop() {
            pending.extend(self.read_one(&path)?.into_iter().rev());
        }
        Ok(())
    }

    /// Returns the files that this one includes.
    fn read_one(&mut self, path: &Path) -> Result<Vec<PathBuf>> {
        let is_registration = path.ends_with("registration.php");
        self.watch.add(path);
        let (Ok(file), Some(source)) = (fs::canonicalize(path), text::read_bytes(path)?) else {
            let missing = format!("{} is missing", path.display());
            if is_registration {
                self.doubt_all(path, missing)
            } else {
                self.doubt_modules(path, missing)
            }
            return Ok(Vec::new());
        };
        let mentions = |word: &str| memmem::find(&source, word.as_bytes()).is_some();
        if !(is_registration || mentions("ComponentRegistrar")) || !self.seen.insert(file.clone()) {
            return Ok(Vec::new());
        }

        let mut given = Vec::from(KINDS.map(|(constant, kind)| (constant, Value::from(kind))));
        // Both of Magento's loaders hold the path in `$file`, and modules made for symlinks use it.
        given.extend([("BP", as_value(self.root)), ("$file", as_value(path))]);
        given.push(("GLOB_ONLYDIR", Value::Int(file_system::GLOB_ONLYDIR)));
        let watch = RefCell::new(&mut *self.watch);
        let script = Script::read_with(
            &source,
            &Host {
                file: &file,
                environment: &|_| None,
                given: &given,
            },
            &|name, arguments| file_system::call(name, arguments, &mut watch.borrow_mut()),
        );

        let mut problem = script.problem();
        let mut included = Vec::new();
        for call in &script.calls {
            match (call.name.as_str(), call.arguments.as_slice()) {
                (REGISTER, _) => problem = problem.or(self.register(call, &file).err()),
                ("require", [Value::String(name)]) => {
                    let name = file.with_file_name("").join(OsStr::from_bytes(name));
                    included.extend(Some(name).filter(|name| !call.conditional || name.exists()));
                }
                _ => {}
            }
        }
        match problem {
            Some(problem)
                if ["::THEME", "::LANGUAGE", "'theme'", "'language'"]
                    .into_iter()
                    .any(mentions) =>
            {
                self.doubt_all(path, problem)
            }
            Some(problem) => self.doubt_modules(path, problem),
            None => {}
        }
        Ok(included)
    }

    fn register(&mut self, call: &Call, file: &Path) -> Result<(), String> {
        let unclear = || format!("{}: only PHP can tell what this registers", file.display());
        let [kind, name, Value::String(path)] = call.arguments.as_slice() else {
            return Err(unclear());
        };
        let kind = KINDS
            .iter()
            .position(|(_, known)| *kind == Value::from(*known))
            .ok_or_else(unclear)?;
        let name = name.to_text().ok_or_else(unclear)?.into_owned();
        let path = fs::canonicalize(OsStr::from_bytes(path)).map_err(|_| unclear())?;
        // For a module, being enabled shows that the condition holds.
        if call.conditional && (kind == Kind::Theme as usize || kind == Kind::Language as usize) {
            return Err(unclear());
        }
        let component = Component {
            name: name.clone(),
            path,
        };
        if *self.registered.by_kind[kind]
            .entry(name)
            .or_insert_with(|| component.clone())
            != component
        {
            self.doubt_all(file, format!("{} is registered twice", component.name));
        }
        Ok(())
    }
}
