//! A package's LESS files as Magento would write them to `var/view_preprocessed`.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;

use portico_less::Options;
use rustc_hash::FxHashSet;

use super::collect::Collector;
use super::imports::{self, Lines};
use super::stylesheet::url_between;
use crate::assets::asset::{Asset, has_extension, normalize};
use crate::assets::package::Package;
use crate::assets::pipeline::Purpose;
use crate::assets::shared::Shared;
use crate::assets::{fallback, text};
use crate::error::Result;
use crate::files::{self, RelativePath, Watch};
use crate::sync::lock;

/// Serves one compilation.
pub(super) struct Preprocessor<'a> {
    package: &'a Package<'a>,
    lines: Lines,
    /// With the folders that it has looked in.
    collector: Mutex<(Collector, Watch)>,
    files: Shared<Asset, Result<Arc<Preprocessed>>>,
}

#[derive(Default)]
pub(super) struct Preprocessed {
    /// The source and its new text, unless it is missing.
    pub(super) found: Option<(PathBuf, Vec<u8>)>,
    pub(super) imports: Vec<Asset>,
    /// The places where the source was looked for.
    pub(super) watch: Watch,
}

impl<'a> Preprocessor<'a> {
    pub(super) fn new(package: &'a Package<'a>, lines: Lines) -> Self {
        Self {
            package,
            lines,
            collector: Mutex::default(),
            files: Shared::default(),
        }
    }

    /// Adds to `watch` what `//@magento_import` depends on.
    pub(super) fn finish(&self, watch: &mut Watch) {
        watch.extend(&lock(&self.collector).1);
    }

    pub(super) fn get(&self, asset: &Asset) -> Result<Arc<Preprocessed>> {
        self.files.get(asset.clone(), || {
            let mut file = Preprocessed::default();
            if let Some(source) = fallback::find(self.package, asset, &mut file.watch) {
                let text = self.text(asset, &source, &mut file.imports)?;
                file.found = Some((source, text));
            }
            Ok(Arc::new(file))
        })
    }

    /// The text of a LESS file with `//@magento_import` and module notation resolved.
    pub(super) fn text(
        &self,
        asset: &Asset,
        source: &Path,
        imported: &mut Vec<Asset>,
    ) -> Result<Vec<u8>> {
        let text = imports::expand_magento_imports(read_less(source)?, self.lines, |reference| {
            let file = asset.related(reference).file;
            if RelativePath::new(&file).is_err() {
                return Ok(Vec::new());
            }
            let (collector, watch) = &mut *lock(&self.collector);
            let modules = collector.modules_with(self.package, &file, watch)?;
            let qualified = |module| format!("{module}::{file}");
            let import =
                |module: Option<String>| module.map_or_else(|| reference.into(), qualified);
            Ok(modules.into_iter().map(import).collect())
        })?;
        let unsigned = Default::default();
        Ok(imports::rewrite_imports(text, self.lines, |import| {
            if !import.is_url {
                let mut related = asset.related(import.reference);
                related.file = normalize(&related.file);
                imported.push(related);
            }
            match Asset::from_module_notation(import.reference) {
                Some(target) => url_between(self.package, asset, &target, &unsigned),
                None => import.reference.to_owned(),
            }
        }))
    }

    /// Runs `compile`, while a second thread reads and parses what `entry` imports. That is two
    /// fifths of the work. A deploy does without, as it keeps every core busy already.
    pub(super) fn reading_ahead<T>(
        &self,
        entry: &Asset,
        options: Options,
        compile: impl FnOnce() -> T,
    ) -> T {
        if self.package.pipeline.purpose == Purpose::Deploy {
            return compile();
        }
        let is_over = AtomicBool::new(false);
        thread::scope(|scope| {
            let read = || self.read_backwards(entry, options, &is_over);
            // Without the thread, the compiler reads all by itself.
            _ = thread::Builder::new().spawn_scoped(scope, read);
            let compiled = compile();
            is_over.store(true, Relaxed);
            compiled
        })
    }

    /// Starts with the last import, so that it meets the compiler halfway. A failure is kept, and
    /// counts only if the compiler asks for that file.
    fn read_backwards(&self, entry: &Asset, options: Options, is_over: &AtomicBool) {
        let (mut waiting, mut seen) = (vec![entry.clone()], FxHashSet::default());
        while let Some(asset) = waiting.pop().filter(|_| !is_over.load(Relaxed)) {
            if has_extension(&asset.file, "less")
                && seen.insert(asset.clone())
                && let Ok(file) = self.get(&asset)
                && let Some((_, text)) = &file.found
            {
                self.package.pipeline.sheets().parsed(text.clone(), options);
                waiting.extend_from_slice(&file.imports);
            }
        }
    }
}

/// A path as a file system would take it, to which a doubled slash makes no difference.
pub(super) fn key(path: &str) -> String {
    let segments = path.split('/').filter(|segment| !segment.is_empty());
    segments.collect::<Vec<_>>().join("/")
}

/// Any encoding that agrees with ASCII passes through; UTF-16 is decoded, or refused by name.
fn read_less(source: &Path) -> Result<Vec<u8>> {
    let bytes = fallback::read(source)?;
    match bytes[..] {
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0, ..] | [_, 0, ..] => {
            files::text::decode(source, &bytes, encoding_rs::UTF_8).map(String::into_bytes)
        }
        // Otherwise the first `//` would comment out all the rest.
        _ if !bytes.contains(&b'\n') => Ok(text::replace(&bytes, b"\r", b"\n")),
        _ => Ok(bytes),
    }
}
