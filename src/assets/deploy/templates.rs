//! The minified `.phtml` templates, without which production mode fails where
//! `dev/template/minify_html` is on. Magento's preprocessed LESS is not written beside them, as
//! production mode does not read it.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::folder::{Content, Folder};
use super::run::Run;
use crate::assets::listing::{self, fingerprint};
use crate::assets::minify::{self, TemplateRules};
use crate::assets::pipeline::Pipeline;
use crate::assets::{fallback, text};
use crate::error::Result;

const EXTENSION: &str = ".phtml";

/// Those of every registered module and theme, each under its path from the shop's root.
pub(super) fn prepare(run: &Run, pipeline: &Pipeline, rules: TemplateRules) -> Result<Folder> {
    let folder = run.template_folder()?;
    let views = pipeline.components.registered_modules();
    let views = views.map(|module| module.path.join("view"));
    let themes = pipeline.themes().iter().map(|theme| theme.path.clone());
    let holders: Vec<PathBuf> = views.chain(themes).collect();
    let found: Result<Vec<_>> = holders.into_par_iter().map(templates_in).collect();
    let templates: Vec<_> = found?.into_iter().flatten().collect();
    let spared = spared_by_hyva(pipeline);
    run.for_each(&templates, |(source, version)| {
        let whole = source.to_string_lossy();
        let is_spared = spared.iter().any(|start| whole.starts_with(start));
        let path = source.strip_prefix(run.shop.root()).unwrap_or(source);
        let inputs = fingerprint((version, is_spared, rules));
        folder.ensure(
            path.to_string_lossy().trim_start_matches('/'),
            inputs,
            |_| {
                let template = fallback::read(source)?;
                Ok(Content::Bytes(match is_spared {
                    true => text::trim_end(&template).to_vec(),
                    false => minify::template(&template, rules),
                }))
            },
        )
    })?;
    Ok(finished(folder))
}

/// Those that Magento has left in `made`.
pub(super) fn adopt(run: &Run, made: &Path) -> Result<Folder> {
    let folder = run.template_folder()?;
    let mut files = listing::files_below(made)?;
    files.retain(|file| file.name.ends_with(EXTENSION));
    run.for_each(&files, |file| {
        folder.put(&file.name, fallback::read(&made.join(&file.name))?)
    })?;
    Ok(finished(folder))
}

fn finished(mut folder: Folder) -> Folder {
    // Magento keeps its preprocessed LESS in the same folder.
    folder.finish(|path| path.ends_with(EXTENSION));
    folder
}

/// How the paths of the templates start that Hyvä only trims. It compares text, not folders, so a
/// theme in `shop` also spares one in `shop-luma`.
fn spared_by_hyva(pipeline: &Pipeline) -> Vec<String> {
    let (hyva, themes) = (&pipeline.hyva, pipeline.themes());
    let spared = themes.iter().filter(|theme| {
        hyva.keeps_templates
            && themes
                .lineage(theme)
                .is_ok_and(|all| hyva.is_hyva_theme(&all))
    });
    spared
        .map(|theme| theme.path.display().to_string())
        .collect()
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
