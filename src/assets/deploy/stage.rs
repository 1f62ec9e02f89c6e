//! The first phase of a deploy: all that has changed is made and set aside.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::folder::Folder;
use super::hashes;
use super::integrity::Hashes;
use super::kind::Kind;
use super::magento::{self, Order, Scratch};
use super::options::HASHES;
use super::package::{self, Draft, Missing};
use super::plan::Plan;
use super::run::Run;
use super::selection::{Filter, Selection};
use super::tasks::Reused;
use super::{bundle, missing, templates, version};
use crate::assets::asset::{file_name, has_extension};
use crate::assets::doubt::Doubt;
use crate::assets::package::Package;
use crate::assets::{fallback, listing, locale, text, translation};
use crate::error::{Context, Result};
use crate::shop::{Dir, Part, Theme};

/// The locale of the packages that the compact strategy shares between locales.
const NO_LOCALE: &str = "default";

#[derive(Default)]
pub(super) struct Staged {
    pub(super) packages: Vec<Folder>,
    pub(super) templates: Option<Folder>,
    /// Those of all packages, where Magento keeps them by area.
    pub(super) hashes: Hashes,
    /// What Magento wrote outside the packages, by path below `pub/static`.
    pub(super) others: Vec<(String, Vec<u8>)>,
}

/// Makes all that we can, and then has Magento make the rest.
pub(super) fn by_plan(run: &Run, plan: &Plan) -> Result<Staged> {
    let (pipeline, reused) = (plan.pipeline, Reused::default());
    if !run.options.skips(Kind::JavaScript) && pipeline.doubt(Part::Translations).is_none() {
        // This is parallel itself, so the packages must not be the first to ask for it. They
        // meet its error again.
        for package in &plan.chosen.packages {
            _ = translation::phrases(pipeline, package.area());
        }
    }
    let bundle = |draft: &Draft| match run.options.makes_bundles() && plan.bundles.is_none() {
        true => bundle::prepare(run, draft.package, &draft.folder),
        false => Ok(()),
    };
    let start = |package| {
        let draft = package::draft(run, package, &reused)?;
        if draft.missing.is_empty() {
            bundle(&draft)?;
        }
        Ok(draft)
    };
    let start = |package| named(package, start(package));
    let rules = plan
        .templates
        .as_ref()
        .and_then(|rules| rules.as_ref().ok());
    let (drafts, templates) = rayon::join(
        || plan.chosen.packages.par_iter().map(start).collect(),
        || rules.map(|rules| templates::prepare(run, pipeline, *rules)),
    );
    let drafts: Result<Vec<Draft>> = drafts;
    let (mut drafts, mut templates) = (drafts?, templates.transpose()?);

    let doubt = plan
        .templates
        .as_ref()
        .and_then(|rules| rules.as_ref().err());
    let made = missing::make(run, &drafts, doubt)?;
    let unfinished = drafts
        .par_iter_mut()
        .filter(|draft| !draft.missing.is_empty());
    unfinished.try_for_each(|draft| {
        named(
            draft.package,
            made.complete(draft).and_then(|()| bundle(draft)),
        )
    })?;
    if doubt.is_some() {
        templates = Some(templates::adopt(run, &made.scratches[0].preprocessed())?);
    }
    if let Some(doubt) = &plan.bundles {
        missing::bundles(run, &drafts, doubt)?;
    }
    let sources = hashes::Sources::default();
    let finish = |mut draft: Draft| {
        finish(run, &mut draft.folder, &draft.missing)?;
        let hashes = hashes::of_draft(run, &draft, &sources)?;
        Ok((draft.folder, hashes))
    };
    let finished = drafts
        .into_par_iter()
        .map(finish)
        .collect::<Result<Vec<_>>>()?;
    let (mut packages, hashes): (Vec<_>, Vec<_>) = finished.into_iter().unzip();
    let doubted = doubted_themes(run, plan)?;
    packages.extend(doubted.packages);
    Ok(Staged {
        packages,
        templates,
        hashes: hashes.into_iter().flatten().chain(doubted.hashes).collect(),
        others: Vec::new(),
    })
}

fn named<T>(package: &Package, outcome: Result<T>) -> Result<T> {
    outcome.context(|| format!("cannot deploy {}", package.path))
}

/// Skipped kinds stay as they are, and so does what Magento `failed` to make.
fn finish(run: &Run, folder: &mut Folder, failed: &[Missing]) -> Result<()> {
    let stays =
        |path: &str| run.options.skips_file(path) || failed.iter().any(|file| file.path == path);
    if !(run.options.skipped.is_empty() && failed.is_empty()) {
        folder.keep(stays)?;
    }
    if let Some(integrity) = run.integrity {
        integrity.add_to(folder)?;
    }
    folder.finish(|path| !stays(path));
    Ok(())
}

fn doubted_themes(run: &Run, plan: &Plan) -> Result<Staged> {
    let (themes, doubts): (Vec<&Theme>, Vec<_>) = (plan.chosen.doubted.iter())
        .map(|(theme, doubt)| (*theme, doubt))
        .unzip();
    if themes.is_empty() {
        return Ok(Staged::default());
    }
    let selection = Selection {
        areas: Filter::Only(themes.iter().map(|theme| theme.area.clone()).collect()),
        themes: Filter::Only(themes.iter().map(|theme| theme.code.clone()).collect()),
        ..run.options.selection.clone()
    };
    by_magento(run, &doubts, &selection, false)
}

/// Has Magento's own deploy make all of `selection`.
pub(super) fn by_magento(
    run: &Run,
    doubts: &[&Doubt],
    selection: &Selection,
    with_templates: bool,
) -> Result<Staged> {
    let mut arguments = run.options.arguments(selection, with_templates);
    arguments.push(format!("--content-version={}", run.version));
    let order = Order {
        arguments: Some(arguments),
        hashes: run
            .integrity
            .is_some_and(|integrity| integrity.is_by_area()),
        ..Order::default()
    };
    let scratch = magento::hand_over(run, doubts, || Scratch::new(run)?.fill(run, &order))?;
    let files = listing::files_below(&scratch.published())?;
    let (mut staged, mut packages) = (Staged::default(), BTreeMap::<_, Vec<_>>::new());
    for file in files.iter().filter(|file| file.name != version::FILE) {
        match split_at_package(&file.name) {
            Some((package, path)) => packages.entry(package).or_default().push(path),
            None if order.hashes && file_name(&file.name) == HASHES => {}
            None => {
                let bytes = fallback::read(&scratch.published().join(&file.name))?;
                staged.others.push((file.name.clone(), bytes));
            }
        }
    }
    let adopt = |(package, paths): (_, Vec<_>)| adopt(run, &scratch, package, &paths);
    staged.packages = packages.into_par_iter().map(adopt).collect::<Result<_>>()?;
    staged.hashes = scratch.hashes.clone();
    hashes::correct(&mut staged.hashes, &staged.packages);
    if with_templates {
        staged.templates = Some(templates::adopt(run, &scratch.preprocessed())?);
    }
    Ok(staged)
}

/// `area/Vendor/theme/locale`, and the rest.
fn split_at_package(path: &str) -> Option<(&str, &str)> {
    let [_, _, _, code, rest] = path.splitn(5, '/').collect::<Vec<_>>()[..] else {
        return None;
    };
    let package = &path[..path.len() - rest.len() - 1];
    (code == NO_LOCALE || locale::is_well_formed(code)).then_some((package, rest))
}

fn adopt(run: &Run, scratch: &Scratch, package: &str, paths: &[&str]) -> Result<Folder> {
    let mut folder = run.package_folder(package)?;
    let (from, to) = (scratch.preprocessed(), run.shop.dir(Dir::ViewPreprocessed));
    let [from, to] = [&*from, to].map(|folder| folder.as_os_str().as_encoded_bytes());
    run.for_each(paths, |path| {
        let bytes = fallback::read(&scratch.published().join(package).join(path))?;
        match has_extension(path, "css") {
            true => folder.put(path, text::replace(&bytes, from, to)),
            false => folder.put(path, bytes),
        }
    })?;
    finish(run, &mut folder, &[])?;
    Ok(folder)
}
