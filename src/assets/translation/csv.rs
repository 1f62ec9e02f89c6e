//! Reads a translation file as PHP's `fgetcsv` does.
//!
//! The `csv` crate reads `"a", "b"` differently, and language packs are full of that.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8};

use crate::assets::text;
use crate::error::Result;
use crate::files;

/// The first two fields of a line. Packs carry more, which say where a phrase is used.
pub(super) struct Row {
    pub(super) phrase: Vec<u8>,
    pub(super) translation: Option<Vec<u8>>,
    pub(super) line: usize,
}

/// The rows of a file; none if it is missing.
///
/// Fields stay bytes: as in Magento, a stray byte matters only in a phrase that a script uses.
pub(super) fn read(path: &Path) -> Result<Vec<Row>> {
    let mut bytes = files::text::read_bytes(path)?.unwrap_or_default();
    match Encoding::for_bom(&bytes) {
        Some((encoding, length)) if encoding == UTF_8 => drop(bytes.drain(..length)),
        None if !bytes.iter().take(2).any(|byte| *byte == 0) => {}
        _ => bytes = files::text::decode(path, &bytes, UTF_8)?.into_bytes(),
    }
    let rows = parse(&bytes);
    if let Some(Row {
        phrase,
        translation: None,
        ..
    }) = rows.first()
        && phrase.iter().any(|byte| b";\t".contains(byte))
    {
        log::warn!(
            "{}: Magento ignores fields that are separated by semicolons or tabs; \
             save the file with commas",
            path.display()
        );
    }
    Ok(rows)
}

pub(super) fn parse(mut rest: &[u8]) -> Vec<Row> {
    let line_break = if rest.contains(&b'\n') { b'\n' } else { b'\r' };
    let (mut rows, mut line) = (Vec::new(), 1);
    while !rest.is_empty() {
        let start = rest;
        let mut fields = Vec::new();
        loop {
            fields.push(take_field(&mut rest, line_break));
            if rest.split_off_first() != Some(&b',') {
                break;
            }
        }
        let mut fields = fields.into_iter();
        let (phrase, translation) = (fields.next().unwrap_or_default(), fields.next());
        if !phrase.is_empty() || translation.is_some() {
            rows.push(Row {
                phrase,
                translation,
                line,
            });
        }
        line += memchr::memchr_iter(line_break, &start[..start.len() - rest.len()]).count();
    }
    rows
}

/// Takes a field off `rest`, up to its comma or line break.
fn take_field(rest: &mut &[u8], line_break: u8) -> Vec<u8> {
    let mut field = Vec::new();
    let is_indent = |byte: &&u8| text::is_space(**byte) && **byte != line_break;
    if let [b'"', quoted @ ..] = &rest[rest.iter().take_while(is_indent).count()..] {
        *rest = quoted;
        loop {
            let length = memchr::memchr(b'"', rest).unwrap_or(rest.len());
            field.extend_from_slice(&rest[..length]);
            *rest = rest.get(length + 1..).unwrap_or_default();
            let Some(after) = rest.strip_prefix(b"\"") else {
                break;
            };
            field.push(b'"');
            *rest = after;
        }
    }
    // Whatever follows a closing quote belongs to the field too.
    let length = memchr::memchr2(b',', line_break, rest).unwrap_or(rest.len());
    let (bare, after) = rest.split_at(length);
    field.extend_from_slice(bare.strip_suffix(b"\r").unwrap_or(bare));
    *rest = after;
    field
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(bytes: &[u8]) -> Vec<String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let show = |row: Row| {
            let fields = [row.phrase, row.translation.unwrap_or(b"-".into())].join(&b'|');
            format!("{}:{}", row.line, String::from_utf8(fields).unwrap())
        };
        read(file.path()).unwrap().into_iter().map(show).collect()
    }

    #[test]
    fn fields_are_split_as_php_splits_them() {
        assert_eq!(
            rows(b"\"a\", \"b\" \n\n\"c\nd\"\"\",e\"f,module,G\r\nh\n i, j\nk,\"l"),
            ["1:a|b ", "3:c\nd\"|e\"f", "5:h|-", "6: i| j", "7:k|l"]
        );
    }

    #[test]
    fn a_file_reads_the_same_whichever_editor_saved_it() {
        let wide = "\u{FEFF}\"a\",ä\r\nb,c\r\n".encode_utf16();
        let wide: Vec<u8> = wide.flat_map(u16::to_le_bytes).collect();
        for saved in [
            "\u{FEFF}\"a\",ä\nb,c".as_bytes(),
            "a,ä\rb,c\r".as_bytes(),
            &wide,
        ] {
            assert_eq!(rows(saved), ["1:a|ä", "2:b|c"]);
        }
    }
}
