//! Changes to an operator's file that can be taken out again, whatever else has changed there since.
//!
//! Each is undone by finding its own text, and never by its position or from a copy of the file.

use std::ops::Range;
use std::path::PathBuf;

use memchr::{memchr, memmem, memrchr};
use serde::{Deserialize, Serialize};

#[derive(Clone, PartialEq, Debug, Serialize, Deserialize)]
pub(crate) struct Edit {
    pub(crate) file: PathBuf,
    /// Text that no operator would write, so that it is ours wherever it stands.
    pub(crate) ours: String,
    pub(crate) kind: Kind,
}

#[derive(Clone, PartialEq, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    /// It stands in place of this.
    Replaces(String),
    /// It is a line before a directive, which gains these words at its end.
    Precedes(Vec<String>),
}

impl Edit {
    /// The pieces to put into `text`, given the span of the word or the directive that this is for.
    pub(super) fn splices(&self, text: &[u8], span: &Range<usize>) -> Vec<(Range<usize>, Vec<u8>)> {
        let ours = self.ours.as_bytes();
        let Kind::Precedes(words) = &self.kind else {
            return vec![(span.clone(), ours.into())];
        };
        let before = &text[line_start(text, span.start)..span.start];
        let indent = if before.trim_ascii().is_empty() {
            before
        } else {
            b""
        };
        let has_returns = memmem::find(text, b"\r\n").is_some();
        let ending: &[u8] = if has_returns { b"\r\n" } else { b"\n" };
        // Only nginx's directives gain words, and those end with a semicolon.
        let end = span.end - 1;
        vec![
            (span.start..span.start, [ours, ending, indent].concat()),
            (end..end, words.iter().flat_map(|it| spaced(it)).collect()),
        ]
    }

    pub(crate) fn is_in(&self, text: &[u8]) -> bool {
        memmem::find(text, self.ours.as_bytes()).is_some()
    }

    pub(crate) fn how_to_undo(&self) -> String {
        match &self.kind {
            Kind::Replaces(theirs) => format!("change `{}` back to `{theirs}`", self.ours),
            Kind::Precedes(words) if words.is_empty() => format!("remove `{}`", self.ours),
            Kind::Precedes(words) => {
                format!("remove `{}`, and `{}` after it", self.ours, words.join(" "))
            }
        }
    }

    pub(crate) fn undo(&self, text: &mut Vec<u8>) {
        let found = Vec::from_iter(memmem::find_iter(text, self.ours.as_bytes()));
        for start in found.into_iter().rev() {
            let span = start..start + self.ours.len();
            match &self.kind {
                Kind::Replaces(theirs) => drop(text.splice(span, theirs.bytes())),
                Kind::Precedes(words) => {
                    words.iter().for_each(|it| remove_word(text, span.end, it));
                    text.drain(with_its_line(text, span));
                }
            }
        }
    }
}

fn spaced(word: &str) -> Vec<u8> {
    format!(" {word}").into()
}

fn line_start(text: &[u8], at: usize) -> usize {
    memrchr(b'\n', &text[..at]).map_or(0, |end| end + 1)
}

/// Removes the first such word between `from` and the end of the block, unless it is in a comment.
fn remove_word(text: &mut Vec<u8>, from: usize, word: &str) {
    let word = spaced(word);
    let is_code = |at: &usize| memchr(b'#', &text[line_start(text, *at)..*at]).is_none();
    let ends_word = |next: &u8| next.is_ascii_whitespace() || *next == b';';
    let mut closings = memchr::memchr_iter(b'}', &text[from..]).map(|at| from + at);
    let end = closings.find(is_code).unwrap_or(text.len());
    let found = memmem::find_iter(&text[from..end], &word)
        .map(|at| from + at)
        .filter(is_code)
        .find(|at| text.get(at + word.len()).is_some_and(ends_word));
    if let Some(at) = found {
        text.drain(at..at + word.len());
    }
}

/// `span` and the line break that came with it, unless a comment or a directive now needs that.
fn with_its_line(text: &[u8], span: Range<usize>) -> Range<usize> {
    let start = line_start(text, span.start);
    let end = memchr(b'\n', &text[span.end..]).map_or(text.len(), |at| span.end + at + 1);
    let (before, after) = (&text[start..span.start], &text[span.end..end]);
    if !after.trim_ascii().is_empty() {
        span
    } else if before.iter().all(|byte| b" \t#".contains(byte)) {
        start..end
    } else if before.contains(&b'#') {
        span
    } else {
        span.start..end
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edit() -> Edit {
        Edit {
            file: PathBuf::new(),
            ours: "server ours;".into(),
            kind: Kind::Precedes(vec!["backup".into()]),
        }
    }

    fn undone(text: &str) -> String {
        let mut text = text.into();
        edit().undo(&mut text);
        String::from_utf8(text).unwrap()
    }

    #[test]
    fn a_line_is_taken_out_byte_for_byte_however_the_file_is_laid_out() {
        for original in [
            "upstream a {\n\t server php;\n}",
            "upstream a {\r\n  server php; # backup\r\n}\r\n",
            "upstream a { server php; }",
            "server php;",
        ] {
            let start = original.find("server").unwrap();
            let mut text = original.as_bytes().to_vec();
            for (span, new) in edit()
                .splices(&text, &(start..start + 11))
                .into_iter()
                .rev()
            {
                text.splice(span, new);
            }
            let edited = String::from_utf8(text).unwrap();
            assert!(edited.contains("server php backup;"), "{edited}");
            assert_eq!(undone(&edited), original);
        }
    }

    #[test]
    fn the_operators_later_edits_stay() {
        for (edited, expected) in [
            (" server ours;\n server new backup;}", " server new;}"),
            (" server ours;\n server backup2 backup;", " server backup2;"),
            (
                " #server ours;\n server php;} backup",
                " server php;} backup",
            ),
            (
                " server ours; # why\n server php backup;",
                "  # why\n server php;",
            ),
            (
                " server ours;\n # a backup }\n server php backup;",
                " # a backup }\n server php;",
            ),
        ] {
            assert_eq!(undone(edited), expected);
        }
    }
}
