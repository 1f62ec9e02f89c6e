//! The minified `.phtml` templates, without which production mode fails where
//! `dev/template/minify_html` is on.

use std::path::PathBuf;

use rayon::prelude::*;

use super::Run;
use super::folder::{Content, Folder};
use crate::assets::listing::{self, fingerprint};
use crate::assets::{fallback, minify};
use crate::error::Result;
use crate::shop::Dir;

const EXTENSION: &str = ".phtml";

/// Those of every registered module and theme, each under its path from the shop's root.
pub(super) fn prepare(run: &Run) -> Result<Folder> {
    let shop = run.pipeline.shop;
    let live = shop.dir(Dir::ViewPreprocessed).to_owned();
    let mut folder = Folder::open(shop, "minified templates", live, false)?;
    let views = run.pipeline.components.registered_modules();
    let views = views.map(|module| module.path.join("view"));
    let themes = run.pipeline.themes().iter().map(|theme| theme.path.clone());
    let holders: Vec<PathBuf> = views.chain(themes).collect();
    let found: Result<Vec<_>> = holders.into_par_iter().map(templates_in).collect();
    let templates: Vec<_> = found?.into_iter().flatten().collect();
    run.for_each(&templates, |(source, version)| {
        let path = source
            .strip_prefix(shop.root())
            .unwrap_or(source)
            .to_string_lossy();
        folder.ensure(path.trim_start_matches('/'), fingerprint(version), |_| {
            Ok(Content::Bytes(minify::template(&fallback::read(source)?)))
        })
    })?;
    // Magento keeps its preprocessed LESS in the same folder.
    folder.finish(|path| path.ends_with(EXTENSION));
    Ok(folder)
}

/// The templates in `holder/*/templates`, with their versions.
fn templates_in(holder: PathBuf) -> Result<Vec<(PathBuf, u64)>> {
    let mut templates = Vec::new();
    for name in listing::names_in(&holder)? {
        let folder = holder.join(name).join("templates");
        let files = listing::files_below(&folder)?.into_iter();
        let files = files.filter(|file| file.name.ends_with(EXTENSION));
        templates.extend(files.map(|file| (folder.join(file.name), file.version)));
    }
    Ok(templates)
}
