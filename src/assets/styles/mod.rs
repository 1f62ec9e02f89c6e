//! Stylesheets: taken from a CSS file or compiled from LESS, then given URLs that a browser can use.

mod collect;
mod compile;
mod imports;
mod installed;
pub(super) mod urls;

use std::path::{Path, PathBuf};

use super::asset::{Asset, relative_url};
use super::pipeline::Package;
use super::{fallback, minify, text};
use crate::error::{Error, Result};
use crate::files::Watch;
use crate::shop::{Mode, Scope};
use compile::Compilation;
pub(super) use compile::Sheets;

/// Where a stylesheet comes from. At least one of the two sources exists.
#[derive(Hash)]
pub(super) struct Stylesheet {
    pub(super) asset: Asset,
    pub(super) css: Option<PathBuf>,
    /// Compiled if `css` is missing or blank.
    pub(super) less: Option<Asset>,
    minify: bool,
}

impl Stylesheet {
    /// The last step, after which URLs can no longer be told by their spelling.
    pub(super) fn finish(&self, css: Vec<u8>) -> Vec<u8> {
        match self.minify {
            true => minify::stylesheet(css),
            false => css,
        }
    }
}

impl Package<'_> {
    pub(super) fn stylesheet(
        &self,
        asset: &Asset,
        mut find: impl FnMut(&Asset) -> Option<PathBuf>,
    ) -> Result<Option<Stylesheet>> {
        let (css, minify) = self.minifiable_source(asset, &mut find)?;
        let stem = match self.minification()?.is_on("css") {
            true => asset.file.replace(".min.", "."),
            false => asset.file.clone(),
        };
        let stem = stem.rsplit_once('.').unwrap_or_default().0;
        let less = Some(asset.sibling(format!("{stem}.less"))).filter(|less| find(less).is_some());
        Ok((css.is_some() || less.is_some()).then(|| Stylesheet {
            asset: asset.clone(),
            css,
            less,
            minify,
        }))
    }

    /// The stylesheet, not yet minified.
    pub(super) fn css(&self, sheet: &Stylesheet, watch: &mut Watch) -> Result<Vec<u8>> {
        self.css_within(sheet, &[], watch)
    }

    /// `outer` are the LESS files whose compilation is waiting for this one, which they import.
    fn css_within(
        &self,
        sheet: &Stylesheet,
        outer: &[&Asset],
        watch: &mut Watch,
    ) -> Result<Vec<u8>> {
        let source = sheet.css.as_ref().inspect(|path| _ = watch.add(path));
        let mut css = source.map_or(Ok(Vec::new()), |path| fallback::read(path))?;
        if let Some(less) = &sheet.less
            && text::trim_end(&css).is_empty()
        {
            self.require_compilation_on_server()?;
            css = compile::compile(self, less, outer, watch)?;
        }
        let theme = self.theme().full_path();
        let css = urls::rewrite(css, |path| urls::expand_variables(path, &theme));
        let minification = self.minification()?;
        Ok(urls::rewrite(css, |path| {
            let target = Asset::from_module_notation(path)?;
            Some(self.url_between(&sheet.asset, &target, minification))
        }))
    }

    pub(super) fn preprocessed_less(
        &self,
        asset: &Asset,
        source: &Path,
        watch: &mut Watch,
    ) -> Result<Vec<u8>> {
        Compilation::new(self, &[], imports::Lines::AsMagento, watch).preprocessed(asset, source)
    }

    fn url_between(&self, from: &Asset, to: &Asset, minification: &minify::Minification) -> String {
        let [from, to] = [from, to].map(|asset| format!("{}/{}", self.path, asset.path()));
        relative_url(&from, &minification.add_sign(&to))
    }

    fn require_compilation_on_server(&self) -> Result<()> {
        const WORKFLOW: &str = "dev/front_end_development_workflow/type";
        let workflow = self.pipeline.config()?.get(Scope::Default, WORKFLOW);
        if self.pipeline.mode != Mode::Production && workflow == Some("client_side_compilation") {
            let reason = format!("{WORKFLOW} asks for LESS to be compiled in the browser");
            return Err(Error::unsure(reason));
        }
        Ok(())
    }
}
