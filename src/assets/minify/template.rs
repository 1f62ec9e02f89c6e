//! Minifies a `.phtml` template to the bytes that Magento makes of it.
//!
//! The result is run as PHP, so each step removes exactly what Magento's step of the same purpose
//! removes, in the same order.

use std::sync::LazyLock;

use memchr::{memchr2, memmem};
use regex::bytes::Regex;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::assets::text::{self, Edit};

/// The space after a tag that ends in one of these names shows on the page.
const INLINE_TAGS: &str = "? a abbr acronym b bdo big br button cite code dfn em i img input kbd \
    label map object q samp select small span strong sub sup textarea tt var";
const HEREDOC_MARK: &str = "__MINIFIED_HEREDOC__";

/// The releases of Magento's minifier.
#[derive(Debug, Clone, Copy, Default, PartialEq, Hash, Serialize, Deserialize)]
pub(in crate::assets) enum Rules {
    /// From 2.4.2. It drops a comment that holds a PHP block, whatever stands between the two.
    Before246,
    #[default]
    Current,
}

impl Rules {
    /// Those of the minifier with this source code, told by a hash of its regular expressions.
    pub(in crate::assets) fn of(code: &[u8]) -> Option<Self> {
        let literal = Regex::new(r"(?s-u)'[#/(](?:[^'\\]|\\.)*'").ok()?;
        let mut hash = Sha256::new();
        for found in literal.find_iter(code) {
            hash.update(found.as_bytes());
        }
        match u64::from_be_bytes(*hash.finalize().first_chunk()?) {
            0xc009_993e_eaad_8e3d => Some(Self::Before246),
            0x7e88_1931_cf4d_bd7f => Some(Self::Current),
            _ => None,
        }
    }
}

struct Patterns {
    commented_php_before_246: Regex,
    commented_php: Regex,
    comment_before_close: Regex,
    verbatim_tag: Regex,
    php_block: Regex,
}

static PATTERNS: LazyLock<Patterns> = LazyLock::new(|| {
    let compile = |pattern| Regex::new(pattern).expect("the pattern is valid");
    Patterns {
        commented_php_before_246: compile(r"(?-u)//[^\n\r]*<\?php[^\n\r]*\s\?>[^\n\r]*"),
        commented_php: compile(r"(?-u)//[^\n\r(?>)]*<\?php[^\n\r]*\s\?>[^\n\r]*"),
        comment_before_close: compile(r"(?-u)//[^\n\r<]*\?>"),
        verbatim_tag: compile(r"(?i-u)</?(?:textarea|pre|script)\b"),
        php_block: compile(r"(?-u)<\?php\s[^?]*\?>\s+"),
    }
});

pub(in crate::assets) fn template(source: &[u8], rules: Rules) -> Vec<u8> {
    let commented_php = match rules {
        Rules::Before246 => &PATTERNS.commented_php_before_246,
        Rules::Current => &PATTERNS.commented_php,
    };
    let (page, heredocs) = set_heredocs_aside(source);
    let page = replace_unless_after(&page, commented_php, b":", b"");
    let page = replace_unless_after(&page, &PATTERNS.comment_before_close, b":'\"", b" ?>");
    let steps = [
        drop_line_comments,
        collapse_space,
        join_block_tags,
        collapse_space_after_php,
        drop_space_before_end_tags,
    ];
    let mut page = steps.iter().fold(page, |page, step| step(&page));
    // Backwards, so that mark 1 is not found inside mark 10.
    for (index, heredoc) in heredocs.iter().enumerate().rev() {
        page = text::replace(&page, format!("{HEREDOC_MARK}{index}").as_bytes(), heredoc);
    }
    text::trim_end(&page).to_vec()
}

fn set_heredocs_aside(page: &[u8]) -> (Vec<u8>, Vec<&[u8]>) {
    let (mut edit, mut heredocs) = (Edit::new(page), Vec::new());
    for start in memchr::memchr_iter(b'<', page) {
        let Some(rest) = page[start..].strip_prefix(b"<<<") else {
            continue;
        };
        let longest = rest.iter().take_while(|b| (b'A'..=b'z').contains(b));
        let length = (1..=longest.count()).rev().find_map(|length| {
            let end = [&rest[..length], b";"].concat();
            let mut places = rest[length..].windows(end.len());
            Some(length + places.position(|place| place.eq_ignore_ascii_case(&end))? + end.len())
        });
        if let Some(length) = length.filter(|_| start >= edit.position()) {
            let range = start..start + "<<<".len() + length;
            let mark = format!("{HEREDOC_MARK}{}", heredocs.len());
            edit.replace(range.clone(), mark.as_bytes());
            heredocs.push(&page[range]);
        }
    }
    (edit.finish(), heredocs)
}

fn follows_one_of(page: &[u8], position: usize, bytes: &[u8]) -> bool {
    page[..position].last().is_some_and(|b| bytes.contains(b))
}

fn replace_unless_after(page: &[u8], pattern: &Regex, bytes: &[u8], with: &[u8]) -> Vec<u8> {
    let (mut edit, mut from) = (Edit::new(page), 0);
    while let Some(found) = pattern.find_at(page, from) {
        if !follows_one_of(page, found.start(), bytes) {
            edit.replace(found.range(), with);
        }
        from = edit.position().max(found.start() + 1);
    }
    edit.finish()
}

/// Spares URLs, and the comments that hide a CDATA section from a script.
fn drop_line_comments(page: &[u8]) -> Vec<u8> {
    let mut edit = Edit::new(page);
    for start in memmem::find_iter(page, b"//") {
        let rest = &page[start + 2..];
        let next = &rest[text::leading_space(rest)..];
        let spared = follows_one_of(page, start, b":\\'\"/")
            || rest.starts_with(b"/")
            || next.starts_with(b"<![")
            || next.starts_with(b"]]>");
        if !spared && start >= edit.position() {
            let length = memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
            edit.replace(start..start + 2 + length, b"");
        }
    }
    edit.finish()
}

/// Spares whatever stands before `</textarea>`, `</pre>` or `</script>`.
fn collapse_space(page: &[u8]) -> Vec<u8> {
    let mut collapsed = Vec::with_capacity(page.len());
    let mut done = 0;
    let tags = PATTERNS.verbatim_tag.find_iter(page).map(|tag| tag.start());
    for end in tags.chain([page.len()]) {
        if page[end..].starts_with(b"</") {
            collapsed.extend_from_slice(&page[done..end]);
        } else {
            for &byte in &page[done..end] {
                if !text::is_space(byte) {
                    collapsed.push(byte);
                } else if collapsed.last() != Some(&b' ') {
                    collapsed.push(b' ');
                }
            }
        }
        done = end;
    }
    collapsed
}

fn join_block_tags(page: &[u8]) -> Vec<u8> {
    let inline: Vec<&str> = INLINE_TAGS.split(' ').collect();
    let mut edit = Edit::new(page);
    for start in memmem::find_iter(page, b"> <") {
        let before = &page[..start];
        if !inline.iter().any(|name| before.ends_with(name.as_bytes())) {
            edit.replace(start + 1..start + 2, b"");
        }
    }
    edit.finish()
}

fn collapse_space_after_php(page: &[u8]) -> Vec<u8> {
    let mut edit = Edit::new(page);
    for block in PATTERNS.php_block.find_iter(page) {
        let code = &block.as_bytes()["<?php ".len()..];
        let keywords = ["echo", "print", "if", "else"].map(str::as_bytes);
        if !keywords.iter().any(|keyword| code.starts_with(keyword)) {
            edit.replace(block.end() - text::trailing_space(code)..block.end(), b" ");
        }
    }
    edit.finish()
}

fn drop_space_before_end_tags(page: &[u8]) -> Vec<u8> {
    let mut edit = Edit::new(page);
    for end in memmem::find_iter(page, b"</") {
        let start = end - text::trailing_space(&page[..end]);
        let kept = usize::from(page[..start].ends_with(b"]]>"));
        edit.replace(end.min(start + kept)..end, b"");
    }
    edit.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_older_release_drops_a_comment_past_the_end_of_its_php_block() {
        let source = b"<?php // a ?><b><?php c() ?></b>\nd";
        assert_eq!(template(source, Rules::Before246), b"<?php d");
        assert_eq!(
            template(source, Rules::Current),
            b"<?php ?><b><?php c() ?></b> d"
        );
    }

    #[test]
    fn a_template_loses_only_what_neither_php_nor_the_page_needs() {
        for (source, expected) in [
            (
                "<div>\n  <p> a\n b </p>\n</div>\n",
                "<div><p> a b</p></div>",
            ),
            ("<b>a</b>\n<i>b</i>", "<b>a</b> <i>b</i>"),
            ("<pre> a\n  b</pre>", "<pre> a\n  b</pre>"),
            (
                "<?php // note\n$a = 'http://b'; // c ?>\n\nd",
                "<?php $a = 'http://b'; ?> d",
            ),
            (
                "<script>\n// <?php a() ?> b\nc();\n</script>",
                "<script>\n\nc();</script>",
            ),
            (
                "<script>//<![CDATA[\na\n//]]>\n\n</script>",
                "<script>//<![CDATA[\na\n//]]>\n</script>",
            ),
            (
                "<?php  $a = <<<js\n // b\njs;\n",
                "<?php $a = <<<js\n // b\njs;",
            ),
        ] {
            assert_eq!(
                String::from_utf8(template(source.as_bytes(), Rules::Current)).unwrap(),
                expected
            );
        }
    }
}
