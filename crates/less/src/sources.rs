//! The files of one compilation: where they come from, and which of them a position is in.

use std::cell::RefCell;
use std::sync::Arc;

use bumpalo::Bump;

use super::error::{Error, Place, Result, show};
use super::syntax::{Pos, Text};
use super::{Sheet, paths};

/// Gives the compiler its files. A path is the importing file's folder joined with the import's
/// text, with `.` and `..` resolved. `None` means that there is no such file.
pub trait Loader {
    /// A LESS file, parsed with the options of this compilation.
    fn sheet(&self, path: &str) -> Result<Option<Source>>;

    /// Any file as it is, for `@import (inline)` and `data-uri()`.
    fn bytes(&self, path: &str) -> Result<Option<Vec<u8>>>;

    /// The absolute path at which less.php would look for a file, if that is known. Here `path`
    /// is not normalised, since a doubled slash shows in the output.
    fn location(&self, _path: &str) -> Option<String> {
        None
    }
}

/// A parsed file, and the name that errors and source maps call it by.
#[derive(Clone)]
pub struct Source {
    /// What to call the file.
    pub name: String,
    /// Its syntax.
    pub sheet: Arc<Sheet>,
}

/// A sheet as one `@import` brought it in.
pub(super) struct File<'a> {
    pub source: &'a Source,
    pub path: Text<'a>,
    /// The way from the entry's folder to this file's: empty, or ending in a slash.
    pub url_prefix: Text<'a>,
    /// Whether its rules are output only where a mixin call or `:extend` asks for them.
    pub is_reference: bool,
}

pub(super) struct Sources<'a> {
    loader: &'a dyn Loader,
    /// Keeps the sheets alive, as every later stage borrows from them.
    loaded: &'a typed_arena::Arena<Source>,
    arena: &'a Bump,
    entry: &'a str,
    files: RefCell<Vec<&'a File<'a>>>,
}

impl<'a> Sources<'a> {
    pub(super) fn new(
        loader: &'a dyn Loader,
        loaded: &'a typed_arena::Arena<Source>,
        arena: &'a Bump,
        entry: &'a str,
    ) -> Self {
        Self {
            loader,
            loaded,
            arena,
            entry,
            files: RefCell::default(),
        }
    }

    pub(super) fn entry(&self) -> Text<'a> {
        self.entry.as_bytes()
    }

    /// The path of the file that `target` names in the file at `importer`. less.php looks for an
    /// absolute path in the entry's folder.
    pub(super) fn resolve(&self, importer: &[u8], target: &[u8]) -> Vec<u8> {
        match target.strip_prefix(b"/") {
            Some(target) => paths::join(paths::folder(self.entry()), target),
            None => paths::join(paths::folder(importer), target),
        }
    }

    pub(super) fn sheet(&self, path: &[u8]) -> Result<Option<&'a Source>> {
        let source = self.loader.sheet(as_str(path)?)?;
        Ok(source.map(|source| &*self.loaded.alloc(source)))
    }

    pub(super) fn location(&self, path: &[u8]) -> Result<Option<String>> {
        Ok(self.loader.location(as_str(path)?))
    }

    pub(super) fn bytes(&self, path: &[u8]) -> Result<Option<Text<'a>>> {
        let bytes = self.loader.bytes(as_str(path)?)?;
        Ok(bytes.map(|bytes| &*self.arena.alloc_slice_copy(&bytes)))
    }

    pub(super) fn add(&self, file: File<'a>) -> &'a File<'a> {
        let file = self.arena.alloc(file);
        self.files.borrow_mut().push(file);
        file
    }

    /// The file that holds `pos`, and the offset in it. Of several imports of it, the latest.
    pub(super) fn find(&self, pos: Pos) -> Option<(&'a File<'a>, usize)> {
        let files = self.files.borrow();
        files
            .iter()
            .rev()
            .find_map(|file| Some((*file, pos.offset_in(file.source.sheet.text())?)))
    }

    pub(super) fn place(&self, pos: Pos) -> Option<Place> {
        let (file, offset) = self.find(pos)?;
        Some(Place::new(
            &file.source.name,
            file.source.sheet.text(),
            offset,
        ))
    }
}

fn as_str(path: &[u8]) -> Result<&str> {
    str::from_utf8(path)
        .map_err(|_| Error::unsupported(format!("the file name `{}` is not UTF-8", show(path))))
}
