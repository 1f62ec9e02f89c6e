//! Single values: literals, variables, URLs, function calls and comments.

use super::expression::Values;
use super::{Parser, lex};
use crate::Dialect;
use crate::syntax::{Name, Text};
use crate::value::{Call, Color, Number, Pair, Quoted, Unit, Url, Value, php};

impl<'a> Parser<'a> {
    pub(super) fn entity(&mut self) -> Option<Value<'a>> {
        let is_v5 = self.dialect.is_v5();
        self.comment()
            .map(Value::Comment)
            .or_else(|| self.literal())
            .or_else(|| self.variable())
            .or_else(|| self.url())
            .or_else(|| self.property())
            .or_else(|| self.call())
            .or_else(|| self.keyword())
            .or_else(|| {
                if is_v5 {
                    self.mixin_call_value(false)
                } else {
                    None
                }
            })
            .or_else(|| self.script())
    }

    pub(super) fn comment(&mut self) -> Option<Text<'a>> {
        if self.dialect.is_v5() {
            return self.comments.pop_front();
        }
        if self.peek() != b'/' {
            return None;
        }
        self.token(lex::line_comment)
            .or_else(|| self.token(lex::block_comment))
            .or_else(|| {
                let is_unclosed = self.rest().starts_with(b"/*");
                if is_unclosed {
                    self.fail("this `/*` is never closed")
                } else {
                    None
                }
            })
    }

    pub(super) fn discard_comments(&mut self) {
        while self.comment().is_some() {}
    }

    pub(super) fn literal(&mut self) -> Option<Value<'a>> {
        self.number()
            .or_else(|| self.hex_color())
            .or_else(|| self.quoted())
            .or_else(|| self.token(unicode_range).map(Value::Raw))
    }

    pub(super) fn number(&mut self) -> Option<Value<'a>> {
        let text = self.rest();
        let sign = usize::from(matches!(self.peek(), b'+' | b'-'));
        let length = lex::after(sign, text, lex::decimal);
        if length == 0 {
            return None;
        }
        let (digits, rest) = text.split_at(length);
        let unit = match rest {
            [b'%', ..] => 1,
            _ if self.dialect.is_v3() => lex::run(rest, |byte| byte.is_ascii_lowercase()),
            _ if self.dialect < Dialect::V5_5 => lex::run(rest, |byte| byte.is_ascii_alphabetic()),
            _ => lex::run(rest, |byte| byte.is_ascii_alphabetic() || byte == b'_'),
        };
        let value = php::parse_number(digits)?;
        self.skip(length + unit);
        Some(Value::Number(Number {
            value,
            unit: Unit::named(&rest[..unit], self.arena),
        }))
    }

    pub(super) fn hex_color(&mut self) -> Option<Value<'a>> {
        let [b'#', rest @ ..] = self.rest() else {
            return None;
        };
        let lengths = Color::hex_lengths(self.dialect);
        let available = lex::hex_digits(rest);
        let digits = *lengths.iter().find(|&&length| length <= available)?;
        let goes_on = |&byte: &u8| lex::is_alphanumeric(byte) || matches!(byte, b'.' | b'#' | b'[');
        if self.dialect.has_css_colors() && rest.get(digits).is_some_and(goes_on) {
            return None;
        }
        let literal = self.take(1 + digits)?;
        Some(Value::Color(
            self.alloc(Color::from_hex(literal, self.dialect)),
        ))
    }

    pub(super) fn quoted(&mut self) -> Option<Value<'a>> {
        let escaped = self.peek() == b'~';
        let string = self.attempt(|parser| {
            let spans_lines = parser.dialect.is_v5();
            if escaped && spans_lines {
                parser.skip(1);
            } else if escaped {
                parser.offset += 1;
            }
            let string = parser.token(|text| lex::string(text, spans_lines));
            if string.is_none() && spans_lines && matches!(parser.peek(), b'"' | b'\'') {
                parser.spend(parser.rest().len());
            }
            string
        })?;
        let quoted = Quoted::new(&string[1..string.len() - 1], Some(string[0]), escaped);
        Some(Value::Quoted(self.alloc(quoted)))
    }

    /// A word, which may be the name of a colour.
    pub(super) fn keyword(&mut self) -> Option<Value<'a>> {
        let text = self.rest();
        let length = match self.peek() {
            b'%' => 1,
            first if self.dialect.is_v5() => {
                // Brackets are for the names of grid lines.
                let length = lex::after(usize::from(first == b'['), text, lex::escaped_word);
                length + usize::from(length > 0 && text.get(length) == Some(&b']'))
            }
            b'0'..=b'9' => 0,
            _ => lex::word(text),
        };
        let word = self.take(length)?;
        Some(match Color::from_name(word, self.dialect) {
            Some(color) => Value::Color(self.alloc(color)),
            None => Value::Keyword(word),
        })
    }

    /// `@name`, `@@name` or `@name[key]`
    pub(super) fn variable(&mut self) -> Option<Value<'a>> {
        let indirection = usize::from(self.rest().starts_with(b"@@"));
        let token =
            self.token(|text| lex::after(indirection, text, |rest| lex::reference(rest, b'@')))?;
        let name = self.alloc(Name::new(&token[indirection + 1..]));
        let variable = if indirection == 0 {
            Value::Variable(name)
        } else {
            Value::IndirectVariable(name)
        };
        if self.peek() == b'[' && self.dialect.is_v5() && !self.follows_space() {
            return self.lookup(variable).or(Some(variable));
        }
        Some(variable)
    }

    /// `@{name}`
    pub(super) fn interpolated_variable(&mut self) -> Option<Value<'a>> {
        let token = self.token(|text| lex::interpolation(text, b'@'))?;
        Some(Value::Variable(
            self.alloc(Name::new(&token[2..token.len() - 1])),
        ))
    }

    /// `$name`
    pub(super) fn property(&mut self) -> Option<Value<'a>> {
        if self.dialect.is_v3() {
            return None;
        }
        let token = self.token(|text| lex::reference(text, b'$'))?;
        Some(Value::Property(self.alloc(Name::new(&token[1..]))))
    }

    pub(super) fn url(&mut self) -> Option<Value<'a>> {
        if !self.rest().starts_with(b"url(") {
            return None;
        }
        // The `//` of a URL starts no comment.
        let skips_comments = std::mem::replace(&mut self.skips_comments, false);
        self.skip("url(".len());
        let target = self
            .quoted()
            .or_else(|| self.variable())
            .or_else(|| self.property())
            .unwrap_or_else(|| Value::Raw(self.token(bare_url).unwrap_or_default()));
        self.skips_comments = skips_comments;
        self.expect(")")?;
        Some(Value::Url(self.alloc(Url {
            target,
            is_normalized: false,
        })))
    }

    pub(super) fn call(&mut self) -> Option<Value<'a>> {
        let text = self.rest();
        let name = &text[..function_name(text)];
        if name.is_empty()
            || text.get(name.len()) != Some(&b'(')
            || name.eq_ignore_ascii_case(b"url")
        {
            return None;
        }
        let parse = |parser: &mut Self| parser.nested(|parser| parser.call_named(name));
        if self.dialect.is_v3() {
            parse(self)
        } else {
            self.attempt(parse)
        }
    }

    fn call_named(&mut self, name: Text<'a>) -> Option<Value<'a>> {
        self.skip(name.len() + 1);
        if name.eq_ignore_ascii_case(b"alpha")
            && let Some(opacity) = self.opacity()
        {
            return Some(opacity);
        }
        let arguments = if self.dialect.has_logic() {
            self.rich_arguments(name)?
        } else {
            self.comma_separated(|parser| parser.assignment().or_else(|| parser.expression()))
        };
        self.need(")")?;
        let arguments = self.slice(&arguments);
        Some(Value::Call(self.alloc(Call {
            name,
            arguments,
            is_plain_css: false,
        })))
    }

    /// Arguments separated by commas, or lists of them separated by semicolons. One may be a
    /// condition or a ruleset.
    fn rich_arguments(&mut self, name: Text<'a>) -> Option<Values<'a>> {
        let mut condition = None;
        if name.eq_ignore_ascii_case(b"if") || name.eq_ignore_ascii_case(b"boolean") {
            let parsed = self
                .disjunction(false)
                .or_else(|| self.fail("expected a condition"))?;
            condition = Some(Value::Condition(parsed));
        }
        let (mut by_comma, mut by_semicolon) = (Values::new(), Values::new());
        while let Some(argument) = condition
            .take()
            .or_else(|| self.detached_ruleset())
            .or_else(|| self.assignment())
            .or_else(|| self.expression())
        {
            by_comma.push(argument);
            if !self.eat(",") && (self.eat(";") || !by_semicolon.is_empty()) {
                by_semicolon.extend(self.sequence(Value::List, &by_comma));
                by_comma.clear();
            }
        }
        Some(if by_semicolon.is_empty() {
            by_comma
        } else {
            by_semicolon
        })
    }

    /// The rest of `alpha(opacity=50)`.
    fn opacity(&mut self) -> Option<Value<'a>> {
        const KEY: &[u8] = b"opacity=";
        let is_adjacent = self.dialect.is_v5() || !self.follows_space();
        if !(is_adjacent && self.rest().get(..KEY.len())?.eq_ignore_ascii_case(KEY)) {
            return None;
        }
        self.skip(KEY.len());
        let amount = self
            .token(lex::digits)
            .map(Value::Raw)
            .or_else(|| self.variable());
        if amount.is_none() && self.dialect.is_v5() {
            return self.fail("expected a whole number or a variable");
        }
        let amount = self.alloc(amount?);
        self.expect(")").and(Some(Value::Opacity(amount)))
    }

    fn assignment(&mut self) -> Option<Value<'a>> {
        let length = lex::run(self.rest(), lex::is_alphanumeric);
        if lex::spaces(&self.rest()[length..]) > 1 {
            return None;
        }
        let key = self.take_before(length, b'=')?;
        let value = self.entity()?;
        Some(Value::Assignment(self.alloc(Pair { key, value })))
    }

    fn script(&mut self) -> Option<Value<'a>> {
        let text = self.rest();
        let code = text.strip_prefix(b"~").unwrap_or(text).strip_prefix(b"`")?;
        let length = memchr::memchr(b'`', code)?;
        self.skip(text.len() - code.len() + length + 1);
        Some(Value::Script)
    }
}

fn function_name(text: &[u8]) -> usize {
    const FILTER: &[u8] = b"progid:";
    match text {
        [b'%', ..] => 1,
        _ if text.starts_with(FILTER) => lex::after(FILTER.len(), text, |rest| {
            lex::run(rest, |byte| lex::is_alphanumeric(byte) || byte == b'.')
        }),
        _ => lex::word(text),
    }
}

/// `U+0025-00FF` or `U+4??`
fn unicode_range(text: &[u8]) -> usize {
    let code = |text: &[u8]| lex::run(text, |byte| byte.is_ascii_hexdigit() || byte == b'?');
    let first = if text.starts_with(b"U+") {
        lex::after(2, text, code)
    } else {
        0
    };
    match text.get(first) {
        Some(b'-') if first > 0 => lex::after(first + 1, text, code).max(first),
        _ => first,
    }
}

/// The inside of a `url()` without quotes.
fn bare_url(text: &[u8]) -> usize {
    if text.starts_with(b"data:") {
        return memchr::memchr(b')', text).unwrap_or(text.len());
    }
    let mut length = 0;
    loop {
        match text[length..] {
            [b'\\', b'(' | b')' | b'\'' | b'"', ..] => length += 2,
            [] | [b'(' | b')' | b'\'' | b'"', ..] => return length,
            _ => length += 1,
        }
    }
}
