//! Has Magento make a part of a deploy, in a scratch folder from which we take it.
//!
//! So a deploy keeps its two phases whoever makes the files. The folder starts empty, as Magento
//! keeps any file that it finds, however stale.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::integrity::Hashes;
use super::run::Run;
use crate::assets::doubt::{Doubt, unsure};
use crate::assets::package::Package;
use crate::error::Result;
use crate::shop::{Boot, Dir, Snippet};

const SNIPPET: Snippet = Snippet {
    name: "deploy",
    code: include_str!("magento.php"),
    boot: Boot::Global,
};
/// For a deploy by Magento, which itself holds each package to the time limit.
const DAY: Duration = Duration::from_secs(24 * 3600);

/// What `magento.php` is asked to do.
#[derive(Default, Serialize)]
pub(super) struct Order<'a> {
    /// Those of a whole `setup:static-content:deploy`.
    pub(super) arguments: Option<Vec<String>>,
    pub(super) packages: Vec<PackageOrder<'a>>,
    pub(super) templates: bool,
    /// Whether to tell which hashes the whole deploy has stored.
    pub(super) hashes: bool,
}

#[derive(Serialize)]
pub(super) struct PackageOrder<'a> {
    area: &'a str,
    theme: &'a str,
    locale: &'a str,
    /// By their paths below `pub/static`: the module, and the file.
    pub(super) files: BTreeMap<String, (Option<&'a str>, &'a str)>,
    pub(super) requirejs: bool,
    pub(super) bundles: bool,
}

impl<'a> PackageOrder<'a> {
    pub(super) fn new(package: &'a Package) -> Self {
        Self {
            area: package.area(),
            theme: &package.theme().code,
            locale: &package.locale,
            files: BTreeMap::new(),
            requirejs: false,
            bundles: false,
        }
    }
}

#[derive(Deserialize)]
struct Answer {
    /// The path of each script or stylesheet that could not be made, and the reason.
    failures: Vec<(String, String)>,
    /// The errors that Magento went past.
    logged: Vec<String>,
    /// Each script's path, and its hash.
    hashes: Vec<(String, String)>,
}

/// The folders of one PHP process.
pub(super) struct Scratch {
    folder: TempDir,
    /// By path below `pub/static`.
    pub(super) failures: BTreeMap<String, String>,
    pub(super) hashes: Hashes,
}

impl Scratch {
    pub(super) fn new(run: &Run) -> Result<Self> {
        Ok(Self {
            folder: run.shop.php()?.scratch_folder()?,
            failures: BTreeMap::new(),
            hashes: Hashes::new(),
        })
    }

    /// Stands for `pub/static`.
    pub(super) fn published(&self) -> PathBuf {
        self.folder.path().join("static")
    }

    /// Stands for the folder of preprocessed LESS and minified templates.
    pub(super) fn preprocessed(&self) -> PathBuf {
        self.var().join("view_preprocessed/pub/static")
    }

    /// Magento lays out LESS below this, wherever it is told to keep preprocessed files.
    fn var(&self) -> PathBuf {
        self.folder.path().join("var")
    }

    pub(super) fn fill(mut self, run: &Run, order: &Order) -> Result<Self> {
        let steps = order.packages.len() as u32 + 1;
        let time_limit = match order.arguments {
            Some(_) => DAY,
            None => run.options.time_limit.saturating_mul(steps).min(DAY),
        };
        let mut php = (run.shop.php()?)
            .moving(Dir::Var, &self.var())
            .moving(Dir::Static, &self.published())
            .moving(Dir::ViewPreprocessed, &self.preprocessed())
            .time_limit(time_limit);
        if let Some(mode) = run.mode {
            php = php.env("MAGE_MODE", &mode.to_string());
        }
        let answer: Answer = php.run(&SNIPPET, &(&run.version, order))?;
        for message in answer.logged {
            run.progress.suspend(|| log::warn!("Magento: {message}"));
        }
        self.failures.extend(answer.failures);
        self.hashes.extend(answer.hashes);
        Ok(self)
    }
}

/// Says what is left to Magento and why, and then does `work`. A failure names the first doubt.
///
/// It is unsure if `work` fails, as Magento may still manage the whole deploy in its own way.
pub(super) fn hand_over<T>(
    run: &Run,
    doubts: &[&Doubt],
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let unresolved = |cause| match doubts.first() {
        Some(doubt) => doubt.unresolved(cause),
        None => cause,
    };
    run.shop.php().map_err(unresolved)?;
    for sentence in IndexSet::<_>::from_iter(doubts.iter().map(ToString::to_string)) {
        run.progress.suspend(|| log::warn!("{sentence}"));
    }
    work().map_err(|cause| unsure(unresolved(cause)))
}
