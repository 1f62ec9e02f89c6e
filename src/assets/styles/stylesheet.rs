//! Where a stylesheet comes from, and what shapes it.

use std::path::PathBuf;

use super::urls;
use crate::assets::asset::{Asset, relative_url};
use crate::assets::minify::{self, Minification};
use crate::assets::package::Package;
use crate::assets::pipeline::Pipeline;
use crate::assets::{installed, listing};
use crate::error::{Error, Result};
use crate::shop::{Mode, Scope};

/// At least one of the two sources exists.
#[derive(Hash)]
pub(in crate::assets) struct Stylesheet {
    pub(in crate::assets) asset: Asset,
    pub(in crate::assets) css: Option<PathBuf>,
    /// Compiled if `css` is missing or blank.
    pub(in crate::assets) less: Option<Asset>,
    pub(in crate::assets) minify: bool,
}

impl Stylesheet {
    pub(in crate::assets) fn of(
        package: &Package,
        asset: &Asset,
        mut find: impl FnMut(&Asset) -> Option<PathBuf>,
    ) -> Result<Option<Self>> {
        let (css, minify) = package.minifiable_source(asset, &mut find)?;
        let stem = match package.minification()?.is_on("css") {
            true => asset.file.replace(".min.", "."),
            false => asset.file.clone(),
        };
        let stem = stem.rsplit_once('.').unwrap_or_default().0;
        let less = Some(asset.sibling(format!("{stem}.less"))).filter(|less| find(less).is_some());
        Ok((css.is_some() || less.is_some()).then(|| Self {
            asset: asset.clone(),
            css,
            less,
            minify,
        }))
    }

    /// Resolves the variables and the modules that URLs name.
    pub(super) fn with_urls(&self, package: &Package, css: Vec<u8>) -> Result<Vec<u8>> {
        let theme = package.theme().full_path();
        let css = urls::rewrite(css, |path| urls::expand_variables(path, &theme));
        let minification = package.minification()?;
        Ok(urls::rewrite(css, |path| {
            let target = Asset::from_module_notation(path)?;
            Some(url_between(package, &self.asset, &target, minification))
        }))
    }

    /// The last step, after which URLs can no longer be told by their spelling.
    pub(in crate::assets) fn finish(&self, css: Vec<u8>) -> Vec<u8> {
        match self.minify {
            true => minify::stylesheet(css),
            false => css,
        }
    }
}

/// A fingerprint of all that shapes a package's stylesheets, other than the files that they watch.
pub(in crate::assets) fn inputs(package: &Package) -> Result<u64> {
    let pipeline = package.pipeline;
    require_compilation_on_server(pipeline)?;
    let themes: Vec<_> = package.lineage.iter().map(|theme| &theme.path).collect();
    Ok(listing::fingerprint((
        (&package.path, themes, package.modules_with_output()?),
        (
            pipeline.components.fingerprint(),
            &pipeline.hyva.email_fallback,
        ),
        // A plain CSS file needs no compiler that we know.
        installed::less_options(pipeline).ok(),
        package.minification()?,
        installed::imports_only_enabled_modules(pipeline)?,
    )))
}

pub(in crate::assets) fn require_compilation_on_server(pipeline: &Pipeline) -> Result<()> {
    const WORKFLOW: &str = "dev/front_end_development_workflow/type";
    let workflow = pipeline.config()?.get(Scope::Default, WORKFLOW);
    if pipeline.mode != Mode::Production && workflow == Some("client_side_compilation") {
        let reason = format!("{WORKFLOW} asks for LESS to be compiled in the browser");
        return Err(Error::unsure(reason));
    }
    Ok(())
}

pub(super) fn url_between(
    package: &Package,
    from: &Asset,
    to: &Asset,
    minification: &Minification,
) -> String {
    let [from, to] = [from, to].map(|asset| format!("{}/{}", package.path, asset.path()));
    relative_url(&from, &minification.add_sign(&to))
}
