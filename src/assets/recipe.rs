//! Decides how an asset is made, and makes it.

use std::path::PathBuf;

use super::asset::{Asset, extension, is_php};
use super::doubt::Doubt;
use super::minify::{self, is_minified};
use super::package::Package;
use super::styles::{self, Stylesheet};
use super::{fallback, requirejs, translation};
use crate::error::Result;
use crate::files::Watch;
use crate::shop::Part;

/// The files at the top of every package that have no single source.
pub(super) const GENERATED: [&str; 3] = [
    requirejs::CONFIG,
    requirejs::MIN_RESOLVER,
    translation::DICTIONARY,
];

pub(super) enum Recipe {
    /// A source file as it is.
    Copy(PathBuf),
    MinifiedScript(PathBuf),
    Stylesheet(Stylesheet),
    /// A LESS file with its imports resolved, for a compiler in the browser.
    Less(Asset, PathBuf),
    RequireJsConfig,
    MinResolver,
    Dictionary,
}

impl Recipe {
    /// How `asset` is made, if it exists. `find` is the fallback, or something that knows its result.
    pub(super) fn of(
        package: &Package,
        asset: &Asset,
        mut find: impl FnMut(&Asset) -> Option<PathBuf>,
    ) -> Result<Option<Self>> {
        let is_top = asset.module.is_none();
        Ok(match extension(&asset.file).to_ascii_lowercase().as_str() {
            "js" => Self::of_script(package, asset, find)?,
            "css" => Stylesheet::of(package, asset, find)?.map(Self::Stylesheet),
            "less" => find(asset).map(|source| Self::Less(asset.clone(), source)),
            "json" if is_top && asset.file == translation::DICTIONARY => Some(Self::Dictionary),
            _ if is_php(&asset.file) => None,
            _ => find(asset).map(Self::Copy),
        })
    }

    /// The same for a file that is asked for by its published name.
    ///
    /// A script without `.min` is then sent as it is. That spares the most common request the
    /// config, and under CGI a connection to the database.
    pub(super) fn by_name(
        package: &Package,
        asset: &Asset,
        mut find: impl FnMut(&Asset) -> Option<PathBuf>,
    ) -> Result<Option<Self>> {
        let file = asset.file.as_str();
        if extension(file) != "js" || is_minified(file) || GENERATED.contains(&file) {
            return Self::of(package, asset, find);
        }
        translation::require_dictionary_strategy(package.pipeline)?;
        Ok(find(asset).map(Self::Copy))
    }

    fn of_script(
        package: &Package,
        asset: &Asset,
        mut find: impl FnMut(&Asset) -> Option<PathBuf>,
    ) -> Result<Option<Self>> {
        translation::require_dictionary_strategy(package.pipeline)?;
        let unsigned = package.minification()?.without_sign(&asset.file);
        match (&asset.module, unsigned.as_deref().unwrap_or(&asset.file)) {
            (None, requirejs::CONFIG) => return Ok(Some(Self::RequireJsConfig)),
            (None, requirejs::MIN_RESOLVER) => return Ok(Some(Self::MinResolver)),
            _ => {}
        }
        Ok(match package.minifiable_source(asset, &mut find)? {
            (source, true) => source.map(Self::MinifiedScript),
            (source, false) => source.map(Self::Copy),
        })
    }

    /// Fails if an extension takes part in making this kind of file.
    pub(super) fn require_stock(&self, package: &Package) -> Result<(), Doubt> {
        let require = |part, what| {
            let outcome = package.pipeline.require(part);
            outcome.map_err(|why| Doubt::new(what, why))
        };
        let scripts = || require(Part::MinifiedScripts, "the minified scripts");
        match self {
            Self::Copy(_) => Ok(()),
            Self::MinifiedScript(_) => scripts(),
            Self::Stylesheet(Stylesheet { minify: false, .. }) | Self::Less(..) => {
                require(Part::Stylesheets, "the stylesheets")
            }
            Self::Stylesheet(_) => require(Part::Stylesheets, "the stylesheets")
                .and_then(|()| require(Part::MinifiedStylesheets, "the minified stylesheets")),
            Self::RequireJsConfig | Self::MinResolver => {
                require(Part::RequireJsConfig, requirejs::CONFIG)?;
                match package.minification().is_ok_and(|rules| rules.is_on("js")) {
                    true => scripts(),
                    false => Ok(()),
                }
            }
            Self::Dictionary => require(Part::Translations, translation::DICTIONARY),
        }
    }

    /// Whether it needs the LESS compiler for certain.
    pub(super) fn is_compiled(&self) -> bool {
        matches!(self, Self::Stylesheet(Stylesheet { css: None, .. }))
    }

    /// Adds to `watch` whatever a stylesheet is made from.
    pub(super) fn make(&self, package: &Package, watch: &mut Watch) -> Result<Vec<u8>> {
        let minified_if_on = |script| {
            Ok(match package.minification()?.is_on("js") {
                true => minify::script(script),
                false => script,
            })
        };
        match self {
            Self::Copy(source) => fallback::read(source),
            Self::MinifiedScript(source) => fallback::read(source).map(minify::script),
            Self::Stylesheet(sheet) => Ok(sheet.finish(styles::css(package, sheet, watch)?)),
            Self::Less(asset, source) => styles::preprocessed_less(package, asset, source, watch),
            Self::RequireJsConfig => minified_if_on(requirejs::config(package)?),
            Self::MinResolver => minified_if_on(requirejs::min_resolver(package)?),
            Self::Dictionary => translation::dictionary(package),
        }
    }
}
