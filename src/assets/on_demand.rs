//! One static file for one request: finding it, making it, and publishing it.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bytes::Bytes;

use super::asset::{Asset, has_extension, is_php};
use super::doubt::Doubt;
use super::package::Package;
use super::pipeline::Pipeline;
use super::recipe::Recipe;
use super::resource::{Resource, not_found};
use super::styles::{self, Stylesheet};
use super::{fallback, locale};
use crate::error::{Error, Result};
use crate::files::{Lock, Watch, atomic};
use crate::shop::{Dir, Part, Theme};

/// Longer than a stylesheet may take to compile.
const LOCK_TIMEOUT: Duration = Duration::from_secs(35);

/// What a resource turned out to be.
pub(crate) enum StaticFile {
    OnDisk(PathBuf),
    Made(Vec<u8>),
}

impl Pipeline<'_> {
    /// The resource as its sources are at this moment.
    pub(crate) fn fresh(&self, resource: &Resource) -> Result<StaticFile> {
        let (package, recipe) = self.resolve(resource)?;
        produce(&package, recipe)
    }

    /// The same, also put where the web server finds it from now on. The visitor gets the file even
    /// if that fails.
    pub(crate) fn published(&self, resource: &Resource) -> Result<StaticFile> {
        let (package, recipe) = self.resolve(resource)?;
        let folder = self.shop.dir(Dir::Static).join(&package.path);
        let target = folder.join(&resource.file);
        // The source is known not to be PHP, so a link to it need not be resolved.
        if let Recipe::Copy(source) = &recipe
            && target.read_link().is_ok_and(|linked| linked == *source)
        {
            return produce(&package, recipe);
        }
        let _lock = (!matches!(recipe, Recipe::Copy(_))).then(|| {
            let job = ("publish", resource.path.as_bytes());
            Lock::take(&self.shop.lock_file(), job, LOCK_TIMEOUT)
        });
        if target.is_file() && !leads_to_php(&target) {
            return Ok(StaticFile::OnDisk(target));
        }
        let file = produce(&package, recipe)?;
        let publish = || match (linked_folder(&folder, &resource.file), &file) {
            (Some(link), _) => Err(Error::new(format!("{} is a symlink", link.display()))),
            (None, StaticFile::OnDisk(source)) => atomic::symlink(source, &target),
            (None, StaticFile::Made(bytes)) => atomic::write(&target, bytes),
        };
        if let Err(error) = publish() {
            let warning = format!("serving a static file without publishing it: {error}");
            self.shop.log_once(log::Level::Warn, &warning);
        }
        Ok(file)
    }

    /// The source of `Vendor_Module::file` in a theme, such as a placeholder image.
    pub(crate) fn source(
        &self,
        theme: &Theme,
        locale: &str,
        reference: &str,
    ) -> Result<Option<PathBuf>> {
        let asset = Asset::from_module_notation(reference).unwrap_or(Asset::new(None, reference));
        let package = Package::new(self, theme, locale)?;
        Ok(fallback::find(&package, &asset, &mut Watch::default()))
    }

    fn resolve<'a>(&'a self, resource: &'a Resource) -> Result<(Package<'a>, Recipe)> {
        let Resource {
            area,
            theme,
            locale,
            file,
            ..
        } = resource;
        let theme = (self.themes().get(area, theme))
            .ok_or_else(|| not_found(format!("no theme {area}/{theme} is registered")))?;
        if !locale::is_stock(locale) {
            let reason = format!("{locale:?} is not one of Magento's locales");
            let may_be_added = locale::is_well_formed(locale);
            return Err(if may_be_added {
                Error::unsure(reason)
            } else {
                not_found(reason)
            });
        }
        let asset = match file.split_once('/') {
            Some((module, rest)) if self.components.is_enabled(module) => {
                Asset::new(Some(module), rest)
            }
            _ => Asset::new(None, file),
        };
        if has_extension(file, "css") {
            // An extension may make one from a source that we know nothing of.
            self.require(Part::Stylesheets)?;
        }
        let package = Package::new(self, theme, locale)?;
        let find = |asset: &Asset| {
            let source = fallback::find(&package, asset, &mut Watch::default());
            source.filter(|source| !leads_to_php(source))
        };
        let missing = || not_found(format!("no theme, module or library has {}", resource.path));
        let recipe = Recipe::by_name(&package, &asset, find)?.ok_or_else(missing)?;
        recipe.require_stock(&package).map_err(Doubt::into_error)?;
        Ok((package, recipe))
    }
}

fn produce(package: &Package, recipe: Recipe) -> Result<StaticFile> {
    let made = match &recipe {
        Recipe::Copy(source) => return Ok(StaticFile::OnDisk(source.clone())),
        Recipe::Stylesheet(sheet) if recipe.is_compiled() => compiled(package, sheet, &recipe)?,
        _ => recipe.make(package, &mut Watch::default())?,
    };
    Ok(match recipe {
        Recipe::Stylesheet(Stylesheet {
            css: Some(source), ..
        }) if fallback::read(&source)? == made => StaticFile::OnDisk(source),
        _ => StaticFile::Made(made),
    })
}

/// Compiles only if a source has changed since the last time.
fn compiled(package: &Package, sheet: &Stylesheet, recipe: &Recipe) -> Result<Vec<u8>> {
    let config = package.pipeline.config()?;
    let mut scopes = config.scopes();
    let is_in_use = package.locale == locale::DEFAULT
        || scopes.any(|scope| config.get(scope, locale::SETTING) == Some(&package.locale));
    // All other locales share a place, or a visitor could fill memory by trying each.
    let place = if is_in_use { &package.locale } else { "other" };
    let less = sheet.less.as_ref().unwrap_or(&sheet.asset).path();
    let name = format!("css/{}/{place}/{less}", package.theme().full_path());
    let inputs = (sheet, styles::inputs(package)?);
    let make = |watch: &mut Watch| recipe.make(package, watch).map(Bytes::from);
    Ok(package.pipeline.shop.memo(&name, inputs, make)?.to_vec())
}

fn leads_to_php(path: &Path) -> bool {
    path.is_symlink() && fs::canonicalize(path).is_ok_and(|real| is_php(&real.to_string_lossy()))
}

/// Magento publishes a folder that is asked for as a symlink. Writing there would change the sources.
fn linked_folder(package: &Path, file: &str) -> Option<PathBuf> {
    let mut folders = file
        .match_indices('/')
        .map(|(end, _)| package.join(&file[..end]));
    folders.find(|folder| folder.is_symlink())
}
