//! The two scripts that set RequireJS up: the joined config, and the switch to minified files.

use std::path::PathBuf;

use super::fallback::{self, BASE_AREA};
use super::package::Package;
use super::text;
use crate::error::Result;
use crate::shop::Dir;

pub(super) const CONFIG: &str = "requirejs-config.js";
pub(super) const MIN_RESOLVER: &str = "requirejs-min-resolver.js";

/// Every `requirejs-config.js`, each in a scope of its own.
pub(super) fn config(package: &Package) -> Result<Vec<u8>> {
    let mut script = b"(function(require){\n".to_vec();
    for folder in config_folders(package)? {
        let file = folder.join(CONFIG);
        if file.is_file() {
            script.extend_from_slice(b"(function() {\n");
            script.extend(fallback::read(&file)?);
            script.extend_from_slice(b"\nrequire.config(config);\n})();\n");
        }
    }
    script.extend_from_slice(b"\n\n\n})(require);");
    // Magento blanks this placeholder of its template after the files have gone in.
    Ok(text::replace(&script, b"%usages%", b""))
}

fn config_folders(package: &Package) -> Result<Vec<PathBuf>> {
    let modules = package.modules_with_output()?;
    let mut folders = vec![package.pipeline.shop.dir(Dir::LibWeb).to_owned()];
    for module in &modules {
        let areas = [BASE_AREA, package.area()];
        folders.extend(areas.map(|area| module.path.join("view").join(area)));
    }
    let names = package.names_with_output()?;
    for theme in package.lineage.iter().rev() {
        let present = fallback::module_folders(&theme.path)?;
        let names = names
            .iter()
            .filter(|name| present.iter().any(|own| own == *name));
        folders.extend(names.map(|name| theme.path.join(name)));
        folders.push(theme.path.clone());
    }
    Ok(folders)
}

/// Makes RequireJS ask for `a.min.js` in place of the shop's own `a.js`.
pub(super) fn min_resolver(package: &Package) -> Result<Vec<u8>> {
    let excludes = package.minification()?.excludes("js");
    let excludes = serde_json::to_string(&excludes)?;
    Ok(include_str!("min_resolver.js")
        .replace("/* patterns */ []", &excludes)
        .into_bytes())
}
