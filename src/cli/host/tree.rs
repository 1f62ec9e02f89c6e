//! A web server's config with all that it includes. Each part knows where it stands in its file.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use indexmap::IndexMap;

use crate::cli::owner::read_config;
use crate::error::{Error, Result};

pub(super) const MAX_NESTING: usize = 256;

/// An include that includes itself ends here.
const MAX_INCLUDE_DEPTH: usize = 16;

/// One byte long, so that positions in the text are positions in the file.
const NOT_UTF_8: char = '\x1a';

/// Gives the bytes to read in place of a file's own.
pub(crate) type Filter<'a> = &'a dyn Fn(&Path, Vec<u8>) -> Vec<u8>;

pub(crate) fn as_it_is(_: &Path, bytes: Vec<u8>) -> Vec<u8> {
    bytes
}

#[derive(Clone, Default)]
pub(crate) struct Config {
    pub(crate) directives: Vec<Directive>,
    /// Each file that was read, by its real path.
    pub(crate) files: IndexMap<PathBuf, Vec<u8>>,
    /// Apache's, by names such as `proxy_fcgi`.
    pub(crate) modules: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct Directive {
    /// The name and the arguments. Never empty.
    pub(crate) words: Vec<Word>,
    pub(crate) block: Vec<Directive>,
    /// Whether the block counts as standing in this directive's place, as an included file does.
    pub(crate) is_transparent: bool,
    pub(crate) file: Rc<Path>,
    pub(crate) span: Range<usize>,
}

/// A word without its quotes.
#[derive(Clone)]
pub(crate) struct Word {
    pub(crate) text: String,
    pub(crate) span: Range<usize>,
}

impl Config {
    pub(crate) fn top(&self) -> Vec<&Directive> {
        flattened(&self.directives)
    }

    /// Part of a file, as it was written.
    pub(crate) fn source(&self, file: &Path, span: Range<usize>) -> String {
        String::from_utf8_lossy(&self.files[file][span]).into_owned()
    }

    /// Reads one more file, and gives its real path and its text. Only root may read some files of
    /// a config, and the rest is still worth knowing.
    pub(super) fn load(
        &mut self,
        path: &Path,
        depth: usize,
        filter: Filter,
    ) -> Result<(Rc<Path>, String)> {
        if depth > MAX_INCLUDE_DEPTH {
            return Err(Error::new(format!("{} includes itself", path.display())));
        }
        let read = read_config(path);
        let path = path.canonicalize().unwrap_or_else(|_| path.into());
        let bytes = match (read, depth) {
            (Ok(Some(bytes)), _) => filter(&path, bytes),
            (Ok(None), 0) => return Err(Error::new(format!("there is no {}", path.display()))),
            (Err(error), 0) => return Err(error),
            _ => return Ok((path.into(), String::new())),
        };
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            text += chunk.valid();
            text.extend(chunk.invalid().iter().map(|_| NOT_UTF_8));
        }
        self.files.insert(path.clone(), bytes);
        Ok((path.into(), text))
    }
}

impl Directive {
    pub(crate) fn name(&self) -> &str {
        &self.words[0].text
    }

    pub(crate) fn is(&self, name: &str) -> bool {
        self.name().eq_ignore_ascii_case(name)
    }

    /// Whether both are the same text of the same file, which may be included more than once.
    pub(crate) fn is_at(&self, other: &Self) -> bool {
        self.file == other.file && self.span == other.span
    }

    pub(crate) fn arguments(&self) -> impl Iterator<Item = &str> {
        self.words[1..].iter().map(|word| word.text.as_str())
    }

    /// Counted from 0. Empty if there are fewer.
    pub(crate) fn argument(&self, index: usize) -> &str {
        self.arguments().nth(index).unwrap_or_default()
    }

    /// The directives of its block.
    pub(crate) fn inside(&self) -> Vec<&Directive> {
        flattened(&self.block)
    }

    /// The directives of its block and of all blocks within.
    pub(crate) fn descendants(&self) -> Vec<&Directive> {
        let with_own = |inner| [vec![inner], Self::descendants(inner)].concat();
        self.block.iter().flat_map(with_own).collect()
    }
}

/// Takes `unwanted` out of `directives`, at any depth. The files' texts stay as they are.
pub(super) fn prune(directives: &mut Vec<Directive>, unwanted: &[&Directive]) {
    directives.retain(|directive| !unwanted.iter().any(|it| it.is_at(directive)));
    for directive in directives {
        prune(&mut directive.block, unwanted);
    }
}

fn flattened(directives: &[Directive]) -> Vec<&Directive> {
    let mut all = Vec::new();
    for directive in directives {
        all.push(directive);
        if directive.is_transparent {
            all.extend(directive.inside());
        }
    }
    all
}

/// The files that an include's pattern stands for. As in a shell, `*` finds no hidden file.
pub(super) fn matching_files(pattern: &Path) -> Vec<PathBuf> {
    let options = glob::MatchOptions {
        require_literal_leading_dot: true,
        ..glob::MatchOptions::new()
    };
    let paths = glob::glob_with(&pattern.to_string_lossy(), options);
    paths.into_iter().flatten().flatten().collect()
}

pub(super) fn mistake(path: &Path, text: &str, at: usize, problem: &str) -> Error {
    let line = text[..at].matches('\n').count() + 1;
    Error::new(format!("{}, line {line}: {problem}", path.display()))
}

/// Whether a regular expression of a config matches. One that we cannot read matches nothing.
pub(super) fn is_match(pattern: &str, text: &str) -> bool {
    fancy_regex::Regex::new(pattern).is_ok_and(|regex| regex.is_match(text).unwrap_or(false))
}
