//! Reads nginx's syntax.

use std::path::Path;
use std::rc::Rc;

use crate::cli::host::tree::{self, Config, Directive, Filter, MAX_NESTING, Word};
use crate::error::{Error, Result};

/// Reads `file`, and all that it includes. A relative include starts at `folder`.
pub(crate) fn read(file: &Path, folder: &Path, filter: Filter) -> Result<Config> {
    let mut reader = Reader {
        config: Config::default(),
        folder,
        filter,
    };
    reader.config.directives = reader.file(file, 0)?;
    Ok(reader.config)
}

struct Reader<'a> {
    config: Config,
    folder: &'a Path,
    filter: Filter<'a>,
}

impl Reader<'_> {
    fn file(&mut self, path: &Path, depth: usize) -> Result<Vec<Directive>> {
        let (path, text) = self.config.load(path, depth, self.filter)?;
        let mut directives = parse(path, &text)?;
        self.include(&mut directives, depth)?;
        Ok(directives)
    }

    fn include(&mut self, directives: &mut [Directive], depth: usize) -> Result<()> {
        for directive in directives {
            self.include(&mut directive.block, depth)?;
            if directive.is("include") {
                directive.is_transparent = true;
                for path in tree::matching_files(&self.folder.join(directive.argument(0))) {
                    directive.block.extend(self.file(&path, depth + 1)?);
                }
            }
        }
        Ok(())
    }
}

pub(in crate::cli::host) fn parse(file: Rc<Path>, text: &str) -> Result<Vec<Directive>> {
    if text.starts_with('\u{feff}') || text.contains('\0') {
        let advice = "has a byte-order mark, which nginx refuses: save it as UTF-8 without one";
        return Err(Error::new(format!("{} {advice}", file.display())));
    }
    let mut parser = Parser { file, text, at: 0 };
    let parsed = parser.block(0);
    parsed.map_err(|problem| tree::mistake(&parser.file, text, parser.at, problem))
}

struct Parser<'a> {
    file: Rc<Path>,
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
        let (start, mut words) = (self.at, Vec::<Word>::new());
        loop {
            match self.next_significant() {
                None | Some('}') => return Err("a `;` is missing"),
                Some(';' | '{') if words.is_empty() => return Err("a directive has no name"),
                Some(end @ (';' | '{')) => {
                    self.at += 1;
                    let block = match end {
                        '{' if words[0].text.ends_with("_lua_block") => self.skip_lua()?,
                        '{' => self.block(depth + 1)?,
                        _ => Vec::new(),
                    };
                    return Ok(Directive {
                        words,
                        block,
                        is_transparent: false,
                        file: self.file.clone(),
                        span: start..self.at,
                    });
                }
                Some(first) => words.push(self.word(first)?),
            }
        }
    }

    fn word(&mut self, first: char) -> Result<Word, &'static str> {
        let quote = matches!(first, '"' | '\'').then_some(first);
        let start = self.at + usize::from(quote.is_some());
        let rest = &self.text[start..];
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
        self.at += length + 2 * usize::from(quote.is_some());
        Ok(Word {
            text: rest[..length].into(),
            span: start..start + length,
        })
    }

    /// A block of Lua holds no directives, and ends at the brace that matches.
    fn skip_lua(&mut self) -> Result<Vec<Directive>, &'static str> {
        let mut open = 1;
        while open > 0 {
            let rest = &self.text[self.at..];
            match rest.chars().next().ok_or("a `}` is missing")? {
                '-' if rest.starts_with("--") => self.at += rest.find('\n').unwrap_or(rest.len()),
                quote @ ('"' | '\'') => drop(self.word(quote)?),
                other => {
                    open += i32::from(other == '{') - i32::from(other == '}');
                    self.at += other.len_utf8();
                }
            }
        }
        Ok(Vec::new())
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

    fn parse(text: &str) -> Result<Vec<Directive>> {
        super::parse(Path::new("site").into(), text)
    }

    #[test]
    fn quotes_comments_and_variables_hide_punctuation() {
        let text = "# }\r\nif ($a ~ \"b{2};\") { set $c ${d}e#f 'g\\'; é'; } # {";
        let inner = &parse(text).unwrap()[0].block[0];
        assert!(inner.arguments().eq(["$c", "${d}e#f", "g\\'; é"]));
        assert_eq!(&text[inner.span.clone()], "set $c ${d}e#f 'g\\'; é';");
        assert_eq!(&text[inner.words[3].span.clone()], "g\\'; é");
    }

    #[test]
    fn lua_is_skipped() {
        let directives = parse("access_by_lua_block { t = {'}'} -- it's }\n} root /a;").unwrap();
        assert_eq!(directives[1].argument(0), "/a");
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        for (text, message) in [
            ("a {\nb\n}", "site, line 3: a `;` is missing"),
            ("a;\nb 'c;\n", "site, line 2: this quote is never closed"),
            (
                "\u{feff}a;",
                "site has a byte-order mark, which nginx refuses: save it as UTF-8 without one",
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
