//! Cuts a PHP file into tokens.

use memchr::memmem;

use super::strings::{double_quoted, single_quoted, starts_name};
use super::value::leading_number;
use super::{Problem, Value};

/// Longest first, so that the first match is the right one.
const SIGNS: [&str; 44] = [
    "===", "!==", "...", "??=", "<=>", "?->", "=>", "::", "??", "==", "!=", "&&", "||", "->", "++",
    "--", "**", "<<", ">>", ".=", "(", ")", "[", "]", "{", "}", ",", ";", ".", "?", ":", "=", "!",
    "-", "+", "*", "/", "|", "&", "@", "<", ">", "%", "^",
];

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Token {
    /// A keyword, or the name of a constant, function or class with its backslashes.
    Name(String),
    /// With its dollar sign.
    Variable(String),
    Literal(Value),
    Sign(&'static str),
    /// Valid PHP, perhaps, whose value only PHP knows. Holds a description.
    Opaque(&'static str),
    End,
}

/// Every token with its line. The last is [`Token::End`].
pub(super) fn tokenize(source: &[u8]) -> Result<Vec<(Token, u32)>, Problem> {
    scan(source, |token, line, _| (token, line))
}

/// What `keep` makes of every token, its line and its spelling.
pub(super) fn scan<T>(
    source: &[u8],
    keep: impl Fn(Token, u32, &[u8]) -> T,
) -> Result<Vec<T>, Problem> {
    let mut lexer = Lexer {
        rest: source,
        line: 1,
    };
    lexer.skip_opening_tag()?;
    // About right for a list of modules, which every CGI process reads.
    let mut tokens = Vec::with_capacity(source.len().min(1 << 16) / 8);
    loop {
        lexer.skip_space_and_comments()?;
        let Lexer { rest, line } = lexer;
        if rest.is_empty() {
            tokens.push(keep(Token::End, line, rest));
            return Ok(tokens);
        }
        let token = lexer.token()?;
        tokens.push(keep(token, line, &rest[..rest.len() - lexer.rest.len()]));
    }
}

struct Lexer<'a> {
    rest: &'a [u8],
    line: u32,
}

impl<'a> Lexer<'a> {
    fn take(&mut self, length: usize) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        self.line += taken.iter().filter(|byte| **byte == b'\n').count() as u32;
        taken
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        self.take(self.rest.iter().take_while(|byte| wanted(**byte)).count())
    }

    fn take_name(&mut self) -> String {
        let name =
            self.take_while(|byte| starts_name(byte) || byte.is_ascii_digit() || byte == b'\\');
        String::from_utf8_lossy(name).into_owned()
    }

    fn problem(&self, reason: &str) -> Problem {
        Problem::new(self.line, reason)
    }

    fn skip_opening_tag(&mut self) -> Result<(), Problem> {
        if self.rest.iter().take(4).any(|byte| *byte == 0) {
            return Err(self.problem("this is not UTF-8 text; save the file as UTF-8"));
        }
        self.rest = self.rest.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(self.rest);
        self.take_while(|byte| byte.is_ascii_whitespace());
        match self.rest.split_at_checked(5) {
            Some((tag, rest))
                if tag.eq_ignore_ascii_case(b"<?php")
                    && rest.first().is_none_or(u8::is_ascii_whitespace) =>
            {
                self.rest = rest;
                Ok(())
            }
            _ => Err(self.problem("the file does not start with `<?php`")),
        }
    }

    fn skip_space_and_comments(&mut self) -> Result<(), Problem> {
        loop {
            self.take_while(|byte| byte.is_ascii_whitespace());
            let length = match self.rest {
                [b'/', b'*', inside @ ..] => match memmem::find(inside, b"*/") {
                    Some(end) => end + 4,
                    None => return Err(self.problem("this comment is never closed")),
                },
                [b'#', b'[', ..] => return Ok(()),
                [b'/', b'/', ..] | [b'#', ..] => {
                    let end = memchr::memchr2(b'\n', b'\r', self.rest).unwrap_or(self.rest.len());
                    memmem::find(&self.rest[..end], b"?>").unwrap_or(end)
                }
                _ => return Ok(()),
            };
            self.take(length);
        }
    }

    fn token(&mut self) -> Result<Token, Problem> {
        Ok(match self.rest {
            [b'?', b'>', ..] => {
                let text_follows = self.problem("there is text after `?>`");
                self.take(2);
                self.take_while(|byte| byte.is_ascii_whitespace());
                if !self.rest.is_empty() {
                    self.skip_opening_tag().map_err(|_| text_follows)?;
                }
                Token::Sign(";")
            }
            [b'\'', ..] => Token::Literal(Value::String(single_quoted(self.quoted(b'\'')?))),
            [b'"', ..] => interpolated(double_quoted(self.quoted(b'"')?, true)),
            [b'<', b'<', b'<', ..] => self.heredoc()?,
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => self.number(),
            [b'$', next, ..] if starts_name(*next) => {
                self.take(1);
                Token::Variable(format!("${}", self.take_name()))
            }
            [first, ..] if starts_name(*first) || *first == b'\\' => Token::Name(self.take_name()),
            rest => {
                // The first byte rules most of them out, and is quicker to compare.
                let is_next = |sign: &[u8]| sign.first() == rest.first() && rest.starts_with(sign);
                let sign = SIGNS.iter().find(|sign| is_next(sign.as_bytes()));
                self.take(sign.map_or(1, |sign| sign.len()));
                sign.map_or(Token::Opaque("this character"), |sign| Token::Sign(sign))
            }
        })
    }

    /// What stands between two quotes, escapes and all.
    fn quoted(&mut self, quote: u8) -> Result<&'a [u8], Problem> {
        let mut end = 1;
        loop {
            match self.rest.get(end) {
                None => return Err(self.problem("this string is never closed")),
                Some(b'\\') => end += 2,
                Some(byte) if *byte == quote => return Ok(&self.take(end + 1)[1..end]),
                Some(_) => end += 1,
            }
        }
    }

    fn heredoc(&mut self) -> Result<Token, Problem> {
        let unclosed = self.problem("this heredoc is never closed");
        let mut lines = self.rest.split_inclusive(|byte| *byte == b'\n');
        let opening = lines.next().unwrap_or_default();
        let (label, is_literal) = match opening[3..].trim_ascii() {
            [b'\'', label @ .., b'\''] => (label, true),
            [b'"', label @ .., b'"'] | label => (label, false),
        };
        let closes = |line: &[u8]| {
            let after = line.trim_ascii_start().strip_prefix(label);
            after.is_some_and(|after| {
                !after
                    .first()
                    .is_some_and(|b| starts_name(*b) || b.is_ascii_digit())
            })
        };
        let mut body = Vec::new();
        let indent = loop {
            match lines.next() {
                None => return Err(unclosed),
                Some(line) if closes(line) => break line.len() - line.trim_ascii_start().len(),
                Some(line) => body.push(line),
            }
        };
        self.take(
            opening.len()
                + body.iter().map(|line| line.len()).sum::<usize>()
                + indent
                + label.len(),
        );
        let mut text = Vec::new();
        for line in body {
            let margin = line
                .iter()
                .take(indent)
                .take_while(|b| matches!(b, b' ' | b'\t'));
            text.extend_from_slice(&line[margin.count()..]);
        }
        text.pop();
        text.pop_if(|last| *last == b'\r');
        Ok(interpolated(if is_literal {
            Some(text)
        } else {
            double_quoted(&text, false)
        }))
    }

    fn number(&mut self) -> Token {
        let decimal = leading_number(self.rest);
        let value = if decimal.contains(['.', 'e', 'E']) {
            self.take(decimal.len());
            decimal.parse().ok().map(Value::Float)
        } else {
            let spelt = self.take_name().replace('_', "").to_ascii_lowercase();
            let (radix, digits) = match spelt.as_bytes() {
                [b'0', b'x', ..] => (16, &spelt[2..]),
                [b'0', b'b', ..] => (2, &spelt[2..]),
                [b'0', b'o', ..] => (8, &spelt[2..]),
                [b'0', ..] => (8, &*spelt),
                _ => (10, &*spelt),
            };
            // A fraction after digits with underscores would be read as a concatenation.
            let is_whole = !matches!(self.rest, [b'.', b'0'..=b'9', ..]);
            i64::from_str_radix(digits, radix)
                .ok()
                .filter(|_| is_whole)
                .map(Value::Int)
        };
        value.map_or(Token::Opaque("this number"), Token::Literal)
    }
}

fn interpolated(value: Option<Vec<u8>>) -> Token {
    match value {
        Some(bytes) => Token::Literal(Value::String(bytes)),
        None => Token::Opaque("a string with a variable in it"),
    }
}
