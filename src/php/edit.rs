//! Changes one entry of the array that a config file returns, and no other byte of the file.
//!
//! Magento's own writer would replace each `getenv()` with its value, and drop the comments.

use std::ops::Range;

use super::Value;
use super::lexer::{self, Token};

/// A file whose array is written out, as `return [...];` or `$name = [...]; return $name;`.
pub(crate) struct ArrayFile<'a> {
    source: &'a [u8],
    tokens: Vec<(Token, Range<usize>)>,
    /// The token that opens the array.
    start: usize,
}

/// The tokens of `'key' => value`, without its comma.
type Entry = Range<usize>;

impl<'a> ArrayFile<'a> {
    pub(crate) fn read(source: &'a [u8]) -> Option<Self> {
        let placed = |token, _, spelling: &[u8]| {
            let start = spelling.as_ptr().addr() - source.as_ptr().addr();
            (token, start..start + spelling.len())
        };
        let tokens = lexer::scan(source, placed).ok()?;
        let mut file = Self {
            source,
            tokens,
            start: 0,
        };
        let is_return = |at: &usize| file.is_name(*at, "return");
        let mut value = file.siblings(0).find(is_return)? + 1;
        if let variable @ Token::Variable(_) = file.token(value) {
            let is_assigned = |at: &usize| file.token(*at) == variable && file.is_sign(at + 1, "=");
            value = file.siblings(0).find(is_assigned)? + 2;
        }
        file.start = file.array_at(value)?;
        Some(file)
    }

    /// The PHP code of the value at `path`.
    pub(crate) fn code_at(&self, path: &[&str]) -> Option<&'a [u8]> {
        let entry = self
            .way_to(path)
            .into_iter()
            .nth(path.len().checked_sub(1)?)?;
        Some(&self.source[self.bytes(entry.start + 2..entry.end)])
    }

    /// How many keys at the start of `path` exist.
    pub(crate) fn depth_of(&self, path: &[&str]) -> usize {
        self.way_to(path).len()
    }

    /// Whether the value at `path` is an array with nothing in it.
    pub(crate) fn is_empty_at(&self, path: &[&str]) -> bool {
        let entry = self
            .way_to(path)
            .into_iter()
            .nth(path.len().wrapping_sub(1));
        let array = entry.and_then(|entry| self.array_at(entry.start + 2));
        array.is_some_and(|open| self.siblings(open + 1).next().is_none())
    }

    /// The file with `code` as the value at `path`. `None` if something on the way is no array.
    pub(crate) fn with(&self, path: &[&str], code: &[u8]) -> Option<Vec<u8>> {
        let way = self.way_to(path);
        let open = match way.last() {
            Some(entry) if way.len() == path.len() => {
                return Some(self.spliced(self.bytes(entry.start + 2..entry.end), code));
            }
            Some(entry) => self.array_at(entry.start + 2)?,
            None => self.start,
        };
        let line_break = match self.source.contains(&b'\r') {
            true => "\r\n",
            false => "\n",
        };
        let mut entry = code.to_vec();
        for (depth, key) in path.iter().enumerate().skip(way.len()).rev() {
            let margin = format!("{line_break}{}", "    ".repeat(depth + 1));
            if depth + 1 < path.len() {
                entry = [b"[", &*entry, margin.as_bytes(), b"]"].concat();
            }
            entry = [
                format!("{margin}{} => ", quoted(key)).as_bytes(),
                &entry,
                b",",
            ]
            .concat();
        }
        let after = self.tokens[open].1.end;
        Some(self.spliced(after..after, &entry))
    }

    /// The file without the entry at `path`. This undoes [`Self::with`] to the byte.
    pub(crate) fn without(&self, path: &[&str]) -> Vec<u8> {
        let Some(entry) = self
            .way_to(path)
            .into_iter()
            .nth(path.len().wrapping_sub(1))
        else {
            return self.source.to_vec();
        };
        let comma = usize::from(self.is_sign(entry.end, ","));
        let mut gone = self.bytes(entry.start..entry.end + comma);
        // After a `//` comment, the line break must stay.
        let before = self.tokens[entry.start - 1].1.end;
        if self.source[before..gone.start].trim_ascii().is_empty() {
            gone.start = before;
        }
        self.spliced(gone, b"")
    }

    /// The entries along `path`, as far as they exist.
    fn way_to(&self, path: &[&str]) -> Vec<Entry> {
        let mut open = Some(self.start);
        let step = |key: &&str| {
            let entry = self.entry(open?, key)?;
            open = self.array_at(entry.start + 2);
            Some(entry)
        };
        path.iter().map_while(step).collect()
    }

    /// Of two entries with one key, PHP takes the last.
    fn entry(&self, open: usize, key: &str) -> Option<Entry> {
        let key = Token::Literal(Value::String(key.into()));
        let is_key = |at: &usize| {
            let is_first = *at == open + 1 || self.is_sign(at - 1, ",");
            is_first && *self.token(*at) == key && self.is_sign(at + 1, "=>")
        };
        let start = self.siblings(open + 1).filter(is_key).last()?;
        let value = self
            .siblings(start + 2)
            .take_while(|at| !self.is_sign(*at, ","));
        Some(start..self.after(value.last()?))
    }

    /// The opening bracket, if the value that starts at this token is one array and nothing more.
    fn array_at(&self, at: usize) -> Option<usize> {
        let is_long_form = self.is_name(at, "array") && self.is_sign(at + 1, "(");
        let open = at + usize::from(is_long_form);
        let is_whole = matches!(
            self.token(self.after(open)),
            Token::Sign("," | ";" | "]" | ")")
        );
        ((is_long_form || self.is_sign(at, "[")) && is_whole).then_some(open)
    }

    /// The tokens from `first` up to the bracket that closes around them, each bracket with its
    /// content counting as one.
    fn siblings(&self, first: usize) -> impl Iterator<Item = usize> {
        let is_inside =
            |at: &usize| !matches!(self.token(*at), Token::Sign(")" | "]" | "}") | Token::End);
        std::iter::successors(Some(first), |at| Some(self.after(*at))).take_while(is_inside)
    }

    /// The token after this one and, if it opens a bracket, after all up to the closing one.
    fn after(&self, mut at: usize) -> usize {
        let mut depth = 0;
        loop {
            match self.token(at) {
                Token::Sign("(" | "[" | "{") => depth += 1,
                Token::Sign(")" | "]" | "}") => depth -= 1,
                Token::End => return at,
                _ => {}
            }
            at += 1;
            if depth <= 0 {
                return at;
            }
        }
    }

    fn token(&self, at: usize) -> &Token {
        self.tokens.get(at).map_or(&Token::End, |(token, _)| token)
    }

    fn is_sign(&self, at: usize, sign: &str) -> bool {
        matches!(self.token(at), Token::Sign(found) if *found == sign)
    }

    fn is_name(&self, at: usize, name: &str) -> bool {
        matches!(self.token(at), Token::Name(found) if found.eq_ignore_ascii_case(name))
    }

    fn bytes(&self, tokens: Range<usize>) -> Range<usize> {
        self.tokens[tokens.start].1.start..self.tokens[tokens.end - 1].1.end
    }

    fn spliced(&self, old: Range<usize>, new: &[u8]) -> Vec<u8> {
        [&self.source[..old.start], new, &self.source[old.end..]].concat()
    }
}

/// `text` as a PHP string.
pub(crate) fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\\', r"\\").replace('\'', r"\'"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(source: &str) -> ArrayFile<'_> {
        ArrayFile::read(source.as_bytes()).unwrap()
    }

    fn with(source: &str, path: &[&str], code: &str) -> String {
        String::from_utf8(file(source).with(path, code.as_bytes()).unwrap()).unwrap()
    }

    #[test]
    fn a_value_is_replaced_where_php_reads_it() {
        let source = "<?php return ['a' => ['b' => 1], /* 'a' => */ 'c' => ['a' => 2], \"a\" => array('b' => f(3, [4]) ?: 5)];";
        assert_eq!(
            file(source).code_at(&["a", "b"]),
            Some(&b"f(3, [4]) ?: 5"[..])
        );
        assert_eq!(
            with(source, &["a", "b"], "6"),
            source.replace("f(3, [4]) ?: 5", "6")
        );
    }

    #[test]
    fn a_new_entry_comes_first_and_goes_without_a_trace() {
        assert_eq!(
            with("<?php\nreturn [\n    'x' => 1\n];\n", &["a", "b"], "true"),
            "<?php\nreturn [\n    'a' => [\n        'b' => true,\n    ],\n    'x' => 1\n];\n"
        );
        for source in [
            "<?php return [];",
            "\u{feff}<?php\r\nreturn array ( // note\r\n  'x' => getenv('X'),\r\n) ?>\r\n",
            "<?php function f() { return [1]; } $all = ['x' => f()]; $all['y'] = 2; return $all;",
        ] {
            let edited = with(source, &["a", "b"], "true");
            assert_eq!(file(&edited).code_at(&["a", "b"]), Some(&b"true"[..]));
            let emptied = String::from_utf8(file(&edited).without(&["a", "b"])).unwrap();
            assert!(file(&emptied).is_empty_at(&["a"]) && !file(&edited).is_empty_at(&["a"]));
            assert_eq!(file(&emptied).without(&["a"]), source.as_bytes());
        }
    }

    #[test]
    fn a_comment_swallows_nothing_when_the_entry_after_it_goes() {
        let source = "<?php return [ // note\n'a' => 1, 'b' => 2];";
        assert_eq!(
            file(source).without(&["a"]),
            b"<?php return [ // note\n 'b' => 2];"
        );
    }

    #[test]
    fn an_array_that_code_makes_is_not_edited() {
        for source in [
            "<?php return f([]);",
            "<?php return [] + f();",
            "<?php return ['a' =>",
            "",
        ] {
            assert!(ArrayFile::read(source.as_bytes()).is_none(), "{source}");
        }
        assert_eq!(
            file("<?php return ['a' => f()];").with(&["a", "b"], b"1"),
            None
        );
    }
}
