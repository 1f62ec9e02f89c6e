//! Reads the part of Edge Side Includes that Varnish knows: `include`, `remove`, `comment` and
//! `<!--esi … -->`. Depends on nothing else of the crate.

use memchr::memmem;

#[derive(Debug, PartialEq)]
pub(in super::super) enum Node<'a> {
    Text(&'a [u8]),
    /// The `src` of an `<esi:include>`.
    Include(String),
}

const OPEN_COMMENT: &[u8] = b"<!--esi";
const CLOSE_COMMENT: &[u8] = b"-->";
const CLOSE_REMOVE: &[u8] = b"</esi:remove>";
/// No URL is longer. Without a limit, tags that never end would take quadratic time.
const MAX_TAG_LENGTH: usize = 8192;

/// The text and the includes of `page`, without any other ESI markup.
pub(in super::super) fn parse(page: &[u8]) -> Vec<Node<'_>> {
    let mut nodes = Vec::new();
    let mut rest = page;
    while let Some((before, inside, after)) = split_comment(rest) {
        parse_tags(before, &mut nodes);
        parse_tags(inside, &mut nodes);
        rest = after;
    }
    parse_tags(rest, &mut nodes);
    nodes
}

fn split_comment(text: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    let is_whole_word = |at: &usize| {
        let next = text.get(at + OPEN_COMMENT.len());
        next.is_some_and(|byte| !byte.is_ascii_alphanumeric())
    };
    let start = memmem::find_iter(text, OPEN_COMMENT).find(is_whole_word)?;
    let rest = &text[start + OPEN_COMMENT.len()..];
    let (inside, after) = rest.split_at(memmem::find(rest, CLOSE_COMMENT)?);
    Some((&text[..start], inside, &after[CLOSE_COMMENT.len()..]))
}

fn parse_tags<'a>(text: &'a [u8], nodes: &mut Vec<Node<'a>>) {
    let mut done = 0;
    for at in memmem::find_iter(text, b"esi:") {
        let start = match text.get(done..at) {
            Some([.., b'<']) => at - 1,
            Some([.., b'<', b'/']) => at - 2,
            _ => continue,
        };
        let Some(tag) = tag_at(&text[start..]) else {
            continue;
        };
        push_text(&text[done..start], nodes);
        done = start + tag.len();
        if let Some(attributes) = tag.strip_prefix(b"<esi:include") {
            nodes.extend(source(attributes).map(Node::Include));
        } else if tag.starts_with(b"<esi:remove") && !tag.ends_with(b"/>") {
            let end = memmem::find(&text[done..], CLOSE_REMOVE);
            done = end.map_or(text.len(), |end| done + end + CLOSE_REMOVE.len());
        }
    }
    push_text(&text[done..], nodes);
}

fn push_text<'a>(text: &'a [u8], nodes: &mut Vec<Node<'a>>) {
    nodes.extend((!text.is_empty()).then_some(Node::Text(text)));
}

/// The tag that `text` starts with. With a backslash it is part of a string in a script, which
/// raw HTML would break.
fn tag_at(text: &[u8]) -> Option<&[u8]> {
    let mut quote = None;
    for (at, byte) in text.iter().enumerate().take(MAX_TAG_LENGTH).skip(1) {
        match (quote, *byte) {
            (None, b'>') => return Some(&text[..=at]),
            (None, b'\\') | (_, b'<') => return None,
            (None, b'"' | b'\'') => quote = Some(*byte),
            (Some(open), byte) if open == byte => quote = None,
            _ => {}
        }
    }
    None
}

fn source(attributes: &[u8]) -> Option<String> {
    let mut rest = str::from_utf8(attributes).ok()?;
    loop {
        let (name, value) = rest.split_once('=')?;
        let value = value.trim_start();
        let quote = value.chars().next().filter(|c| matches!(c, '"' | '\''))?;
        let (value, after) = value[1..].split_once(quote)?;
        if name.trim() == "src" {
            return Some(value.replace("&amp;", "&"));
        }
        rest = after;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(page: &str) -> String {
        let show = |node| match node {
            Node::Text(text) => String::from_utf8_lossy(text).into_owned(),
            Node::Include(source) => format!("[{source}]"),
        };
        parse(page.as_bytes()).into_iter().map(show).collect()
    }

    #[test]
    fn markup_is_read_and_all_else_is_kept() {
        for (page, expected) in [
            (r#"a<esi:include src="/m" />b"#, "a[/m]b"),
            ("<esi:include\nalt='/x' src = '/m?a>&amp;b'/>", "[/m?a>&b]"),
            (r#"<esi:include src="/m"></esi:include>é"#, "[/m]é"),
            (
                r#"a<esi:remove><esi:include src="/m"/></esi:remove>b"#,
                "ab",
            ),
            (
                r#"a<!--esi <esi:include src="/m"/>-->b<!-- c -->"#,
                "a [/m]b<!-- c -->",
            ),
            (r#"a<esi:comment text="b"/><esi:include/>c"#, "ac"),
        ] {
            assert_eq!(shown(page), expected);
        }
        for page in [
            "paesi: <!--esimerkki--> <!--esi",
            r#"{"html":"<esi:include src=\"\/m\" \/>"}"#,
            r#"<esi:include src="/m"#,
            "&lt;esi:include src='/m'/&gt;",
        ] {
            assert_eq!(shown(page), page);
        }
    }

    #[test]
    fn no_mix_of_markup_panics() {
        let words = [
            "<",
            "/",
            "esi:",
            "include",
            "remove",
            ">",
            " src=",
            "\"",
            "é",
            "<!--esi",
            "-->",
            "<esi:remove>",
            "</esi:remove>",
            "<esi:include",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let page = String::from_iter((0..12).filter_map(|_| random.choice(words)));
            assert!(shown(&page).len() <= page.len(), "{page}");
        }
    }
}
