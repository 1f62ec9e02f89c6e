//! How third-party code is hooked into Magento: its `di.xml` and `events.xml`.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::hyva::Arguments;
use super::rules;
use crate::error::{Context, Result};
use crate::files::Watch;
use crate::files::xml::{self, Node};
use crate::shop::{Component, Components, Dir, Shop};

/// What has an identity when files are merged: a later hook of the same name amends an earlier.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Name {
    pub(super) kind: Kind,
    /// The class, virtual type or event.
    pub(super) target: String,
    /// Of a plugin or an observer. For the other kinds the author, so that none hides another.
    pub(super) own: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Preference,
    Arguments,
    Plugin,
    Observer,
}

#[derive(Clone, PartialEq)]
pub(super) struct Hook {
    pub(super) author: String,
    /// `None` where it only amends one of Magento's own.
    pub(super) class: Option<String>,
    pub(super) disabled: Option<bool>,
    pub(super) sort_order: i64,
    /// For arguments: the names of their outermost items.
    pub(super) items: Vec<String>,
}

/// What is in force in one area.
#[derive(Clone, Default)]
pub(super) struct Wiring {
    /// `None` is the global configuration alone.
    pub(super) area: Option<&'static str>,
    pub(super) hooks: IndexMap<Name, Hook>,
    pub(super) hyva: Arguments,
}

/// The global wiring, the storefront's and the admin's.
pub(super) fn read(shop: &Shop, components: &Components, watch: &mut Watch) -> Result<[Wiring; 3]> {
    let modules = third_party_modules(shop, components);
    let mut global = Wiring::default();
    for path in primary_files(shop.dir(Dir::Etc), watch)? {
        let author = path.strip_prefix(shop.root()).unwrap_or(&path);
        global.read(&path, &author.to_string_lossy(), watch)?;
    }
    global.read_modules(&modules, watch)?;
    let mut in_area = |area| {
        let mut wiring = global.clone();
        wiring.area = Some(area);
        wiring.read_modules(&modules, watch).map(|()| wiring)
    };
    let (frontend, admin) = (in_area("frontend")?, in_area("adminhtml")?);
    Ok([global, frontend, admin])
}

/// Where Composer installed Magento, a `Magento_` module under `app/` is somebody else's.
fn third_party_modules<'a>(shop: &Shop, components: &'a Components) -> Vec<&'a Component> {
    let is_local = |component: &Component| {
        let below = |folder| component.path.starts_with(shop.root().join(folder));
        below("app") || below("lib")
    };
    let framework = components.library("magento/framework");
    let is_from_composer = framework.is_some_and(|framework| !is_local(framework));
    let is_stock = |module: &Component| {
        module.name.starts_with("Magento_") && !(is_from_composer && is_local(module))
    };
    components
        .modules()
        .filter(|module| !is_stock(module))
        .collect()
}

/// The files that Magento reads beside its own `app/etc/di.xml`.
fn primary_files(etc: &Path, watch: &mut Watch) -> Result<Vec<PathBuf>> {
    watch.add(etc);
    let tried = || format!("cannot list {}", etc.display());
    let mut files = Vec::new();
    for entry in etc.read_dir().context(tried)? {
        let path = entry.context(tried)?.path();
        match &*path.file_name().unwrap_or_default().to_string_lossy() {
            "di.xml" | "enterprise" => {}
            name if name.ends_with("di.xml") => files.push(path),
            _ if path.is_dir() => files.push(path.join("di.xml")),
            _ => {}
        }
    }
    files.sort();
    Ok(files)
}

impl Wiring {
    fn read_modules(&mut self, modules: &[&Component], watch: &mut Watch) -> Result<()> {
        let area = self.area.unwrap_or_default();
        // Observers matter only to the page cache, which the admin does not use.
        let files = ["di.xml", "events.xml"];
        let files = &files[..if area == "adminhtml" { 1 } else { 2 }];
        for module in modules {
            let folder = module.path.join("etc").join(area);
            for file in files {
                self.read(&folder.join(file), &module.name, watch)?;
            }
        }
        Ok(())
    }

    fn read(&mut self, path: &Path, author: &str, watch: &mut Watch) -> Result<()> {
        if watch.add(path) {
            xml::read(path, |config| {
                let elements = config.children().filter(Node::is_element);
                elements.for_each(|element| self.add_element(element, author));
                Ok(())
            })?;
        }
        Ok(())
    }

    fn add_element(&mut self, element: Node, author: &str) {
        let Some(target) = class_in(element, "name").or_else(|| class_in(element, "for")) else {
            return;
        };
        self.hyva.read(&target, element);
        if target != rules::EVENT_OF_A_HIT && rules::about(&target).next().is_none() {
            return;
        }
        let mut add = |kind, node: Node| {
            let own = match kind {
                Kind::Plugin | Kind::Observer => node.attribute("name").unwrap_or_default(),
                Kind::Preference | Kind::Arguments => author,
            };
            let (target, own) = (target.clone(), own.into());
            self.add(Name { kind, target, own }, Hook::of(node, author));
        };
        // A virtual type that is given another class is replaced just as by a preference.
        if element.has_attribute("type") {
            add(Kind::Preference, element);
        }
        for child in element.children() {
            match child.tag_name().name() {
                "arguments" => add(Kind::Arguments, child),
                "plugin" => add(Kind::Plugin, child),
                "observer" => add(Kind::Observer, child),
                _ => {}
            }
        }
    }

    fn add(&mut self, name: Name, mut hook: Hook) {
        if let Some(earlier) = self.hooks.get(&name) {
            hook.items.extend_from_slice(&earlier.items);
            hook.disabled = hook.disabled.or(earlier.disabled);
            if hook.class.is_none() && earlier.class.is_some() {
                hook.class.clone_from(&earlier.class);
                hook.author.clone_from(&earlier.author);
            }
        }
        self.hooks.insert(name, hook);
    }
}

impl Hook {
    fn of(node: Node, author: &str) -> Self {
        let attribute = |name| node.attribute(name).map(str::trim);
        Self {
            author: author.into(),
            class: class_in(node, "type").or_else(|| class_in(node, "instance")),
            disabled: attribute("disabled").map(|value| matches!(value, "true" | "1")),
            sort_order: attribute("sortOrder")
                .and_then(|n| n.parse().ok())
                .unwrap_or(0),
            items: xml::children(node, "argument")
                .flat_map(|argument| xml::children(argument, "item"))
                .filter_map(|item| item.attribute("name").map(String::from))
                .collect(),
        }
    }
}

fn class_in(node: Node, attribute: &str) -> Option<String> {
    let class = node.attribute(attribute)?.trim().trim_start_matches('\\');
    Some(class.into())
}
