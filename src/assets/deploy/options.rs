//! What to deploy, and where.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::kind::Kind;
use super::selection::{Filter, Selection};
use crate::assets::recipe::GENERATED;
use crate::shop::{Dir, Shop};

/// A package's own file of its scripts' hashes.
pub(super) const HASHES: &str = "sri-hashes.json";
/// These describe the other files, so no flag may leave them stale. The maps are those of the
/// compact strategy, by which Magento looks for files in other packages.
const INDEXES: [&str; 3] = [HASHES, "map.json", "result_map.json"];

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Strategy {
    #[default]
    Quick,
    Standard,
    Compact,
}

pub(crate) struct Options {
    pub(crate) selection: Selection,
    /// In place of the shop's `pub/static`.
    pub(crate) out: Option<PathBuf>,
    pub(crate) strategy: Strategy,
    /// Files of these kinds are neither made nor removed.
    pub(crate) skipped: Vec<Kind>,
    pub(crate) bundles: bool,
    pub(crate) templates: bool,
    pub(crate) use_database: bool,
    /// In place of the current time.
    pub(crate) version: Option<String>,
    /// For one package, as in Magento.
    pub(crate) time_limit: Duration,
    /// 0 leaves the choice to us, or to Magento.
    pub(crate) jobs: u16,
}

impl Default for Options {
    /// Those of a deploy with no flags.
    fn default() -> Self {
        Self {
            selection: Selection::default(),
            out: None,
            strategy: Strategy::default(),
            skipped: Vec::new(),
            bundles: true,
            templates: true,
            use_database: true,
            version: None,
            time_limit: Duration::from_secs(900),
            jobs: 0,
        }
    }
}

impl Options {
    pub(crate) fn out<'a>(&'a self, shop: &'a Shop) -> &'a Path {
        self.out.as_deref().unwrap_or(shop.dir(Dir::Static))
    }

    /// Whether a shop is going to serve the result from where it is written.
    pub(super) fn is_in_place(&self, shop: &Shop) -> bool {
        let real = |path| fs::canonicalize(path).ok();
        let (out, own) = (self.out(shop), shop.dir(Dir::Static));
        out == own || real(out).is_some_and(|out| Some(out) == real(own))
    }

    pub(super) fn skips(&self, kind: Kind) -> bool {
        self.skipped.contains(&kind)
    }

    /// Whether the file at `path` in a package is neither made nor removed.
    pub(super) fn skips_file(&self, path: &str) -> bool {
        let kind = match path {
            _ if GENERATED.contains(&path) => Some(Kind::JavaScript),
            _ if INDEXES.contains(&path) => None,
            _ => Kind::of(path),
        };
        kind.is_some_and(|kind| self.skips(kind))
    }

    pub(super) fn makes_bundles(&self) -> bool {
        self.bundles && !self.skips(Kind::JavaScript)
    }

    /// The arguments with which `setup:static-content:deploy` does the same for `selection`.
    pub(super) fn arguments(&self, selection: &Selection, templates: bool) -> Vec<String> {
        let mut arguments = vec![
            format!("--strategy={:?}", self.strategy).to_lowercase(),
            format!("--jobs={}", self.jobs),
            format!("--max-execution-time={}", self.time_limit.as_secs()),
        ];
        let switches = [
            (!selection.parents, "--no-parent"),
            (!self.bundles, "--no-js-bundle"),
            (!templates, "--no-html-minify"),
        ];
        let switches = switches.iter().filter_map(|(on, flag)| on.then_some(*flag));
        let skipped = self.skipped.iter().map(|kind| kind.flag());
        arguments.extend(switches.chain(skipped).map(String::from));
        for (name, filter) in [
            ("area", &selection.areas),
            ("theme", &selection.themes),
            ("language", &selection.locales),
        ] {
            let (flag, values) = match filter {
                // Magento checks a locale only where it is given without its flag.
                Filter::Only(values) if name == "language" => (String::new(), values),
                Filter::Only(values) => (format!("--{name}="), values),
                Filter::AllBut(values) => (format!("--exclude-{name}="), values),
            };
            arguments.extend(values.iter().map(|value| format!("{flag}{value}")));
        }
        arguments
    }
}
