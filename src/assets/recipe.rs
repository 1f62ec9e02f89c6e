//! Decides how an asset is made, and makes it.

use std::path::PathBuf;

use super::asset::{Asset, extension, is_php};
use super::minify::{self, is_minified};
use super::pipeline::Package;
use super::styles::Stylesheet;
use super::{fallback, requirejs, translation};
use crate::error::Result;
use crate::files::Watch;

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

impl Package<'_> {
    /// How `asset` is made, if it exists. `find` is the fallback, or something that knows its result.
    pub(super) fn recipe(
        &self,
        asset: &Asset,
        mut find: impl FnMut(&Asset) -> Option<PathBuf>,
    ) -> Result<Option<Recipe>> {
        let is_top = asset.module.is_none();
        Ok(match extension(&asset.file).to_ascii_lowercase().as_str() {
            "js" => self.script_recipe(asset, find)?,
            "css" => self.stylesheet(asset, find)?.map(Recipe::Stylesheet),
            "less" => find(asset).map(|source| Recipe::Less(asset.clone(), source)),
            "json" if is_top && asset.file == translation::DICTIONARY => Some(Recipe::Dictionary),
            _ if is_php(&asset.file) => None,
            _ => find(asset).map(Recipe::Copy),
        })
    }

    /// The same for a file that is asked for by its published name.
    ///
    /// A script without `.min` is then sent as it is. That spares the most common request the
    /// config, and under CGI a connection to the database.
    pub(super) fn recipe_by_name(
        &self,
        asset: &Asset,
        mut find: impl FnMut(&Asset) -> Option<PathBuf>,
    ) -> Result<Option<Recipe>> {
        let file = asset.file.as_str();
        if extension(file) != "js" || is_minified(file) || GENERATED.contains(&file) {
            return self.recipe(asset, find);
        }
        self.pipeline.require_dictionary_strategy()?;
        Ok(find(asset).map(Recipe::Copy))
    }

    /// Adds to `watch` whatever a stylesheet is made from.
    pub(super) fn make(&self, recipe: &Recipe, watch: &mut Watch) -> Result<Vec<u8>> {
        match recipe {
            Recipe::Copy(source) => fallback::read(source),
            Recipe::MinifiedScript(source) => fallback::read(source).map(minify::script),
            Recipe::Stylesheet(sheet) => Ok(sheet.finish(self.css(sheet, watch)?)),
            Recipe::Less(asset, source) => self.preprocessed_less(asset, source, watch),
            Recipe::RequireJsConfig => self.minified_if_on(self.requirejs_config()?),
            Recipe::MinResolver => self.minified_if_on(self.min_resolver()?),
            Recipe::Dictionary => self.dictionary(),
        }
    }

    /// Where a deploy puts `asset`, relative to the package.
    pub(super) fn published_path(&self, asset: &Asset) -> Result<String> {
        // Exclude patterns are matched against the path from the top of `pub/static`.
        let path = format!("{}/{}", self.path, asset.path());
        Ok(self.minification()?.add_sign(&path)[self.path.len() + 1..].to_owned())
    }

    /// The source of a script or stylesheet, and whether it is still to be minified.
    ///
    /// Where minification is on, a ready-made `.min` file anywhere in the fallback comes first.
    pub(super) fn minifiable_source(
        &self,
        asset: &Asset,
        find: &mut impl FnMut(&Asset) -> Option<PathBuf>,
    ) -> Result<(Option<PathBuf>, bool)> {
        let minification = self.minification()?;
        let signed = minification.add_sign(&asset.file);
        let source = find(&asset.sibling(&*signed))
            .or_else(|| find(&asset.sibling(minification.without_sign(&signed)?)));
        let minify = minification.is_on(extension(&asset.file))
            && is_minified(&self.published_path(asset)?)
            && !source
                .iter()
                .any(|path| is_minified(&path.to_string_lossy()));
        Ok((source, minify))
    }

    fn script_recipe(
        &self,
        asset: &Asset,
        mut find: impl FnMut(&Asset) -> Option<PathBuf>,
    ) -> Result<Option<Recipe>> {
        self.pipeline.require_dictionary_strategy()?;
        let unsigned = self.minification()?.without_sign(&asset.file);
        match (&asset.module, unsigned.as_deref().unwrap_or(&asset.file)) {
            (None, requirejs::CONFIG) => return Ok(Some(Recipe::RequireJsConfig)),
            (None, requirejs::MIN_RESOLVER) => return Ok(Some(Recipe::MinResolver)),
            _ => {}
        }
        Ok(match self.minifiable_source(asset, &mut find)? {
            (source, true) => source.map(Recipe::MinifiedScript),
            (source, false) => source.map(Recipe::Copy),
        })
    }

    fn minified_if_on(&self, script: Vec<u8>) -> Result<Vec<u8>> {
        Ok(match self.minification()?.is_on("js") {
            true => minify::script(script),
            false => script,
        })
    }
}
