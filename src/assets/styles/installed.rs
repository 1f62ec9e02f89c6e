//! How the shop's own release of Magento compiles LESS.
//!
//! This is read from its code, not told by its version: patches and forks change each on its own.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::assets::pipeline::Pipeline;
use crate::error::{Error, Result};
use crate::files;
use crate::php::Value;
use crate::shop::Mode;
use portico_less::{Dialect, Options};

const LESS_PHP_VERSION: &str = "vendor/wikimedia/less.php/lib/Less/Version.php";
/// Both in `magento/framework`.
const ADAPTER: &str = "Css/PreProcessor/Adapter/Less/Processor.php";
const IMPORTER: &str = "Css/PreProcessor/Instruction/MagentoImport.php";
/// A key of the deployment config.
const ONLY_ENABLED: &str = "static_content_only_enabled_modules";

#[derive(Serialize, Deserialize)]
struct Installed {
    less_php: Option<String>,
    always_divides: bool,
    knows_only_enabled: bool,
}

impl Pipeline<'_> {
    pub(super) fn less_options(&self) -> Result<Options> {
        let installed = self.installed()?;
        let dialect = match &installed.less_php {
            None => Dialect::default(),
            Some(release) => Dialect::of_release(release).ok_or_else(|| {
                Error::unsure(format!("Portico does not match less.php {release}"))
            })?,
        };
        let is_developer = self.mode == Mode::Developer;
        Ok(Options {
            dialect,
            compress: !is_developer,
            source_map: is_developer && self.shop.settings().flag("source_maps", false)?,
            always_divides: installed.always_divides,
        })
    }

    /// Otherwise a theme's styles for a module are imported even if it is not installed.
    pub(super) fn imports_only_enabled_modules(&self) -> Result<bool> {
        let is_set = self
            .shop
            .config()?
            .at(ONLY_ENABLED)
            .is_some_and(Value::is_truthy);
        Ok(is_set && self.installed()?.knows_only_enabled)
    }

    fn installed(&self) -> Result<Arc<Installed>> {
        let framework = self.components.library("magento/framework");
        self.shop.memo("less-setup", framework, |watch| {
            let mut squeezed = |path: &Path| -> Result<Option<String>> {
                watch.add(path);
                let code = files::text::read(path)?;
                Ok(code.map(|code| code.replace('"', "'").split_whitespace().collect()))
            };
            let version = squeezed(&self.shop.root().join(LESS_PHP_VERSION))?;
            let mut class =
                |file| framework.map_or(Ok(None), |found| squeezed(&found.path.join(file)));
            let adapter = class(ADAPTER)?.unwrap_or_default();
            Ok(Installed {
                less_php: version.map(|code| {
                    let constant = code.split_once("constversion=").unwrap_or_default().1;
                    constant.split('\'').nth(1).unwrap_or("?").to_owned()
                }),
                always_divides: ["'math'=>'always'", "'strictMath'=>false"]
                    .iter()
                    .any(|option| adapter.contains(option)),
                knows_only_enabled: class(IMPORTER)?.is_none_or(|code| code.contains(ONLY_ENABLED)),
            })
        })
    }
}
