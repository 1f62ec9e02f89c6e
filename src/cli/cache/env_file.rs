//! Edits the text of `env.php`, and undoes such edits to the byte.

use serde::{Deserialize, Serialize};

use crate::cli::node::HOSTS;
use crate::error::{Context, Result};
use crate::php::{ArrayFile, Piece, pieces};

pub(super) const SWITCH: &str = "portico/http_cache";
pub(super) const FULL_PAGE: &str = "cache_types/full_page";
/// Magento's kind of page cache, where a config file locks it.
pub(super) const LOCK: &str = "system/default/system/full_page_cache/caching_application";

/// What stood at a path before we set it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Edit {
    pub(super) path: String,
    /// Its PHP code, unless it was not there.
    code: Option<String>,
    /// How many keys of the path were there.
    depth: usize,
}

#[derive(Clone, PartialEq)]
pub(super) struct EnvFile(pub(super) Vec<u8>);

impl EnvFile {
    /// The PHP code at a path such as `portico/http_cache`.
    pub(super) fn code_at(&self, path: &str) -> Option<String> {
        let code = self.array().ok()?.code_at(&keys(path))?;
        Some(String::from_utf8_lossy(code).into())
    }

    pub(super) fn set(&mut self, path: &str, code: &str) -> Result<()> {
        let edited = self.array()?.with(&keys(path), code.as_bytes());
        self.0 = edited.context(|| refusal(&format!("the array around `{path}`")))?;
        Ok(())
    }

    /// Also adds to `edits` how to undo that, unless they say so already.
    pub(super) fn set_noting(
        &mut self,
        path: &str,
        code: &str,
        edits: &mut Vec<Edit>,
    ) -> Result<()> {
        if edits.iter().all(|edit| edit.path != path) {
            edits.push(Edit {
                path: path.into(),
                code: self.code_at(path),
                depth: self.array()?.depth_of(&keys(path)),
            });
        }
        self.set(path, code)
    }

    /// Also removes the arrays around it that are then empty.
    pub(super) fn remove(&mut self, path: &str) -> Result<()> {
        self.remove_below(path, 0)
    }

    /// Returns the earlier code in place of putting it back, if it is more than a plain value.
    /// Whoever can write to the database must not get code into this file.
    pub(super) fn undo(&mut self, edit: &Edit) -> Result<Option<String>> {
        match &edit.code {
            _ if ![SWITCH, HOSTS, FULL_PAGE, LOCK].contains(&&*edit.path) => {}
            None => self.remove_below(&edit.path, edit.depth)?,
            Some(code) if is_plain_value(code) => self.set(&edit.path, code)?,
            Some(code) => return Ok(Some(code.clone())),
        }
        Ok(None)
    }

    /// The first `depth` keys of `path` stay. So does an array that has something else in it.
    fn remove_below(&mut self, path: &str, depth: usize) -> Result<()> {
        let keys = keys(path);
        if self.code_at(path).is_none() {
            return Ok(());
        }
        self.0 = self.array()?.without(&keys);
        for length in (depth.saturating_add(1)..keys.len()).rev() {
            if self.array()?.is_empty_at(&keys[..length]) {
                self.0 = self.array()?.without(&keys[..length]);
            }
        }
        Ok(())
    }

    fn array(&self) -> Result<ArrayFile<'_>> {
        ArrayFile::read(&self.0).context(|| refusal("its array"))
    }
}

fn refusal(what: &str) -> String {
    format!(
        "cannot edit env.php, since code makes {what}. The manual's page on the page cache has the \
         settings to write by hand"
    )
}

fn keys(path: &str) -> Vec<&str> {
    path.split('/').collect()
}

/// Whether `code` is one value that only has literals and variables of the environment in it.
fn is_plain_value(code: &str) -> bool {
    const WORDS: &str = "[ ] ) , => ?: ?? ? : array true false null getenv $_ENV $_SERVER";
    let source = format!("<?php return ['' => {code}];");
    let file = ArrayFile::read(source.as_bytes());
    let is_one_value = file.is_some_and(|it| it.code_at(&[""]) == Some(code.as_bytes()));
    let pieces = pieces(format!("<?php {code} ").as_bytes()).unwrap_or_default();
    let is_plain = |(index, piece): (usize, &Piece)| match piece {
        Piece::Text(text) => !text.contains('$'),
        _ if piece.is("(") => {
            (pieces[..index].last()).is_some_and(|it| it.is("array") || it.is("getenv"))
        }
        _ => piece.text().parse::<u32>().is_ok() || WORDS.split(' ').any(|word| piece.is(word)),
    };
    is_one_value && !pieces.is_empty() && pieces.iter().enumerate().all(is_plain)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_plain_values_come_back_from_the_database() {
        for code in [
            "0",
            "'1'",
            "[\n  // Ours.\n  ['host' => getenv('VARNISH') ?: \"varnish\", 'port' => 80],\n]",
            "array(0 => array('host' => $_ENV['A'] ?? null))",
        ] {
            assert!(is_plain_value(code), "{code}");
        }
        for code in [
            "",
            "system('id')",
            "'system'('id')",
            "getenv('A')('id')",
            "`id`",
            "\"{$a['b']('id')}\"",
            "1, 'other' => 2",
            "1], ['a' => 2",
            "1 // The rest of the line.",
            "1 ?> text <?php",
        ] {
            assert!(!is_plain_value(code), "{code}");
        }
    }
}
