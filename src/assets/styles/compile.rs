//! Feeds the LESS compiler what less.php would find in `var/view_preprocessed`, without writing it.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use portico_less::{self as less, Options};
use rustc_hash::FxHashMap;

use super::imports::Lines;
use super::preprocess::{Preprocessor, key};
use super::stylesheet::{Stylesheet, require_compilation_on_server};
use crate::assets::asset::{Asset, has_extension, is_php, normalize};
use crate::assets::package::Package;
use crate::assets::{fallback, installed, text};
use crate::error::{Error, ErrorKind, Result};
use crate::files::Watch;
use crate::shop::Mode;

/// The stylesheet, not yet minified.
pub(in crate::assets) fn css(
    package: &Package,
    sheet: &Stylesheet,
    watch: &mut Watch,
) -> Result<Vec<u8>> {
    // less.php may compile what we cannot. Only a developer is better served by our message.
    css_within(package, sheet, &[], watch).map_err(|error| match package.pipeline.mode {
        Mode::Developer => error,
        Mode::Default | Mode::Production => error.with_kind(ErrorKind::Unsure),
    })
}

pub(in crate::assets) fn preprocessed_less(
    package: &Package,
    asset: &Asset,
    source: &Path,
    watch: &mut Watch,
) -> Result<Vec<u8>> {
    let files = Preprocessor::new(package, Lines::AsMagento);
    let text = files.text(asset, source, &mut Vec::new());
    files.finish(watch);
    text
}

/// `outer` are the LESS files whose compilation is waiting for this one, which they import.
fn css_within(
    package: &Package,
    sheet: &Stylesheet,
    outer: &[&Asset],
    watch: &mut Watch,
) -> Result<Vec<u8>> {
    let source = sheet.css.as_ref().inspect(|path| _ = watch.add(path));
    let mut css = source.map_or(Ok(Vec::new()), |path| fallback::read(path))?;
    if let Some(less) = &sheet.less
        && text::trim_end(&css).is_empty()
    {
        require_compilation_on_server(package.pipeline)?;
        css = compile(package, less, outer, watch)?;
    }
    sheet.with_urls(package, css)
}

fn compile(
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
    let options = installed::less_options(package.pipeline)?;
    let mut attempt = |lines| {
        let files = Preprocessor::new(package, lines);
        let compilation = Compilation {
            package,
            within: &within,
            files: &files,
            options,
            watch: RefCell::new(&mut *watch),
            imported: RefCell::new([(entry.path(), entry.clone())].into_iter().collect()),
        };
        let css = files.reading_ahead(entry, options, || {
            less::compile(&entry.path(), &compilation, options)
        });
        files.finish(watch);
        css
    };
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

struct Compilation<'a> {
    package: &'a Package<'a>,
    within: &'a [&'a Asset],
    files: &'a Preprocessor<'a>,
    options: Options,
    watch: RefCell<&'a mut Watch>,
    /// What the files read so far import, by the path that the compiler will ask for.
    ///
    /// Magento lays out only these for less.php, so `data-uri()` finds no other file.
    imported: RefCell<FxHashMap<String, Asset>>,
}

impl Compilation<'_> {
    /// The source and the content of an imported file.
    fn load(&self, path: &str) -> Result<Option<(PathBuf, Vec<u8>)>> {
        let Some(asset) = self.imported.borrow().get(&key(path)).cloned() else {
            return Ok(None);
        };
        if has_extension(path, "less") {
            let file = self.files.get(&asset)?;
            self.watch.borrow_mut().extend(&file.watch);
            let mut imported = self.imported.borrow_mut();
            for import in &file.imports {
                (imported.entry(key(&import.path()))).or_insert_with(|| import.clone());
            }
            return Ok(file.found.clone());
        }
        let find =
            |asset: &Asset| fallback::find(self.package, asset, &mut self.watch.borrow_mut());
        if has_extension(path, "css") {
            let Some(sheet) = Stylesheet::of(self.package, &asset, find)? else {
                return Ok(None);
            };
            let watch = &mut self.watch.borrow_mut();
            let css = css_within(self.package, &sheet, self.within, watch)?;
            return Ok(Some((sheet.css.unwrap_or_else(|| path.into()), css)));
        }
        let Some(source) = find(&asset).filter(|_| !is_php(path)) else {
            return Ok(None);
        };
        let content = fallback::read(&source)?;
        Ok(Some((source, content)))
    }
}

impl less::Loader for Compilation<'_> {
    fn sheet(&self, path: &str) -> Result<Option<less::Source>, less::Error> {
        let loaded = self.load(path).map_err(to_less_error)?;
        Ok(loaded.map(|(source, text)| {
            let name = source.strip_prefix(self.package.pipeline.shop.root());
            less::Source {
                name: name.unwrap_or(&source).display().to_string(),
                sheet: self.package.pipeline.sheets().parsed(text, self.options),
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

fn to_error(error: less::Error) -> Error {
    match error.is_unsupported() {
        true => Error::unsure(error),
        false => Error::new(error),
    }
}

fn to_less_error(error: Error) -> less::Error {
    match error.kind() {
        ErrorKind::Unsure => less::Error::unsupported(error),
        _ => less::Error::new(error),
    }
}
