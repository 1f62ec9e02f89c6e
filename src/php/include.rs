//! Which file an `include` or a `require` names.

use std::path::{Path, PathBuf};

use super::piece::Piece;
use super::statement::{bracketed, separated};

pub(crate) const INCLUDES: [&str; 4] = ["include", "include_once", "require", "require_once"];

/// No real path is built in more steps.
const MAX_DEPTH: usize = 8;

/// A script, with the names that it is given.
pub(crate) struct Includer<'a> {
    /// With its symlinks resolved, as `__FILE__` has it.
    pub(crate) file: &'a Path,
    pub(crate) pieces: &'a [Piece],
    /// Constants that another file defines.
    pub(crate) given: &'a [(&'a str, &'a Path)],
}

impl Includer<'_> {
    /// Each file that the script includes, if its path can be worked out and it exists.
    pub(crate) fn files(&self) -> impl Iterator<Item = PathBuf> {
        let places = (0..self.pieces.len()).filter(|at| self.pieces[*at].is_any(&INCLUDES));
        places.filter_map(|at| self.path(self.expression_at(at + 1))?.canonicalize().ok())
    }

    /// `None` if only running the code would tell.
    pub(crate) fn path(&self, expression: &[Piece]) -> Option<PathBuf> {
        Some(self.file.parent()?.join(self.text(expression, 0)?))
    }

    fn text(&self, expression: &[Piece], depth: usize) -> Option<String> {
        let terms = (depth < MAX_DEPTH).then(|| separated(expression, "."))?;
        terms.iter().map(|it| self.term(it, depth + 1)).collect()
    }

    fn term(&self, term: &[Piece], depth: usize) -> Option<String> {
        let text = |path: &Path| path.to_str().map(String::from);
        match term {
            [Piece::Text(text)] => (!text.contains('$')).then(|| text.clone()),
            [name] if name.is("__FILE__") => text(self.file),
            [name] if name.is("__DIR__") => text(self.file.parent()?),
            [name] if name.is("DIRECTORY_SEPARATOR") => Some("/".into()),
            [name] => match self.given.iter().find(|(given, _)| name.is(given)) {
                Some((_, path)) => text(path),
                None => self.text(self.definition(name)?, depth),
            },
            [open, ..] if open.is("(") => self.text(bracketed(term).0, depth),
            [function, call @ ..] => {
                let arguments = separated(bracketed(call).0, ",");
                let path = PathBuf::from(self.text(arguments.first()?, depth)?);
                match (function.text().trim_start_matches('\\'), &arguments[1..]) {
                    ("realpath", []) => text(&path),
                    ("dirname", []) => text(path.parent()?),
                    ("dirname", [[levels]]) => {
                        text(path.ancestors().nth(levels.text().parse().ok()?)?)
                    }
                    _ => None,
                }
            }
            [] => None,
        }
    }

    /// What is first assigned to a variable, or defined as a constant.
    fn definition(&self, name: &Piece) -> Option<&[Piece]> {
        let defines = |pair: &[Piece]| match pair[0].string() {
            Some(constant) => constant == name.text() && pair[1].is(","),
            None => pair[0] == *name && pair[1].is("="),
        };
        Some(self.expression_at(self.pieces.windows(2).position(defines)? + 2))
    }

    fn expression_at(&self, start: usize) -> &[Piece] {
        let (rest, ends) = (&self.pieces[start..], |it: &Piece| it.is_any(&[";", ")"]));
        &rest[..super::position_outside_brackets(rest, ends).unwrap_or(rest.len())]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_worked_out_as_php_would() {
        for (code, expected) in [
            ("require __DIR__ . '/../a.php';", Some("/s/pub/de/../a.php")),
            ("require(dirname(__FILE__, 3) . '/a');", Some("/s/a")),
            (
                "$r = realpath(dirname(__DIR__)); require $r . '/a';",
                Some("/s/pub/a"),
            ),
            ("define('R', BP . '/b'); require R . '/a';", Some("/s/b/a")),
            ("require 'a.php';", Some("/s/pub/de/a.php")),
            ("require getenv('A');", None),
            ("$a = $a; require $a;", None),
        ] {
            let pieces = crate::php::pieces(format!("<?php {code}").as_bytes()).unwrap();
            let script = Includer {
                file: Path::new("/s/pub/de/index.php"),
                pieces: &pieces,
                given: &[("BP", Path::new("/s"))],
            };
            let at = pieces.iter().position(|it| it.is("require")).unwrap();
            let path = script.path(script.expression_at(at + 1));
            assert_eq!(path, expected.map(PathBuf::from), "{code}");
        }
    }
}
