//! The theme fallback: the folders in which an asset is looked for, and their order.

use std::path::{Path, PathBuf};

use super::asset::Asset;
use super::listing;
use super::pipeline::Package;
use crate::error::{Context, Result};
use crate::files::{RelativePath, Watch};
use crate::shop::{Component, Dir};

/// The area whose files every other area has too.
pub(super) const BASE_AREA: &str = "base";

/// Whose `web` folder it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    /// The package's theme (0), its parent (1), and so on.
    Theme(usize),
    /// A module, for the package's area.
    Area,
    /// A module for all areas, or `lib/web`.
    Base,
}

/// One place to look.
pub(super) struct Root {
    pub(super) web: PathBuf,
    /// Whether the place is `i18n/LOCALE` inside `web`.
    pub(super) localized: bool,
    pub(super) owner: Owner,
}

impl Package<'_> {
    /// The places for the files of `module`, or for those of no module. The first one wins.
    pub(super) fn roots(&self, module: Option<&str>) -> Vec<Root> {
        let mut roots = Vec::new();
        let mut add = |web, localized, owner| {
            roots.push(Root {
                web,
                localized,
                owner,
            })
        };
        for (depth, theme) in self.lineage.iter().enumerate() {
            let web = theme.path.join(module.unwrap_or_default()).join("web");
            add(web.clone(), true, Owner::Theme(depth));
            add(web, false, Owner::Theme(depth));
        }
        match module.map(|name| self.pipeline.components.module(name)) {
            None => add(
                self.pipeline.shop.dir(Dir::LibWeb).into(),
                false,
                Owner::Base,
            ),
            Some(None) => {}
            Some(Some(module)) => {
                for localized in [true, false] {
                    add(web_of(module, self.area()), localized, Owner::Area);
                    add(web_of(module, BASE_AREA), localized, Owner::Base);
                }
            }
        }
        roots
    }

    /// The file that stands for `asset`. Every place that was tried is added to `watch`.
    pub(super) fn find(&self, asset: &Asset, watch: &mut Watch) -> Option<PathBuf> {
        RelativePath::new(asset.path()).ok()?;
        let file = RelativePath::new(&asset.file).ok()?;
        let module = asset.module.as_deref();
        if module.is_some_and(|name| name.contains('/')) {
            return None;
        }
        let place = |mut root: Root| {
            if root.localized {
                root.web.extend(["i18n", &self.locale]);
            }
            root.web.join(&file)
        };
        let mut places = self.roots(module).into_iter().map(place);
        places.find(|path| watch.add_file(path))
    }

    /// The enabled modules whose output is not switched off, in their order.
    pub(super) fn modules_with_output(&self) -> Result<Vec<&Component>> {
        let config = self.pipeline.config()?;
        let switches = config.children(self.scope()?, "advanced/modules_disable_output");
        let has_output = |name: &str| matches!(switches.get(name), None | Some(&("" | "0")));
        let modules = self.pipeline.components.modules();
        Ok(modules.filter(|module| has_output(&module.name)).collect())
    }
}

pub(super) fn web_of(module: &Component, area: &str) -> PathBuf {
    module.path.join(format!("view/{area}/web"))
}

/// The folders of a theme that are named like modules, installed or not.
pub(super) fn module_folders(theme: &Path) -> Result<Vec<String>> {
    let mut names = listing::names_in(theme)?;
    names.retain(|name| name.contains('_'));
    Ok(names)
}

pub(super) fn read(source: &Path) -> Result<Vec<u8>> {
    std::fs::read(source).context(|| format!("cannot read {}", source.display()))
}
