//! A few of a package's files, for comparing what we make with what the shop's PHP makes.

use std::rc::Rc;

use super::inventory::Inventory;
use crate::assets::asset::{Asset, extension};
use crate::assets::package::Package;
use crate::assets::pipeline::Pipeline;
use crate::assets::recipe::Recipe;
use crate::assets::{fallback, locale, requirejs, translation};
use crate::error::{Context, Result};
use crate::files::Watch;
use crate::shop::{Scope, Theme};

/// The stylesheets that take longest to compile, and that nearly every page links to.
const MAIN_STYLESHEETS: [&str; 3] = ["css/styles-m.css", "css/styles-l.css", "css/styles.css"];

/// One static file of one theme and locale.
pub(crate) struct Sample<'a> {
    package: Rc<Package<'a>>,
    asset: Asset,
    /// As `static.php` is asked for it.
    pub(crate) resource: String,
}

impl<'a> Pipeline<'a> {
    /// Up to `count` files with the extension `kind`, in the locale of `scope`: the main ones,
    /// and then others spread over the package.
    pub(crate) fn samples(
        &'a self,
        theme: &'a Theme,
        scope: Scope,
        kind: &str,
        count: usize,
    ) -> Result<Vec<Sample<'a>>> {
        let locale = self.config()?.get(scope, locale::SETTING);
        let package = Package::new(self, theme, locale.unwrap_or(locale::DEFAULT))?;
        // No two minifiers give the same bytes.
        let package = Rc::new(package.unminified());
        let mut others = Inventory::of(&package)?.outputs();
        // Only a page makes the joined file; `static.php` sends one of its parts.
        others.retain(|path, _| extension(path) == kind && path != requirejs::CONFIG);
        let mut assets: Vec<_> = match kind {
            "js" => vec![Asset::new(None, translation::DICTIONARY)],
            _ => Vec::from_iter(
                MAIN_STYLESHEETS
                    .iter()
                    .filter_map(|path| others.remove(*path)),
            ),
        };
        let step = others.len() / count.saturating_sub(assets.len()).max(1);
        assets.extend(others.into_values().step_by(step.max(1)));
        let sample = |asset: Asset| Sample {
            resource: format!("{}/{}", package.path, asset.path()),
            package: package.clone(),
            asset,
        };
        Ok(assets.into_iter().take(count).map(sample).collect())
    }
}

impl Sample<'_> {
    /// The file as we make it, from its sources and unminified. Nothing is published.
    pub(crate) fn make(&self) -> Result<Vec<u8>> {
        let find = |asset: &Asset| fallback::find(&self.package, asset, &mut Watch::default());
        let recipe = Recipe::of(&self.package, &self.asset, find)?;
        let recipe = recipe.context(|| "no theme, module or library has it")?;
        recipe.make(&self.package, &mut Watch::default())
    }
}
