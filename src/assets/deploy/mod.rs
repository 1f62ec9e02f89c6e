//! A whole deploy: every package that is asked for, and what else production mode needs.
//!
//! It runs in two phases. First all that has changed is made and set aside, which may fail and then
//! leaves no trace. Only then is it moved into place, the version raised, and the stale removed.
//!
//! In the first phase Magento makes whatever is in doubt: a file, a kind of file, a theme, or all.

mod bundle;
mod folder;
mod forecast;
mod hashes;
mod integrity;
mod inventory;
mod kind;
mod lost_urls;
mod magento;
mod missing;
mod options;
mod package;
mod plan;
mod route;
mod run;
mod sample;
mod selection;
mod stage;
mod tasks;
mod templates;
mod tree;
mod version;

use std::fs::{self, File, TryLockError};
use std::path::Path;

use indicatif::ProgressBar;
use rayon::prelude::*;

use super::doubt::{Doubt, unsure};
use super::{asset, listing};
use crate::error::{Context, Error, ErrorKind, Result};
use crate::files::atomic;
use crate::shop::{Mode, Shop};
use folder::Folder;
pub(crate) use folder::Summary;
pub(crate) use forecast::handed_over;
use integrity::Integrity;
pub(crate) use kind::Kind;
pub(crate) use options::{Options, Strategy};
pub(crate) use plan::EVERYTHING;
use plan::Plan;
use run::Run;
pub(crate) use sample::Sample;
pub(crate) use selection::{Filter, Selection};
use stage::Staged;
pub(crate) use version::write_version;

/// Deploys on rayon's current pool. If `mode` is not known, all is left to Magento.
pub(crate) fn run(
    shop: &Shop,
    mode: Result<Mode>,
    options: &Options,
    progress: &ProgressBar,
) -> Result<Vec<Summary>> {
    let pipeline =
        (mode.clone().map_err(unsure)).and_then(|mode| plan::pipeline(shop, mode, options));
    let pipeline = pipeline.as_ref().map_err(Error::clone);
    let plan = match (pipeline.clone()).and_then(|pipeline| Plan::new(pipeline, options)) {
        Err(error) if error.kind() != ErrorKind::Unsure => return Err(error),
        plan => plan,
    };
    let _lock = lock(options.out(shop))?;
    let run = Run {
        shop,
        mode: mode.ok(),
        options,
        progress,
        version: version::next(shop, options),
        integrity: Integrity::of(shop, options),
    };
    let staged = match plan.and_then(|plan| stage::by_plan(&run, &plan)) {
        Err(why) if why.kind() == ErrorKind::Unsure => {
            let wanted = |pipeline| plan::wants_templates(pipeline, options);
            let templates = pipeline.map_or(options.templates, wanted);
            let doubt = Doubt::new(plan::EVERYTHING, why);
            stage::by_magento(&run, &[&doubt], &options.selection, templates)?
        }
        staged => staged?,
    };
    commit(&run, staged)
}

/// The second phase.
fn commit(run: &Run, mut staged: Staged) -> Result<Vec<Summary>> {
    // One by one, as packages share these folders.
    for package in &staged.packages {
        route::make_direct(run.out(), asset::folder(package.name()))?;
    }
    let folders = staged.packages.par_iter_mut().chain(&mut staged.templates);
    folders.try_for_each(|folder| folder.commit(run.shop))?;
    if let Some(integrity) = run.integrity {
        integrity.replace(run.shop, run.out(), &staged.hashes)?;
    }
    for (path, bytes) in &staged.others {
        if let Some((folder, _)) = path.rsplit_once('/') {
            route::make_direct(run.out(), folder)?;
        }
        atomic::write(&run.out().join(path), bytes)?;
    }
    version::write(run.out(), &run.version)?;
    remove_packages_of_lost_themes(run, &staged.packages)?;
    let folders = staged.packages.into_par_iter().chain(staged.templates);
    folders.map(Folder::sweep).collect()
}

/// Two deploys into one folder would undo each other's work. The lock ends with the process.
fn lock(out: &Path) -> Result<File> {
    let folder = fs::create_dir_all(out).and_then(|()| File::open(out));
    let folder = folder.context(|| format!("cannot use {}", out.display()))?;
    // Any other failure means a file system without locks, which is no reason not to deploy.
    if let Err(TryLockError::WouldBlock) = folder.try_lock() {
        log::warn!("waiting for another deploy into {}", out.display());
        folder.lock()?;
    }
    Ok(folder)
}

/// Removes what earlier deploys made for themes that are no longer registered.
fn remove_packages_of_lost_themes(run: &Run, packages: &[Folder]) -> Result<()> {
    // Where only Magento can tell which themes there are, all stay.
    let Ok(themes) = run.shop.themes() else {
        return Ok(());
    };
    let themes: Vec<_> = themes.iter().map(|theme| theme.full_path()).collect();
    let name = format!("deploy/packages-{:x}", listing::fingerprint(run.out()));
    let mut known: Vec<(String, String)> = run.shop.recall(&name).unwrap_or_default();
    for (theme, path) in known.extract_if(.., |(theme, _)| !themes.contains(theme)) {
        // Behind a symlink are the packages of another theme.
        if !route::is_direct(run.out(), &theme) {
            continue;
        }
        tree::remove(&run.out().join(path))?;
        // Fails while the theme has other locales.
        _ = fs::remove_dir(run.out().join(theme));
    }
    let new = packages.iter().map(Folder::name);
    let new = new.map(|path| (asset::folder(path).to_owned(), path.to_owned()));
    // The compact strategy also has packages of no theme.
    known.extend(new.filter(|(theme, _)| themes.contains(theme)));
    known.sort_unstable();
    known.dedup();
    run.shop.remember(&name, &known);
    Ok(())
}
