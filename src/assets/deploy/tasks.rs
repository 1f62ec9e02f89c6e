//! The files that a package is to hold, and their content.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::inventory::Inventory;
use super::lost_urls;
use super::options::Options;
use crate::assets::asset::{Asset, has_extension};
use crate::assets::doubt::{Doubt, unsure};
use crate::assets::listing::fingerprint;
use crate::assets::package::Package;
use crate::assets::recipe::{GENERATED, Recipe};
use crate::assets::shared::Shared;
use crate::assets::styles::{self, Stylesheet};
use crate::assets::{fallback, installed, text};
use crate::error::{Error, Result};
use crate::files::Watch;

/// One file of a package.
pub(super) struct Task {
    pub(super) path: String,
    pub(super) asset: Asset,
    pub(super) recipe: Recipe,
    /// The version of the last source that was found for it.
    pub(super) version: u64,
}

/// What one package has made and others can take over.
#[derive(Default)]
pub(super) struct Reused {
    /// By [`Styles::shared_by`].
    stylesheets: Shared<(String, Asset), Result<Arc<Css>>>,
    minified: Shared<PathBuf, Result<Arc<Vec<u8>>>>,
}

struct Css {
    text: Vec<u8>,
    sources: Watch,
    /// The only thing in `text` that can name the locale.
    scratch_folder: String,
}

/// What all the stylesheets of a package have in common.
pub(super) struct Styles {
    pub(super) inputs: u64,
    /// The theme, if its other locales get the same stylesheets; else the package.
    pub(super) shared_by: String,
}

pub(super) struct Tasks<'a> {
    pub(super) package: &'a Package<'a>,
    reused: &'a Reused,
    inventory: Inventory,
    outputs: BTreeMap<String, Asset>,
    styles: OnceLock<Result<Styles>>,
}

impl<'a> Tasks<'a> {
    pub(super) fn of(package: &'a Package, reused: &'a Reused) -> Result<Self> {
        let inventory = Inventory::of(package).map_err(unsure)?;
        Ok(Self {
            package,
            reused,
            outputs: inventory.outputs(),
            inventory,
            styles: OnceLock::new(),
        })
    }

    pub(super) fn list(&self, options: &Options) -> Result<Vec<Task>> {
        let generated = GENERATED.map(|name| Asset::new(None, name));
        let mut tasks = BTreeMap::new();
        for asset in self.outputs.values().chain(&generated) {
            let path = self.package.published_path(asset)?;
            if options.skips_file(&path) {
                continue;
            }
            let mut version = 0;
            let find = |asset: &Asset| {
                let source = self.inventory.find(asset)?;
                version = source.version;
                Some(source.path.clone())
            };
            if let Some(recipe) = Recipe::of(self.package, asset, find)? {
                let task = Task {
                    path: path.clone(),
                    asset: asset.clone(),
                    recipe,
                    version,
                };
                tasks.insert(path, task);
            }
        }
        Ok(tasks.into_values().collect())
    }

    /// The source of each script, by the path that it has without minification.
    pub(super) fn scripts(&self) -> Vec<(String, PathBuf)> {
        (self.outputs.iter())
            .filter(|(path, _)| has_extension(path, "js"))
            .filter_map(|(path, asset)| {
                Some((path.clone(), self.inventory.find(asset)?.path.clone()))
            })
            .collect()
    }

    /// Fails for a file that Magento must make instead.
    pub(super) fn make(&self, task: &Task, watch: &mut Watch) -> Result<Vec<u8>, Doubt> {
        if task.recipe.is_compiled() {
            installed::less_options(self.package.pipeline)
                .map_err(|why| Doubt::new("the stylesheets that are compiled", why))?;
        }
        let make = |watch: &mut Watch| task.recipe.make(self.package, watch);
        let made = match &task.recipe {
            Recipe::Stylesheet(sheet) => self.stylesheet(sheet, watch),
            Recipe::MinifiedScript(source) => (self.reused.minified)
                .get(source.clone(), || make(watch).map(Arc::new))
                .map(|script| script.to_vec()),
            _ => make(watch),
        };
        made.map_err(|why| {
            let theme = self.package.theme().full_path();
            Doubt::new(format!("{} of {theme}", task.path), why)
        })
    }

    fn stylesheet(&self, sheet: &Stylesheet, watch: &mut Watch) -> Result<Vec<u8>> {
        let key = (self.styles()?.shared_by.clone(), sheet.asset.clone());
        let made = self.reused.stylesheets.get(key, || {
            let mut watch = Watch::default();
            let text = styles::css(self.package, sheet, &mut watch)?;
            // The inventory's shape already covers the files that were missing.
            let sources = watch.without_absent();
            Ok(Arc::new(Css {
                text,
                sources,
                scratch_folder: self.package.scratch_folder(),
            }))
        })?;
        watch.extend(&made.sources);
        Ok(sheet.finish(self.placed(&sheet.asset, &made.text, &made.scratch_folder)?))
    }

    /// Fits a stylesheet that was compiled in `scratch_folder` into this package.
    pub(super) fn placed(
        &self,
        asset: &Asset,
        css: &[u8],
        scratch_folder: &str,
    ) -> Result<Vec<u8>> {
        let own_folder = self.package.scratch_folder();
        let css = text::replace(css, scratch_folder.as_bytes(), own_folder.as_bytes());
        let path = asset.path();
        lost_urls::redirect(&css, &path, self.package, &self.inventory, &self.outputs)
    }

    pub(super) fn styles(&self) -> Result<&Styles> {
        let styles = self.styles.get_or_init(|| self.read_styles());
        styles.as_ref().map_err(Error::clone)
    }

    fn read_styles(&self) -> Result<Styles> {
        let package = self.package;
        let mut localized = self.inventory.has_localized_styles();
        let mut shape = vec![self.inventory.shape()];
        // A theme's styles for a disabled module are imported, although not deployed.
        for theme in &package.lineage {
            for name in fallback::module_folders(&theme.path)? {
                let web = theme.path.join(&name).join("web");
                let files = package.pipeline.listing(&web)?;
                let names: Vec<_> = files.iter().map(|file| &file.name).collect();
                localized |= names
                    .iter()
                    .any(|name| name.starts_with("i18n/") && name.ends_with(".less"));
                shape.push(fingerprint((name, names)));
            }
        }
        Ok(Styles {
            inputs: fingerprint((styles::inputs(package)?, shape)),
            shared_by: match localized {
                true => package.path.clone(),
                false => package.theme().full_path(),
            },
        })
    }
}
