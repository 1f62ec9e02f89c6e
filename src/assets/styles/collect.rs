//! Finds the files that a `//@magento_import` stands for.

use std::path::PathBuf;

use rustc_hash::FxHashMap;

use crate::assets::asset::folder;
use crate::assets::fallback::{self, BASE_AREA};
use crate::assets::pipeline::Package;
use crate::error::Result;
use crate::files::{self, Watch};
use crate::php::Value;
use crate::shop::Dir;

/// A key of the deployment config, which Magento has known since 2.4.8.
const ONLY_ENABLED: &str = "static_content_only_enabled_modules";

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
    ) -> Result<Vec<Option<String>>> {
        let folder = folder(file);
        if !self.holders.contains_key(folder) {
            let mut holders = candidates(package, watch)?;
            holders.retain(|holder| watch.add(&holder.web.join(folder)));
            self.holders.insert(folder.into(), holders);
        }
        let mut modules = Vec::new();
        for holder in &self.holders[folder] {
            // The watch on its folder covers whether the file exists.
            if holder.web.join(file).exists() {
                // An override moves its module to the end.
                if holder.is_override {
                    modules.retain(|module| *module != holder.module);
                }
                if !modules.contains(&holder.module) {
                    modules.push(holder.module.clone());
                }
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
    let only_enabled = leaves_out_disabled_modules(package)?;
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

/// Otherwise a theme's styles for a module are imported even if it is not installed.
pub(super) fn leaves_out_disabled_modules(package: &Package) -> Result<bool> {
    let pipeline = package.pipeline;
    if !pipeline
        .shop
        .config()?
        .at(ONLY_ENABLED)
        .is_some_and(Value::is_truthy)
    {
        return Ok(false);
    }
    let Some(framework) = pipeline.components.library("magento/framework") else {
        return Ok(true);
    };
    let reader = framework
        .path
        .join("Css/PreProcessor/Instruction/MagentoImport.php");
    Ok(files::text::read(&reader)?.is_none_or(|code| code.contains(ONLY_ENABLED)))
}
