//! Feeds the LESS compiler what less.php would find in `var/view_preprocessed`, without writing it.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

use base64::prelude::{BASE64_STANDARD, Engine};
use rustc_hash::FxHashMap;

use super::collect::Collector;
use super::imports::{self, Lines};
use crate::assets::asset::{Asset, has_extension, is_php, normalize};
use crate::assets::pipeline::{Package, Pipeline};
use crate::assets::shared::Shared;
use crate::assets::{fallback, listing, text};
use crate::error::{Error, Result};
use crate::files::{self, RelativePath, Watch};
use crate::shop::Dir;
use crate::sync::lock;
use portico_less::{self as less, Options, Sheet};

/// Parsed files by their text, so that stylesheets, themes and threads parse each only once.
#[derive(Default)]
pub(in crate::assets) struct Sheets(Shared<(Vec<u8>, Options), Arc<Sheet>>);

impl Pipeline<'_> {
    /// Requests that overlap share them, as those of one page do. An idle process keeps none.
    fn sheets(&self) -> &Sheets {
        self.sheets.get_or_init(|| {
            let in_use = self.shop.state::<Mutex<Weak<Sheets>>>();
            let mut in_use = lock(&in_use);
            let sheets = in_use.upgrade().unwrap_or_default();
            *in_use = Arc::downgrade(&sheets);
            sheets
        })
    }
}

impl Package<'_> {
    /// Where Magento lays out the package's LESS, with a final slash. less.php 3 writes this into a
    /// stylesheet when `data-uri()` misses its file.
    pub(in crate::assets) fn scratch_folder(&self) -> String {
        let folder = self.pipeline.shop.dir(Dir::ViewPreprocessed);
        format!("{}/{}/", folder.display(), self.path)
    }

    /// A fingerprint of all that shapes a stylesheet, other than the files that it watches.
    pub(in crate::assets) fn stylesheet_inputs(&self) -> Result<u64> {
        self.require_compilation_on_server()?;
        let themes: Vec<_> = self.lineage.iter().map(|theme| &theme.path).collect();
        Ok(listing::fingerprint((
            (&self.path, themes, self.modules_with_output()?),
            self.pipeline.components.fingerprint(),
            self.pipeline.less_options()?,
            self.minification()?,
            self.pipeline.imports_only_enabled_modules()?,
        )))
    }
}

/// `outer` are the files whose compilation is waiting for this one.
pub(super) fn compile(
    package: &Package,
    entry: &Asset,
    outer: &[&Asset],
    watch: &mut Watch,
) -> Result<Vec<u8>> {
    if outer.contains(&entry) {
        let path = entry.path();
        return Err(Error::new(format!(
            "{path} imports the stylesheet that is compiled from it"
        )));
    }
    let within = [outer, &[entry]].concat();
    let options = package.pipeline.less_options()?;
    let mut attempt = |lines| Compilation::new(package, &within, lines, watch).run(entry, options);
    let css = match options.source_map {
        true => attempt(Lines::InPlace),
        // Only a second try knows the lines as the author sees them.
        false => attempt(Lines::AsMagento).or_else(|error| attempt(Lines::InPlace).and(Err(error))),
    };
    let less::Css {
        mut text,
        source_map,
    } = css.map_err(to_error)?;
    if let Some(map) = source_map {
        let url = format!(
            "data:application/json;base64,{}",
            BASE64_STANDARD.encode(map)
        );
        text.extend(format!("\n/*# sourceMappingURL={url} */\n").into_bytes());
    }
    Ok(text)
}

pub(super) struct Compilation<'a> {
    package: &'a Package<'a>,
    within: &'a [&'a Asset],
    lines: Lines,
    options: Options,
    watch: RefCell<&'a mut Watch>,
    collector: RefCell<Collector>,
    /// What the files read so far import, by the path that the compiler will ask for.
    ///
    /// Magento lays out only these for less.php, so `data-uri()` finds no other file.
    imported: RefCell<FxHashMap<String, Asset>>,
}

impl<'a> Compilation<'a> {
    pub(super) fn new(
        package: &'a Package<'a>,
        within: &'a [&'a Asset],
        lines: Lines,
        watch: &'a mut Watch,
    ) -> Self {
        Self {
            package,
            within,
            lines,
            options: Options::default(),
            watch: RefCell::new(watch),
            collector: RefCell::default(),
            imported: RefCell::default(),
        }
    }

    fn run(mut self, entry: &Asset, options: Options) -> Result<less::Css, less::Error> {
        self.options = options;
        self.imported.get_mut().insert(entry.path(), entry.clone());
        less::compile(&entry.path(), &self, options)
    }

    /// The text of a LESS file with `//@magento_import` and module notation resolved.
    pub(super) fn preprocessed(&self, asset: &Asset, source: &Path) -> Result<Vec<u8>> {
        let text = imports::expand_magento_imports(read_less(source)?, self.lines, |reference| {
            let file = asset.related(reference).file;
            if RelativePath::new(&file).is_err() {
                return Ok(Vec::new());
            }
            let (mut collector, mut watch) = (self.collector.borrow_mut(), self.watch.borrow_mut());
            let modules = collector.modules_with(self.package, &file, &mut watch)?;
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
                let mut imported = self.imported.borrow_mut();
                imported.entry(key(&related.path())).or_insert(related);
            }
            match Asset::from_module_notation(import.reference) {
                Some(target) => self.package.url_between(asset, &target, &unsigned),
                None => import.reference.to_owned(),
            }
        }))
    }

    /// The source and the content of an imported file.
    fn load(&self, path: &str) -> Result<Option<(PathBuf, Vec<u8>)>> {
        let Some(asset) = self.imported.borrow().get(&key(path)).cloned() else {
            return Ok(None);
        };
        let find = |asset: &Asset| self.package.find(asset, &mut self.watch.borrow_mut());
        if has_extension(path, "css") {
            let Some(sheet) = self.package.stylesheet(&asset, find)? else {
                return Ok(None);
            };
            let css = self
                .package
                .css_within(&sheet, self.within, &mut self.watch.borrow_mut())?;
            return Ok(Some((sheet.css.unwrap_or_else(|| path.into()), css)));
        }
        let Some(source) = find(&asset).filter(|_| !is_php(path)) else {
            return Ok(None);
        };
        let text = match has_extension(path, "less") {
            true => self.preprocessed(&asset, &source)?,
            false => fallback::read(&source)?,
        };
        Ok(Some((source, text)))
    }
}

impl less::Loader for Compilation<'_> {
    fn sheet(&self, path: &str) -> Result<Option<less::Source>, less::Error> {
        let loaded = self.load(path).map_err(to_less_error)?;
        Ok(loaded.map(|(source, text)| {
            let Sheets(sheets) = self.package.pipeline.sheets();
            let key = (text.clone(), self.options);
            let name = source.strip_prefix(self.package.pipeline.shop.root());
            less::Source {
                name: name.unwrap_or(&source).display().to_string(),
                sheet: sheets.get(key, || Arc::new(Sheet::parse(text, self.options))),
            }
        }))
    }

    fn bytes(&self, path: &str) -> Result<Option<Vec<u8>>, less::Error> {
        let loaded = self.load(path).map_err(to_less_error)?;
        Ok(loaded.map(|(_, bytes)| bytes))
    }

    fn location(&self, path: &str) -> Option<String> {
        Some(normalize(&(self.package.scratch_folder() + path)))
    }
}

/// A path as a file system would take it, to which a doubled slash makes no difference.
fn key(path: &str) -> String {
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

fn to_error(error: less::Error) -> Error {
    match error.is_unsupported() {
        true => Error::unsure(error),
        false => Error::new(error),
    }
}

fn to_less_error(error: Error) -> less::Error {
    match error.kind() {
        crate::ErrorKind::Unsure => less::Error::unsupported(error),
        _ => less::Error::new(error),
    }
}
