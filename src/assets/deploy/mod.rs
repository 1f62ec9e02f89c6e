//! A whole deploy: every package that is asked for, and what else production mode needs.
//!
//! It runs in two phases. First all that has changed is made and set aside, which may fail and then
//! leaves no trace. Only then is it moved into place, the version raised, and the stale removed.

mod bundle;
mod folder;
mod integrity;
mod inventory;
mod kind;
mod lost_urls;
mod package;
mod sample;
mod selection;
mod templates;

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, UNIX_EPOCH};

use indicatif::ProgressBar;
use rayon::prelude::*;

use super::asset::Asset;
use super::listing;
use super::pipeline::{Package, Pipeline};
use super::shared::Shared;
use crate::error::{Context, Error, Result};
use crate::files::atomic;
use crate::shop::{Dir, Job, Mode, Rows, Shop};
use folder::Folder;
use integrity::Storage;
pub(crate) use kind::Kind;
pub(crate) use sample::Sample;
pub(crate) use selection::{Filter, Selection};

const VERSION_FILE: &str = "deployed_version.txt";

/// What to deploy, and where.
pub(crate) struct Options {
    pub(crate) selection: Selection,
    /// In place of the shop's `pub/static`.
    pub(crate) out: Option<PathBuf>,
    /// Files of these kinds are neither made nor removed.
    pub(crate) skipped: Vec<Kind>,
    pub(crate) bundles: bool,
    pub(crate) templates: bool,
    pub(crate) use_database: bool,
    /// In place of the current time.
    pub(crate) version: Option<String>,
    pub(crate) time_limit: Duration,
}

/// What a deploy did in one folder.
pub(crate) struct Summary {
    pub(crate) name: String,
    pub(crate) files: usize,
    pub(crate) written: usize,
    pub(crate) removed: usize,
}

/// What the packages of a running deploy share.
struct Run<'a> {
    pipeline: &'a Pipeline<'a>,
    options: &'a Options,
    out: &'a Path,
    progress: &'a ProgressBar,
    started: Instant,
    /// Whether the shop's pages state the hashes of their scripts.
    hashes_scripts: bool,
    /// By theme, and by locale only where the locale has styles of its own.
    stylesheets: Shared<(String, Asset), Result<Arc<package::Css>>>,
    minified: Shared<PathBuf, Result<Arc<Vec<u8>>>>,
}

impl Options {
    fn out<'a>(&'a self, shop: &'a Shop) -> &'a Path {
        self.out.as_deref().unwrap_or(shop.dir(Dir::Static))
    }

    /// Whether a shop is going to serve the result from where it is written.
    fn is_in_place(&self, shop: &Shop) -> bool {
        let real = |path| fs::canonicalize(path).ok();
        self.out.is_none() || real(self.out(shop)) == real(shop.dir(Dir::Static))
    }
}

/// Deploys on rayon's current pool.
pub(crate) fn run(
    shop: &Shop,
    mode: Mode,
    options: &Options,
    progress: &ProgressBar,
) -> Result<Vec<Summary>> {
    shop.require_native(Job::StaticFiles)?;
    shop.require_native(Job::Deploy)?;
    let out = options.out(shop);
    let mut pipeline = Pipeline::new(shop, mode)?;
    read_config(&mut pipeline, options)?;
    let packages = options.selection.packages(&pipeline)?;
    let _turn = wait_for_turn(out)?;
    let storage = Storage::of(&pipeline, options);
    let run = Run {
        pipeline: &pipeline,
        options,
        out,
        progress,
        started: Instant::now(),
        hashes_scripts: storage.is_some(),
        stylesheets: Shared::default(),
        minified: Shared::default(),
    };
    let (mut folders, mut templates) = run.prepare(&packages)?;

    let commit = |folder: &mut Folder| folder.commit(shop);
    folders
        .par_iter_mut()
        .chain(&mut templates)
        .try_for_each(commit)?;
    if let Some(storage) = storage {
        storage.replace(&run, &packages, &folders)?;
    }
    write_version(shop, options)?;
    remove_packages_of_lost_themes(&run, &packages)?;
    folders
        .into_par_iter()
        .chain(templates)
        .map(Folder::sweep)
        .collect()
}

/// Gives the files new URLs, so that browsers and CDNs fetch them again. Returns the version.
pub(crate) fn write_version(shop: &Shop, options: &Options) -> Result<String> {
    let file = options.out(shop).join(VERSION_FILE);
    let version = options.version.clone().unwrap_or_else(|| {
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let old = fs::read_to_string(&file)
            .ok()
            .and_then(|old| old.parse::<u64>().ok());
        // Deploys can follow each other within a second, and each needs a version of its own.
        let ahead = old.filter(|old| (now..now + 3600).contains(old));
        ahead.map_or(now, |old| old + 1).to_string()
    });
    atomic::write(&file, version.as_bytes())?;
    Ok(version)
}

impl Run<'_> {
    /// Sets aside all that has changed in each package, and among the templates.
    fn prepare(&self, packages: &[Package]) -> Result<(Vec<Folder>, Option<Folder>)> {
        if !self.skips(Kind::JavaScript) {
            // This is parallel itself, so the packages must not be the first to ask for it.
            for package in packages {
                self.pipeline.phrases(package.area())?;
            }
        }
        let is_wanted = self.options.templates
            && (self.options.is_in_place(self.pipeline.shop) || self.minifies_templates()?);
        let prepare = |package: &Package| {
            package::prepare(self, package).context(|| format!("cannot deploy {}", package.path))
        };
        let (folders, templates) = rayon::join(
            || packages.par_iter().map(prepare).collect::<Result<_>>(),
            || is_wanted.then(|| templates::prepare(self)).transpose(),
        );
        Ok((folders?, templates?))
    }

    fn minifies_templates(&self) -> Result<bool> {
        let config = self.pipeline.config()?;
        let mut scopes = config.scopes();
        Ok(scopes.any(|scope| config.flag(scope, "dev/template/minify_html")))
    }

    fn skips(&self, kind: Kind) -> bool {
        self.options.skipped.contains(&kind)
    }

    /// Runs `work` on every item, on all threads, within the time limit.
    fn for_each<T: Sync>(&self, items: &[T], work: impl Fn(&T) -> Result<()> + Sync) -> Result<()> {
        self.progress.inc_length(items.len() as u64);
        items.par_iter().try_for_each(|item| {
            if self.started.elapsed() > self.options.time_limit {
                return Err(Error::new(
                    "the deploy took longer than --max-execution-time",
                ));
            }
            work(item).inspect(|()| self.progress.inc(1))
        })
    }
}

fn read_config(pipeline: &mut Pipeline, options: &Options) -> Result<()> {
    if options.use_database {
        let Err(error) = pipeline.read_config(Rows::Fresh) else {
            return Ok(());
        };
        // With other settings than the shop's, a deploy would take away files that its pages name.
        if options.is_in_place(pipeline.shop)
            && options.out(pipeline.shop).join(VERSION_FILE).exists()
        {
            return Err(error.context(
                "cannot read the shop's settings (to use only those in files, pass --no-database)",
            ));
        }
        log::warn!("using only the settings in files: {error}");
    }
    pipeline.read_config(Rows::Ignored)
}

/// Two deploys into one folder would undo each other's work. The lock ends with the process.
fn wait_for_turn(out: &Path) -> Result<File> {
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
fn remove_packages_of_lost_themes(run: &Run, packages: &[Package]) -> Result<()> {
    let name = format!("deploy/packages-{:x}", listing::fingerprint(run.out));
    let mut known: Vec<(String, String)> = run.pipeline.shop.recall(&name).unwrap_or_default();
    let themes: Vec<_> = run
        .pipeline
        .themes()
        .iter()
        .map(|theme| theme.full_path())
        .collect();
    for (theme, path) in known.extract_if(.., |(theme, _)| !themes.contains(theme)) {
        folder::remove(&run.out.join(path))?;
        // Fails while the theme has other locales.
        _ = fs::remove_dir(run.out.join(theme));
    }
    known.extend(
        packages
            .iter()
            .map(|new| (new.theme().full_path(), new.path.clone())),
    );
    known.sort_unstable();
    known.dedup();
    run.pipeline.shop.remember(&name, &known);
    Ok(())
}
