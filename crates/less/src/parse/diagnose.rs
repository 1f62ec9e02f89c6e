//! Says why a file did not parse.

use super::lex;
use crate::error::Error;
use crate::syntax::Pos;

/// Blames what is left open or closed once too often, or else the `statement` that was read as far
/// as `furthest`.
pub(super) fn explain(text: &[u8], statement: usize, furthest: usize) -> Error {
    if text.starts_with(b"\xFF\xFE") || text.starts_with(b"\xFE\xFF") {
        return Error::new("the file is UTF-16; save it as UTF-8").at(Pos::of(text));
    }
    let (offset, message) =
        find_imbalance(text, furthest).unwrap_or_else(|| match text.get(furthest) {
            None => (statement, "the file ends within this statement".to_owned()),
            Some(0x80..) => (
                furthest,
                "this character cannot stand here; write it as a CSS escape".to_owned(),
            ),
            Some(_) => {
                let line = memchr::memchr_iter(b'\n', &text[..furthest]).count() + 1;
                (
                    statement,
                    format!("this statement stops making sense on line {line}; is a `;` missing?"),
                )
            }
        });
    Error::new(message).at(Pos::of(&text[offset..]))
}

/// The first bracket, quote or comment that does not pair up, if it opens no later than `furthest`.
fn find_imbalance(text: &[u8], furthest: usize) -> Option<(usize, String)> {
    let unclosed = |offset: usize, what: &str| {
        (offset <= furthest).then(|| (offset, format!("this `{what}` is never closed")))
    };
    let bracket = |offset: usize| unclosed(offset, &char::from(text[offset]).to_string());
    let mut open: Vec<usize> = Vec::new();
    let mut offset = 0;
    while let Some(&byte) = text.get(offset) {
        let rest = &text[offset..];
        let innermost = open.last().map(|&start| text[start]);
        let mut length = 1;
        match byte {
            b'\\' => length = 2,
            b'"' | b'\'' => match lex::string(rest, false) {
                0 => return bracket(offset),
                string => length = string,
            },
            b'/' if rest.starts_with(b"/*") => match lex::block_comment(rest) {
                0 => return unclosed(offset, "/*"),
                comment => length = comment,
            },
            b'/' => length = lex::line_comment(rest).max(1),
            b'(' if text[..offset].ends_with(b"url") => {
                open.push(offset);
                length = lex::run(rest, |byte| !matches!(byte, b')' | b'"' | b'\'' | b'\n'));
            }
            b'{' | b'(' => open.push(offset),
            b'}' if innermost == Some(b'{') => drop(open.pop()),
            b')' if innermost == Some(b'(') => drop(open.pop()),
            b'}' if innermost == Some(b'(') => return bracket(open.pop()?),
            b'}' | b')' => {
                let message = format!("this `{}` closes nothing", char::from(byte));
                return (offset <= furthest).then_some((offset, message));
            }
            _ => {}
        }
        offset += length;
    }
    bracket(open.pop()?)
}
