//! Byte strings as PHP treats them: sources need not be UTF-8, and must pass through unchanged.

use std::fmt::Write;

use memchr::memmem;

/// What `\s` matches in PCRE.
pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// How many bytes of white space `text` starts with.
pub(super) fn leading_space(text: &[u8]) -> usize {
    text.iter().take_while(|byte| is_space(**byte)).count()
}

/// How many bytes of white space `text` ends with.
pub(super) fn trailing_space(text: &[u8]) -> usize {
    let backwards = text.iter().rev();
    backwards.take_while(|byte| is_space(**byte)).count()
}

/// PHP's `rtrim`.
pub(super) fn trim_end(text: &[u8]) -> &[u8] {
    let last = text.iter().rposition(|b| !b" \t\n\r\0\x0B".contains(b));
    &text[..last.map_or(0, |last| last + 1)]
}

/// PHP's `str_replace`.
pub(super) fn replace(text: &[u8], from: &[u8], to: &[u8]) -> Vec<u8> {
    let mut edit = Edit::new(text);
    for start in memmem::find_iter(text, from).filter(|_| !from.is_empty()) {
        edit.replace(start..start + from.len(), to);
    }
    edit.finish()
}

/// A copy of a text in which ranges are replaced, from the first to the last.
pub(super) struct Edit<'a> {
    original: &'a [u8],
    edited: Vec<u8>,
    done: usize,
}

impl<'a> Edit<'a> {
    pub(super) fn new(original: &'a [u8]) -> Self {
        Self {
            original,
            edited: Vec::with_capacity(original.len()),
            done: 0,
        }
    }

    /// Where the last replaced range ended.
    pub(super) fn position(&self) -> usize {
        self.done
    }

    pub(super) fn replace(&mut self, range: std::ops::Range<usize>, with: &[u8]) {
        let untouched = &self.original[self.done..range.start];
        self.edited.extend_from_slice(untouched);
        self.edited.extend_from_slice(with);
        self.done = range.end;
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        self.edited.extend_from_slice(&self.original[self.done..]);
        self.edited
    }
}

/// Whether JSON spells a slash as `\/`, which PHP does unless told otherwise.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slashes {
    Escaped,
    Plain,
}

/// An object of strings as PHP's `json_encode` writes it, which unlike `serde_json` keeps to ASCII.
pub(super) fn json_object<K: AsRef<str>, V: AsRef<str>>(
    members: impl IntoIterator<Item = (K, V)>,
    slashes: Slashes,
) -> String {
    let mut json = String::from("{");
    for (key, value) in members {
        if json.len() > 1 {
            json.push(',');
        }
        push_json_string(&mut json, key.as_ref(), slashes);
        json.push(':');
        push_json_string(&mut json, value.as_ref(), slashes);
    }
    json + "}"
}

fn push_json_string(json: &mut String, mut text: &str, slashes: Slashes) {
    json.reserve(text.len() + text.len() / 8);
    json.push('"');
    loop {
        let (plain, rest) = text.split_at(plain_length(text.as_bytes(), slashes));
        json.push_str(plain);
        let mut rest = rest.chars();
        match rest.next() {
            None => break json.push('"'),
            Some('\n') => json.push_str("\\n"),
            Some('\r') => json.push_str("\\r"),
            Some('\t') => json.push_str("\\t"),
            Some('\x08') => json.push_str("\\b"),
            Some('\x0C') => json.push_str("\\f"),
            Some(special @ ('"' | '\\' | '/')) => json.extend(['\\', special]),
            Some(other) => {
                for unit in other.encode_utf16(&mut [0; 2]) {
                    let _ = write!(json, "\\u{unit:04x}");
                }
            }
        }
        text = rest.as_str();
    }
}

/// How many bytes at the start need no escape. Bundles are megabytes, so it goes by blocks, which
/// the compiler tests in a few instructions.
fn plain_length(text: &[u8], slashes: Slashes) -> usize {
    const BLOCK: usize = 16;
    let slash = match slashes {
        Slashes::Escaped => b'/',
        Slashes::Plain => b'"',
    };
    let is_special = |byte: u8| {
        !(0x20..0x80).contains(&byte) | (byte == b'"') | (byte == b'\\') | (byte == slash)
    };
    let (blocks, rest) = text.as_chunks::<BLOCK>();
    for (index, block) in blocks.iter().enumerate() {
        let marks = u128::from_le_bytes(block.map(|byte| u8::from(is_special(byte))));
        if marks != 0 {
            return index * BLOCK + marks.trailing_zeros() as usize / 8;
        }
    }
    text.len() - rest.len() + rest.iter().take_while(|byte| !is_special(**byte)).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_is_spelt_as_php_spells_it() {
        let members = [("a/b", "é😀\n\"\\\u{1}\u{7f}"), ("", "")];
        assert_eq!(
            json_object(members, Slashes::Escaped),
            "{\"a\\/b\":\"\\u00e9\\ud83d\\ude00\\n\\\"\\\\\\u0001\u{7f}\",\"\":\"\"}"
        );
        assert_eq!(json_object([("a/b", "")], Slashes::Plain), r#"{"a/b":""}"#);
    }

    #[test]
    fn ascii_is_escaped_wherever_it_stands_in_a_long_text() {
        for (byte, place) in (0..0x80).flat_map(|byte| (0..40).map(move |place| (byte, place))) {
            let mut text = "a".repeat(40);
            text.insert(place, char::from(byte as u8));
            let expected = serde_json::json!({ "": text }).to_string();
            assert_eq!(json_object([("", &text)], Slashes::Plain), expected);
        }
    }
}
