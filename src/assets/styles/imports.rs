//! What Magento does to the text of a LESS file before the compiler sees it.
//!
//! It works on patterns, not on syntax, and its side effects show in the output: a file whose
//! imports had to be rewritten also loses its comments. So this works on the same patterns.

use std::sync::LazyLock;

use memchr::{memchr, memmem};
use regex::bytes::Regex;

use crate::assets::asset::extension;
use crate::assets::text::{self, Edit};
use crate::error::Result;

static MAGENTO_IMPORT: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r#"(?-u)//@magento_import(\s+\(reference\))?\s+['"]([^'"/\\][^'"]*)['"]\s*;"#;
    Regex::new(pattern).expect("the pattern is valid")
});

/// Options and the opening quote; the path; the closing quote and media.
static IMPORT: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r#"(?-u)@import\s*([(),\w\s]*?['"]\s*)([^)'"]*?)(\s*['"][\s\w]*\)?)\s*;"#;
    Regex::new(pattern).expect("the pattern is valid")
});

/// Whether lines may move.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lines {
    /// Exactly Magento's text. A value that spans lines can carry its white space into the output.
    AsMagento,
    /// Every line stays where its author put it, for error messages and source maps.
    InPlace,
}

/// Replaces each `//@magento_import` with an `@import` of every reference that `collect` gives.
pub(super) fn expand_magento_imports(
    less: Vec<u8>,
    lines: Lines,
    mut collect: impl FnMut(&str) -> Result<Vec<String>>,
) -> Result<Vec<u8>> {
    let end = if lines == Lines::InPlace { ' ' } else { '\n' };
    let mut edit = Edit::new(&less);
    for found in MAGENTO_IMPORT.captures_iter(&less) {
        let option = found.get(1).map_or("", |_| "(reference) ");
        let imports: String = collect(&String::from_utf8_lossy(&found[2]))?
            .iter()
            .map(|reference| format!("@import {option}'{reference}';{end}"))
            .collect();
        edit.replace(found.get_match().range(), imports.as_bytes());
    }
    Ok(edit.finish())
}

/// An `@import`, with `.less` added to a reference that had no extension.
pub(super) struct Import<'a> {
    pub(super) reference: &'a str,
    /// Written as `url(…)`, in which case Magento does not fetch the file for the compiler.
    pub(super) is_url: bool,
}

/// Gives every `@import` the path that `resolve` returns for it.
pub(super) fn rewrite_imports(
    less: Vec<u8>,
    lines: Lines,
    mut resolve: impl FnMut(Import) -> String,
) -> Vec<u8> {
    if memmem::find(&less, b"@import").is_none() {
        return less;
    }
    let bare = without_comments(&less, lines);
    let mut edit = Edit::new(&bare);
    for found in IMPORT.captures_iter(&bare) {
        let (start, end) = (&found[1], &found[3]);
        let mut reference = String::from_utf8_lossy(&found[2]).into_owned();
        if matches!(extension(reference.trim_end_matches('/')), "" | "0") {
            reference.push_str(".less");
        }
        let path = resolve(Import {
            reference: &reference,
            is_url: start.starts_with(b"url"),
        });
        let mut import = [b"@import ", start, path.as_bytes(), end, b";"].concat();
        if lines == Lines::InPlace {
            let breaks = |text| memchr::memchr_iter(b'\n', text).count();
            let lost = breaks(&found[0]).saturating_sub(breaks(&import));
            import.resize(import.len() + lost, b'\n');
        }
        edit.replace(found.get_match().range(), &import);
    }
    let rewritten = edit.finish();
    if rewritten == bare { less } else { rewritten }
}

/// Drops each comment that starts a line. A block comment runs on until a `*/` ends a line.
fn without_comments(less: &[u8], lines: Lines) -> Vec<u8> {
    let line_end = |from: usize| memchr(b'\n', &less[from..]).map_or(less.len(), |n| from + n);
    let mut block_ends = memmem::find_iter(less, b"*/")
        .map(|start| start + 2)
        .filter(|end| less.get(*end).is_none_or(|next| *next == b'\n'));
    let mut edit = Edit::new(less);
    let mut line = 0;
    while line < less.len() {
        let start = line + text::leading_space(&less[line..]);
        let end = match less[start..] {
            [b'/', b'/', ..] => Some(line_end(start)),
            [b'/', b'*', ..] => block_ends.find(|end| *end >= start + "/**/".len()),
            _ => None,
        };
        if let Some(end) = end {
            let kept = |byte: &u8| lines == Lines::InPlace && *byte == b'\n';
            let breaks: Vec<u8> = less[line..end].iter().copied().filter(kept).collect();
            edit.replace(line..end, &breaks);
        }
        line = end.unwrap_or_else(|| line_end(start)) + 1;
    }
    edit.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rewritten(less: &str, lines: Lines) -> String {
        let less = rewrite_imports(less.into(), lines, |import| import.reference.to_owned());
        String::from_utf8(less).unwrap()
    }

    #[test]
    fn comments_go_only_when_an_import_changes() {
        let untouched = "/* a */\n@import 'b.less';\n// @import 'c';";
        assert_eq!(rewritten(untouched, Lines::AsMagento), untouched);
        let touched = "/* a\n */\n\n  // b\n@import(less)'c';";
        let import = "@import (less)'c.less';";
        assert_eq!(
            rewritten(touched, Lines::AsMagento),
            format!("\n\n{import}")
        );
        assert_eq!(
            rewritten(touched, Lines::InPlace),
            format!("\n\n\n\n{import}")
        );
    }

    #[test]
    fn an_import_over_several_lines_moves_no_later_line() {
        let less = "@import\n'a'\n;\nb {}";
        assert_eq!(
            rewritten(less, Lines::InPlace),
            "@import 'a.less'\n;\n\nb {}"
        );
    }

    #[test]
    fn a_block_comment_swallows_code_until_one_ends_a_line() {
        let less = "/* a */ .b {}\n.c {} /* d */\n@import 'e';";
        assert_eq!(rewritten(less, Lines::AsMagento), "\n@import 'e.less';");
    }

    #[test]
    fn a_magento_import_becomes_one_import_for_each_file() {
        let less = b"//@magento_import (reference) \"a.less\" ; // x\n//@magento_import '/b';";
        let collect = |path: &str| Ok(vec![path.to_owned(), format!("A_B::{path}")]);
        assert_eq!(
            String::from_utf8(
                expand_magento_imports(less.into(), Lines::InPlace, collect).unwrap()
            )
            .unwrap(),
            "@import (reference) 'a.less'; @import (reference) 'A_B::a.less';  // x\n\
             //@magento_import '/b';"
        );
    }
}
