//! Finds the files that a `//@magento_import` stands for.

use std::path::PathBuf;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::assets::asset::folder;
use crate::assets::fallback::{self, BASE_AREA};
use crate::assets::installed;
use crate::assets::package::Package;
use crate::error::Result;
use crate::files::Watch;
use crate::shop::Dir;

/// Serves the few `//@magento_import`s of one stylesheet, which mostly look in the same folders.
#[derive(Default)]
pub(super) struct Collector {
    holders: FxHashMap<String, Vec<Holder>>,
}

/// A `web` folder that has the subfolder in question.
struct Holder {
    web: PathBuf,
    module: Option<String>,
    is_override: bool,
}

impl Collector {
    /// The modules that have `file`, in the order of import. `None` stands for the themes' own.
    pub(super) fn modules_with(
        &mut self,
        package: &Package,
        file: &str,
        watch: &mut Watch,
    ) -> Result<IndexSet<Option<String>>> {
        let folder = folder(file);
        if !self.holders.contains_key(folder) {
            let mut holders = candidates(package, watch)?;
            holders.retain(|holder| watch.add(&holder.web.join(folder)));
            self.holders.insert(folder.into(), holders);
        }
        let mut modules = IndexSet::new();
        for holder in &self.holders[folder] {
            // The watch on its folder covers whether the file exists.
            if holder.web.join(file).exists() {
                // An override moves its module to the end.
                if holder.is_override {
                    modules.shift_remove(&holder.module);
                }
                modules.insert(holder.module.clone());
            }
        }
        Ok(modules)
    }
}

fn candidates(package: &Package, watch: &mut Watch) -> Result<Vec<Holder>> {
    let mut holders = Vec::new();
    let mut add = |web, module: Option<&str>, is_override| {
        let module = module.map(str::to_owned);
        holders.push(Holder {
            web,
            module,
            is_override,
        });
    };
    add(package.pipeline.shop.dir(Dir::LibWeb).into(), None, false);
    for theme in &package.lineage {
        add(theme.path.join("web"), None, false);
    }
    for module in package.modules_with_output()? {
        for area in [BASE_AREA, package.area()] {
            add(fallback::web_of(module, area), Some(&module.name), false);
        }
    }
    let only_enabled = installed::imports_only_enabled_modules(package.pipeline)?;
    for theme in package.lineage.iter().rev() {
        watch.add(&theme.path);
        for name in fallback::module_folders(&theme.path)? {
            if !only_enabled || package.pipeline.components.is_enabled(&name) {
                add(theme.path.join(&name).join("web"), Some(&name), true);
            }
        }
    }
    Ok(holders)
}
