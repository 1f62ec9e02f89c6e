//! Reads an XML file within the limits, in the encoding that it marks or declares.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8};
use memchr::memmem;
pub(crate) use roxmltree::Node;

use super::text;
use crate::error::{Context, Error, Result};

const MAX_NESTING: usize = 256;

/// Gives the root element to `visit`. `None` if there is no such file.
pub(crate) fn read<T>(path: &Path, visit: impl FnOnce(Node) -> Result<T>) -> Result<Option<T>> {
    text::read_bytes(path)?
        .map(|bytes| parse(path, &bytes, visit))
        .transpose()
}

/// The same for a file that is already in memory. `path` names it in errors.
pub(crate) fn parse<T>(
    path: &Path,
    bytes: &[u8],
    visit: impl FnOnce(Node) -> Result<T>,
) -> Result<T> {
    let source = text::decode(path, bytes, declared_encoding(bytes).unwrap_or(UTF_8))?;
    let in_file = || path.display();
    if nests_too_deep(source.as_bytes()) {
        let limit = format!("elements nest deeper than the limit of {MAX_NESTING}");
        return Err(Error::new(limit).context(in_file()));
    }
    let options = roxmltree::ParsingOptions {
        allow_dtd: true,
        ..Default::default()
    };
    let document = roxmltree::Document::parse_with_options(&source, options).context(in_file)?;
    visit(document.root_element()).context(in_file)
}

/// The child elements called `name`.
pub(crate) fn children<'a, 'input>(
    parent: Node<'a, 'input>,
    name: &str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    parent
        .children()
        .filter(move |node| node.has_tag_name(name))
}

/// The text directly inside an element, untrimmed, with comments left out.
pub(crate) fn text(element: Node) -> String {
    element
        .children()
        .filter(Node::is_text)
        .filter_map(|node| node.text())
        .collect()
}

/// The trimmed text at a path of child elements, unless it is missing or blank.
pub(crate) fn text_at(parent: Node, path: &[&str]) -> Option<String> {
    let element = path
        .iter()
        .try_fold(parent, |node, name| children(node, name).next())?;
    Some(text(element).trim().to_owned()).filter(|text| !text.is_empty())
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let rest = bytes.strip_prefix(b"<?xml")?;
    let declaration = &rest[..memmem::find(rest, b"?>")?];
    let attribute = &declaration[memmem::find(declaration, b"encoding")?..];
    let label = attribute
        .split(|byte| matches!(byte, b'"' | b'\''))
        .nth(1)?;
    // A declaration that reads as ASCII cannot be in UTF-16, whatever it claims.
    Encoding::for_label(label).map(Encoding::output_encoding)
}

/// The parser and its users recurse, so depth is measured first, on the bare tags.
fn nests_too_deep(mut rest: &[u8]) -> bool {
    let mut depth = 0_usize;
    while let Some(start) = memchr::memchr(b'<', rest) {
        rest = &rest[start + 1..];
        let past = |end: &[u8]| memmem::find(rest, end).unwrap_or(rest.len());
        let length = match rest {
            [b'!', b'-', b'-', ..] => past(b"-->"),
            [b'!', b'[', ..] => past(b"]]>"),
            [b'?', ..] => past(b"?>"),
            [b'!', ..] => 0,
            [b'/', ..] => {
                depth = depth.saturating_sub(1);
                0
            }
            _ => {
                let length = tag_length(rest);
                depth += usize::from(!rest[..length].ends_with(b"/"));
                length
            }
        };
        if depth > MAX_NESTING {
            return true;
        }
        rest = &rest[length..];
    }
    false
}

/// The offset of the `>` that ends a start tag.
fn tag_length(tag: &[u8]) -> usize {
    let mut quote = None;
    let ends = |byte: &u8| {
        match (quote, *byte) {
            (None, b'>') => return true,
            (None, b'"' | b'\'') => quote = Some(*byte),
            (Some(open), close) if open == close => quote = None,
            _ => {}
        }
        false
    };
    tag.iter().position(ends).unwrap_or(tag.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn title(bytes: &[u8]) -> Result<Option<String>> {
        parse(Path::new("theme.xml"), bytes, |root| {
            Ok(text_at(root, &["title"]))
        })
    }

    #[test]
    fn a_declared_code_page_is_honoured() {
        let source = b"<?xml version='1.0' encoding='ISO-8859-1'?><t><title> Caf\xE9 </title></t>";
        assert_eq!(title(source).unwrap().as_deref(), Some("Café"));
    }

    #[test]
    fn an_error_names_the_file_and_the_line() {
        let message = title(b"<t>\n<title></t>").unwrap_err().to_string();
        assert!(
            message.starts_with("theme.xml: ") && message.contains("2:"),
            "{message}"
        );
    }

    #[test]
    fn nesting_is_limited() {
        let nested = |depth| "<a b='/>'><c/><!-- <d> -->".repeat(depth) + &"</a>".repeat(depth);
        assert!(title(nested(256).as_bytes()).is_ok());
        assert!(
            title(nested(100_000).as_bytes())
                .unwrap_err()
                .to_string()
                .contains("256")
        );
    }
}
