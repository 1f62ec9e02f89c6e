//! Makes all that has changed in one package.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::folder::{Content, Folder};
use super::inventory::Inventory;
use super::{Kind, Run, bundle, lost_urls};
use crate::assets::asset::Asset;
use crate::assets::listing::fingerprint;
use crate::assets::pipeline::Package;
use crate::assets::recipe::{GENERATED, Recipe};
use crate::assets::styles::Stylesheet;
use crate::assets::{fallback, text};
use crate::error::{Context, Result};
use crate::files::Watch;

/// A stylesheet as it was made for one package, which the theme's other locales can take over.
pub(super) struct Css {
    text: Vec<u8>,
    sources: Watch,
    /// The only thing in `text` that can name the locale.
    scratch_folder: String,
}

struct Task {
    path: String,
    recipe: Recipe,
    /// The version of the last source that was found for it.
    version: u64,
}

struct Preparation<'a> {
    run: &'a Run<'a>,
    package: &'a Package<'a>,
    inventory: Inventory,
    outputs: BTreeMap<String, Asset>,
    folder: Folder,
}

pub(super) fn prepare(run: &Run, package: &Package) -> Result<Folder> {
    let inventory = Inventory::of(package)?;
    let live = run.out.join(&package.path);
    let preparation = Preparation {
        folder: Folder::open(run.pipeline.shop, &package.path, live, run.hashes_scripts)?,
        outputs: inventory.outputs(),
        run,
        package,
        inventory,
    };
    preparation.make_all()?;
    let mut folder = preparation.folder;
    let has_scripts = !run.skips(Kind::JavaScript);
    if has_scripts && run.options.bundles {
        bundle::prepare(run, package, &folder)?;
    }
    folder.finish(|path| !is_skipped(run, path));
    Ok(folder)
}

fn is_skipped(run: &Run, path: &str) -> bool {
    let kind = if GENERATED.contains(&path) {
        Some(Kind::JavaScript)
    } else {
        Kind::of(path)
    };
    kind.is_some_and(|kind| run.skips(kind))
}

impl Preparation<'_> {
    fn make_all(&self) -> Result<()> {
        let tasks = self.tasks()?;
        let is_compiled =
            |task: &Task| matches!(&task.recipe, Recipe::Stylesheet(sheet) if sheet.css.is_none());
        let (compiled, others): (Vec<_>, Vec<_>) = tasks.into_iter().partition(is_compiled);
        let styles = match self.run.skips(Kind::Css) {
            true => Styles::default(),
            false => Styles::of(self)?,
        };
        let make = |task: &Task| self.make(task, &styles).context(|| &task.path);
        // The few slow tasks start first, and are spread over the threads one by one.
        let (slow, quick) = rayon::join(
            || self.run.for_each(&compiled, make),
            || self.run.for_each(&others, make),
        );
        slow.and(quick)
    }

    fn tasks(&self) -> Result<Vec<Task>> {
        let generated = GENERATED.map(|name| Asset::new(None, name));
        let mut tasks = BTreeMap::new();
        for asset in self.outputs.values().chain(&generated) {
            let path = self.package.published_path(asset)?;
            if is_skipped(self.run, &path) {
                continue;
            }
            let mut version = 0;
            let find = |asset: &Asset| {
                let source = self.inventory.find(asset)?;
                version = source.version;
                Some(source.path.clone())
            };
            if let Some(recipe) = self.package.recipe(asset, find)? {
                tasks.insert(
                    path.clone(),
                    Task {
                        path,
                        recipe,
                        version,
                    },
                );
            }
        }
        Ok(tasks.into_values().collect())
    }

    fn make(&self, task: &Task, styles: &Styles) -> Result<()> {
        let Task {
            path,
            recipe,
            version,
        } = task;
        let make = || self.package.make(recipe, &mut Watch::default());
        match recipe {
            Recipe::Copy(source) => {
                let inputs = fingerprint((source.as_os_str(), version));
                self.folder
                    .ensure(path, inputs, |_| Ok(Content::CopyOf(source)))
            }
            Recipe::MinifiedScript(source) => {
                let inputs = fingerprint((source.as_os_str(), version, "minified"));
                self.folder.ensure(path, inputs, |_| {
                    let script = self
                        .run
                        .minified
                        .get(source.clone(), || make().map(Arc::new))?;
                    Ok(Content::Bytes(script.to_vec()))
                })
            }
            Recipe::Stylesheet(sheet) => {
                let inputs = fingerprint((sheet, styles.inputs));
                self.folder.ensure(path, inputs, |watch| {
                    self.stylesheet(sheet, styles, watch).map(Content::Bytes)
                })
            }
            // Making these is as quick as finding out whether their many sources have changed.
            _ => {
                let bytes = make()?;
                self.folder
                    .ensure(path, fingerprint(&bytes), |_| Ok(Content::Bytes(bytes)))
            }
        }
    }

    fn stylesheet(
        &self,
        sheet: &Stylesheet,
        styles: &Styles,
        watch: &mut Watch,
    ) -> Result<Vec<u8>> {
        let key = (styles.shared_by.clone(), sheet.asset.clone());
        let made = self.run.stylesheets.get(key, || {
            let mut watch = Watch::default();
            let text = self.package.css(sheet, &mut watch)?;
            // The inventory's shape already covers what was looked for in vain.
            let sources = watch.without_absent();
            Ok(Arc::new(Css {
                text,
                sources,
                scratch_folder: self.package.scratch_folder(),
            }))
        })?;
        watch.extend(&made.sources);
        let own_folder = self.package.scratch_folder();
        let css = text::replace(
            &made.text,
            made.scratch_folder.as_bytes(),
            own_folder.as_bytes(),
        );
        let path = sheet.asset.path();
        let css = lost_urls::redirect(&css, &path, self.package, &self.inventory, &self.outputs)?;
        Ok(sheet.finish(css))
    }
}

/// What all the stylesheets of a package have in common.
#[derive(Default)]
struct Styles {
    inputs: u64,
    /// The theme, if its other locales get the same stylesheets; else the package.
    shared_by: String,
}

impl Styles {
    fn of(
        Preparation {
            package, inventory, ..
        }: &Preparation,
    ) -> Result<Self> {
        let (mut localized, mut shape) =
            (inventory.has_localized_styles(), vec![inventory.shape()]);
        // A theme's styles for a disabled module are imported, although not deployed.
        for theme in &package.lineage {
            for name in fallback::module_folders(&theme.path)? {
                let files = package
                    .pipeline
                    .listing(&theme.path.join(&name).join("web"))?;
                let names: Vec<_> = files.iter().map(|file| &file.name).collect();
                localized |= names
                    .iter()
                    .any(|name| name.starts_with("i18n/") && name.ends_with(".less"));
                shape.push(fingerprint((name, names)));
            }
        }
        Ok(Self {
            inputs: fingerprint((package.stylesheet_inputs()?, shape)),
            shared_by: if localized {
                package.path.clone()
            } else {
                package.theme().full_path()
            },
        })
    }
}
