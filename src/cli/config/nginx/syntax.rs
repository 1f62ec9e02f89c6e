//! Reads an nginx config into directives, keeping where each stands in the text.

use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::error::{Context, Error, Result};
use crate::files::text;

const MAX_NESTING: usize = 256;

/// One byte long, so that positions in the text are positions in the file.
const NOT_UTF_8: char = '\x1a';

pub(super) struct ConfigFile {
    pub(super) path: PathBuf,
    pub(super) bytes: Vec<u8>,
    /// The same, with [`NOT_UTF_8`] for each byte that is no part of a character.
    text: String,
    pub(super) directives: Vec<Directive>,
}

pub(super) struct Directive {
    /// The name and the arguments, without their quotes.
    pub(super) words: Vec<String>,
    pub(super) block: Vec<Directive>,
    pub(super) span: Range<usize>,
}

impl Directive {
    pub(super) fn is(&self, name: &str) -> bool {
        self.words[0] == name
    }

    pub(super) fn arguments(&self) -> &[String] {
        &self.words[1..]
    }
}

impl ConfigFile {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let bytes =
            text::read_bytes(path)?.context(|| format!("there is no {}", path.display()))?;
        Self::parse(path, bytes)
    }

    fn parse(path: &Path, bytes: Vec<u8>) -> Result<Self> {
        if encoding_rs::Encoding::for_bom(&bytes).is_some() {
            let advice =
                "starts with a byte-order mark, which nginx refuses: save it as UTF-8 without one";
            return Err(Error::new(format!("{} {advice}", path.display())));
        }
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            text += chunk.valid();
            text.extend(chunk.invalid().iter().map(|_| NOT_UTF_8));
        }
        let mut parser = Parser { text: &text, at: 0 };
        let directives = parser.block(0).map_err(|problem| {
            let line = text[..parser.at].matches('\n').count() + 1;
            Error::new(format!("{}, line {line}: {problem}", path.display()))
        })?;
        let path = path.into();
        Ok(Self {
            path,
            bytes,
            text,
            directives,
        })
    }

    /// A directive as it was written.
    pub(super) fn source(&self, directive: &Directive) -> &str {
        &self.text[directive.span.clone()]
    }
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
}

impl Parser<'_> {
    fn block(&mut self, depth: usize) -> Result<Vec<Directive>, &'static str> {
        let mut directives = Vec::new();
        loop {
            match (self.next_significant(), depth) {
                (_, MAX_NESTING) => return Err("blocks nest deeper than the limit of 256"),
                (None, 0) => return Ok(directives),
                (None, _) => return Err("a `}` is missing"),
                (Some('}'), 0) => return Err("this `}` closes nothing"),
                (Some('}'), _) => {
                    self.at += 1;
                    return Ok(directives);
                }
                _ => directives.push(self.directive(depth)?),
            }
        }
    }

    fn directive(&mut self, depth: usize) -> Result<Directive, &'static str> {
        let (start, mut words) = (self.at, Vec::new());
        loop {
            match self.next_significant() {
                None | Some('}') => return Err("a `;` is missing"),
                Some(';' | '{') if words.is_empty() => return Err("a directive has no name"),
                Some(end @ (';' | '{')) => {
                    self.at += 1;
                    let block = if end == '{' {
                        self.block(depth + 1)?
                    } else {
                        Vec::new()
                    };
                    let span = start..self.at;
                    return Ok(Directive { words, block, span });
                }
                Some(first) => words.push(self.word(first)?),
            }
        }
    }

    fn word(&mut self, first: char) -> Result<String, &'static str> {
        let quote = matches!(first, '"' | '\'').then_some(first);
        let rest = &self.text[self.at + usize::from(quote.is_some())..];
        let mut previous = ' ';
        let is_end = |&(_, this): &(usize, char)| {
            let ends = match (previous, quote) {
                ('\\', _) => false,
                (_, Some(quote)) => this == quote,
                // The brace of `${name}` opens no block.
                _ => this.is_ascii_whitespace() || this == ';' || (this == '{' && previous != '$'),
            };
            previous = if previous == '\\' { ' ' } else { this };
            ends
        };
        let length = match (rest.char_indices().find(is_end), quote) {
            (Some((length, _)), _) => length,
            (None, None) => rest.len(),
            (None, Some(_)) => return Err("this quote is never closed"),
        };
        if rest[..length].contains(NOT_UTF_8) {
            return Err("this is not UTF-8, which only a comment may be");
        }
        self.at += length + 2 * usize::from(quote.is_some());
        Ok(rest[..length].into())
    }

    /// Skips white space and comments, and returns the character after them.
    fn next_significant(&mut self) -> Option<char> {
        loop {
            let rest = self.text[self.at..].trim_ascii_start();
            self.at = self.text.len() - rest.len();
            if !rest.starts_with('#') {
                return rest.chars().next();
            }
            self.at += rest.find('\n').unwrap_or(rest.len());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<ConfigFile> {
        ConfigFile::parse(Path::new("site"), text.as_bytes().into())
    }

    #[test]
    fn quotes_comments_and_variables_hide_punctuation() {
        let file = parse("# }\r\nif ($a ~ \"b{2};\") { set $c ${d}e#f 'g\\'; é'; } # {").unwrap();
        let inner = &file.directives[0].block[0];
        assert_eq!(inner.words, ["set", "$c", "${d}e#f", "g\\'; é"]);
        assert_eq!(file.source(inner), "set $c ${d}e#f 'g\\'; é';");
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        for (text, message) in [
            ("a {\nb\n}", "site, line 3: a `;` is missing"),
            ("a;\nb 'c;\n", "site, line 2: this quote is never closed"),
            (
                "\u{feff}a;",
                "site starts with a byte-order mark, which nginx refuses: save it as UTF-8 without one",
            ),
            ("a {", "site, line 1: a `}` is missing"),
            (
                &"a {".repeat(300),
                "site, line 1: blocks nest deeper than the limit of 256",
            ),
        ] {
            assert_eq!(parse(text).err().unwrap().to_string(), message);
        }
    }
}
