//! The two scripts that set RequireJS up: the joined config, and the switch to minified files.

use std::path::PathBuf;

use super::fallback::{self, BASE_AREA};
use super::pipeline::Package;
use super::{minify, text};
use crate::error::Result;
use crate::shop::Dir;

pub(super) const CONFIG: &str = "requirejs-config.js";
pub(super) const MIN_RESOLVER: &str = "requirejs-min-resolver.js";

impl Package<'_> {
    /// Every `requirejs-config.js`, each in a scope of its own.
    pub(super) fn requirejs_config(&self) -> Result<Vec<u8>> {
        let mut script = b"(function(require){\n".to_vec();
        for folder in self.config_folders()? {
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

    fn config_folders(&self) -> Result<Vec<PathBuf>> {
        let modules = self.modules_with_output()?;
        let mut folders = vec![self.pipeline.shop.dir(Dir::LibWeb).to_owned()];
        for module in &modules {
            let areas = [BASE_AREA, self.area()];
            folders.extend(areas.map(|area| module.path.join("view").join(area)));
        }
        for theme in self.lineage.iter().rev() {
            let present = fallback::module_folders(&theme.path)?;
            let names = modules.iter().map(|module| &module.name);
            let names = names.filter(|name| present.contains(name));
            folders.extend(names.map(|name| theme.path.join(name)));
            folders.push(theme.path.clone());
        }
        Ok(folders)
    }

    /// Makes RequireJS ask for `a.min.js` in place of the shop's own `a.js`.
    pub(super) fn min_resolver(&self) -> Result<Vec<u8>> {
        let excludes = minify::excludes(self.pipeline.config()?, self.scope()?, "js");
        let excludes = serde_json::to_string(&excludes)?;
        Ok(include_str!("min_resolver.js")
            .replace("/* patterns */ []", &excludes)
            .into_bytes())
    }
}
