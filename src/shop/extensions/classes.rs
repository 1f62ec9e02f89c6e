//! Finds and reads the shop's PHP classes, as its autoloader would.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::files::{Watch, text};
use crate::php::Class;
use crate::shop::Components;
use crate::shop::deployment_config::read_array;

/// No real class inherits from more, but one may inherit from itself.
const MAX_LINEAGE: usize = 32;

pub(super) struct Classes<'a> {
    root: &'a Path,
    components: &'a Components,
    pub(super) watch: &'a mut Watch,
    /// Composer's namespaces and their folders. Read when first needed.
    namespaces: Option<Vec<(String, PathBuf)>>,
    read: HashMap<String, Option<Rc<Class>>>,
}

/// A class with its traits and its parents.
#[derive(Default)]
pub(super) struct Lineage {
    pub(super) classes: Vec<Rc<Class>>,
    /// The parent at which it was cut off.
    pub(super) base: Option<String>,
}

impl<'a> Classes<'a> {
    pub(super) fn new(root: &'a Path, components: &'a Components, watch: &'a mut Watch) -> Self {
        Self {
            root,
            components,
            watch,
            namespaces: None,
            read: HashMap::new(),
        }
    }

    pub(super) fn get(&mut self, name: &str) -> Option<Rc<Class>> {
        if let Some(known) = self.read.get(name) {
            return known.clone();
        }
        let source = self
            .file(name)
            .and_then(|path| text::read_bytes(&path).ok()?);
        let class = source.and_then(|source| Class::read(&source)).map(Rc::new);
        self.read.insert(name.into(), class.clone());
        class
    }

    /// Up to the first parent for which `is_base` holds. `None` if any of them is unreadable.
    pub(super) fn lineage(&mut self, name: &str, is_base: fn(&str) -> bool) -> Option<Lineage> {
        let (mut lineage, mut pending) = (Lineage::default(), vec![name.to_owned()]);
        while let Some(name) = pending.pop() {
            let class = self
                .get(&name)
                .filter(|_| lineage.classes.len() < MAX_LINEAGE)?;
            match &class.parent {
                Some(parent) if is_base(parent) => lineage.base = Some(parent.clone()),
                parent => pending.extend(parent.clone()),
            }
            pending.extend(class.traits.iter().cloned());
            lineage.classes.push(class);
        }
        Some(lineage)
    }

    fn file(&mut self, name: &str) -> Option<PathBuf> {
        let in_folder = |folder: &Path, rest: &str| folder.join(rest.replace('\\', "/") + ".php");
        if let [vendor, module, rest] = name.splitn(3, '\\').collect::<Vec<_>>()[..]
            && let Some(module) = self.components.module(&format!("{vendor}_{module}"))
        {
            let places = [module.path.clone(), module.path.join("src")];
            let mut files = places.iter().map(|folder| in_folder(folder, rest));
            if let Some(file) = files.find(|file| self.watch.add(file)) {
                return Some(file);
            }
        }
        let root = self.root;
        let namespaces = self.namespaces.get_or_insert_with(|| namespaces(root));
        let of_composer = namespaces.iter().filter_map(|(namespace, folder)| {
            Some(in_folder(folder, name.strip_prefix(namespace)?))
        });
        let mut files = of_composer.chain([in_folder(&root.join("app/code"), name)]);
        files.find(|file| self.watch.add(file))
    }
}

pub(super) fn is_magentos(class: &str) -> bool {
    class.starts_with(r"Magento\")
}

/// The list needs no watching: the components' fingerprint changes whenever Composer has run.
fn namespaces(root: &Path) -> Vec<(String, PathBuf)> {
    let list = root.join("vendor/composer/autoload_psr4.php");
    let list = read_array(&list, root, &|_| None).ok().flatten();
    let mut namespaces = Vec::new();
    for (namespace, folders) in list.iter().flat_map(|list| list.entries()) {
        for folder in folders.entries().filter_map(|(_, path)| path.to_bytes()) {
            namespaces.push((namespace.into(), OsStr::from_bytes(&folder).into()));
        }
    }
    namespaces
}
