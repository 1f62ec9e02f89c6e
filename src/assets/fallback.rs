//! The theme fallback: the folders in which an asset is looked for, and their order.

use std::path::{Path, PathBuf};

use super::asset::Asset;
use super::listing;
use super::package::Package;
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
    /// Hyvä's e-mail module, which stands behind `lib/web`.
    HyvaEmail,
}

/// One place to look.
pub(super) struct Root {
    pub(super) web: PathBuf,
    /// Whether the place is `i18n/LOCALE` inside `web`.
    pub(super) localized: bool,
    pub(super) owner: Owner,
}

/// The places for the files of `module`, or for those of no module. The first one wins.
pub(super) fn roots(package: &Package, module: Option<&str>) -> Vec<Root> {
    let mut roots = Vec::new();
    let mut add = |web, localized, owner| {
        roots.push(Root {
            web,
            localized,
            owner,
        })
    };
    for (depth, theme) in package.lineage.iter().enumerate() {
        let web = theme.path.join(module.unwrap_or_default()).join("web");
        add(web.clone(), true, Owner::Theme(depth));
        add(web, false, Owner::Theme(depth));
    }
    match module.map(|name| package.pipeline.components.module(name)) {
        None => {
            let pipeline = package.pipeline;
            add(pipeline.shop.dir(Dir::LibWeb).into(), false, Owner::Base);
            if let Some(web) = &pipeline.hyva.email_fallback {
                add(web.clone(), false, Owner::HyvaEmail);
            }
        }
        Some(None) => {}
        Some(Some(module)) => {
            for localized in [true, false] {
                add(web_of(module, package.area()), localized, Owner::Area);
                add(web_of(module, BASE_AREA), localized, Owner::Base);
            }
        }
    }
    roots
}

/// The file that stands for `asset`. Every place that was tried is added to `watch`.
pub(super) fn find(package: &Package, asset: &Asset, watch: &mut Watch) -> Option<PathBuf> {
    let file = RelativePath::new(&asset.file).ok()?;
    let module = asset.module.as_deref();
    let place = |mut root: Root| {
        if root.localized {
            root.web.extend(["i18n", &package.locale]);
        }
        root.web.join(&file)
    };
    let mut places = roots(package, module).into_iter().map(place);
    let found = places.find(|path| watch.add_file(path))?;
    let is_name = |name: &str| !name.contains('/') && RelativePath::new(name).is_ok();
    (module.is_none_or(is_name) || is_in_library(package, &found)).then_some(found)
}

/// Magento takes any text for a module's name, so `../../../lib::a.less` leads from a theme under
/// `vendor/` to `lib/web/a.less`. Extensions use that. No other way out of a theme is followed.
fn is_in_library(package: &Package, file: &Path) -> bool {
    let library = package.pipeline.shop.dir(Dir::LibWeb).canonicalize();
    library.is_ok_and(|library| {
        file.canonicalize()
            .is_ok_and(|file| file.starts_with(library))
    })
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
