//! How the shop's own release of Magento makes static files.
//!
//! This is read from its code, not told by its version: patches and forks change each on its own.

use std::path::PathBuf;
use std::sync::Arc;

use portico_less::{Dialect, Options};
use serde::{Deserialize, Serialize};

use super::minify::TemplateRules;
use super::pipeline::Pipeline;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{self, Watch};
use crate::php::Value;
use crate::shop::Mode;

const LESS_PHP_VERSION: &str = "vendor/wikimedia/less.php/lib/Less/Version.php";
/// These three are in `magento/framework`.
const ADAPTER: &str = "Css/PreProcessor/Adapter/Less/Processor.php";
const IMPORTER: &str = "Css/PreProcessor/Instruction/MagentoImport.php";
const TEMPLATE_MINIFIER: &str = "View/Template/Html/Minifier.php";
/// In `Magento_Deploy`.
const DEPLOYER: &str = "Service/DeployPackage.php";
/// A key of the deployment config.
const ONLY_ENABLED: &str = "static_content_only_enabled_modules";

#[derive(Serialize, Deserialize)]
struct LessSetup {
    less_php: Option<String>,
    always_divides: bool,
    knows_only_enabled: bool,
}

impl Pipeline<'_> {
    /// Why all LESS is left to PHP whatever the extensions do, if it is.
    pub(crate) fn doubt_of_compiler(&self) -> Option<Error> {
        let error = less_options(self).err();
        error.filter(|error| error.kind() == ErrorKind::Unsure)
    }
}

pub(super) fn less_options(pipeline: &Pipeline) -> Result<Options> {
    let setup = less_setup(pipeline)?;
    let dialect = match &setup.less_php {
        None => Dialect::default(),
        Some(release) => Dialect::of_release(release)
            .ok_or_else(|| Error::unsure(format!("Portico does not match less.php {release}")))?,
    };
    let is_developer = pipeline.mode == Mode::Developer;
    Ok(Options {
        dialect,
        compress: !is_developer,
        source_map: is_developer && pipeline.shop.settings().source_maps.get()?,
        always_divides: setup.always_divides,
    })
}

/// Otherwise a theme's styles for a module are imported even if it is not installed.
pub(super) fn imports_only_enabled_modules(pipeline: &Pipeline) -> Result<bool> {
    let setting = pipeline.shop.config()?.at(ONLY_ENABLED);
    Ok(setting.is_some_and(Value::is_truthy) && less_setup(pipeline)?.knows_only_enabled)
}

pub(super) fn template_rules(pipeline: &Pipeline) -> Result<TemplateRules> {
    let path = in_framework(pipeline, TEMPLATE_MINIFIER);
    match path.map_or(Ok(None), |path| files::text::read_bytes(&path))? {
        None => Ok(TemplateRules::default()),
        Some(code) => TemplateRules::of(&code).ok_or_else(|| {
            Error::unsure(format!("Portico does not match this {TEMPLATE_MINIFIER}"))
        }),
    }
}

/// Before 2.4.7, a deploy leaves such a stylesheet out and goes on.
pub(super) fn stops_at_a_broken_stylesheet(pipeline: &Pipeline) -> Result<bool> {
    let module = pipeline.components.module("Magento_Deploy");
    let path = module.map(|module| module.path.join(DEPLOYER));
    Ok(squeezed(path, &mut Watch::default())?.is_none_or(|code| code.contains("thrownew")))
}

fn less_setup(pipeline: &Pipeline) -> Result<Arc<LessSetup>> {
    let shop = pipeline.shop;
    let framework = pipeline.components.library("magento/framework");
    shop.memo("less-setup", framework, |watch| {
        let version = squeezed(Some(shop.root().join(LESS_PHP_VERSION)), watch)?;
        let adapter = squeezed(in_framework(pipeline, ADAPTER), watch)?.unwrap_or_default();
        let importer = squeezed(in_framework(pipeline, IMPORTER), watch)?;
        Ok(LessSetup {
            less_php: version.map(|code| {
                let constant = code.split_once("constversion=").unwrap_or_default().1;
                constant.split('\'').nth(1).unwrap_or("?").to_owned()
            }),
            always_divides: ["'math'=>'always'", "'strictMath'=>false"]
                .iter()
                .any(|option| adapter.contains(option)),
            knows_only_enabled: importer.is_none_or(|code| code.contains(ONLY_ENABLED)),
        })
    })
}

fn in_framework(pipeline: &Pipeline, file: &str) -> Option<PathBuf> {
    let framework = pipeline.components.library("magento/framework")?;
    Some(framework.path.join(file))
}

/// The code of a file, with single quotes and without white space.
fn squeezed(path: Option<PathBuf>, watch: &mut Watch) -> Result<Option<String>> {
    let Some(path) = path else { return Ok(None) };
    watch.add(&path);
    let code = files::text::read(&path)?;
    Ok(code.map(|code| code.replace('"', "'").split_whitespace().collect()))
}
