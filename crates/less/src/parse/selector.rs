//! Selectors and `:extend`.

use smallvec::SmallVec;

use super::{Parser, lex};
use crate::Dialect;
use crate::syntax::{Attribute, Element, Extend, Selector, Simple, Text};
use crate::value::Value;

type Elements<'a> = SmallVec<[Element<'a>; 8]>;

impl<'a> Parser<'a> {
    /// The selector of a rule, which may have extends and a guard.
    pub(super) fn guarded_selector(&mut self) -> Option<Selector<'a>> {
        let pos = self.pos();
        let mut elements = Elements::new();
        let mut extends = Vec::new();
        let mut guard = None;
        loop {
            // Whatever follows a guard is read and ignored.
            if self.eat(":extend(") {
                let targets = self.extend_targets()?;
                extends.extend(targets.into_iter().filter(|_| guard.is_none()));
            } else if self.eat("when") {
                guard = Some(self.guard()?);
            } else if let Some(element) = self.element() {
                if guard.is_none() {
                    elements.push(element);
                    if self.ends_selector() {
                        break;
                    }
                }
            } else {
                break;
            }
        }
        if elements.is_empty() {
            return extends
                .first()
                .and_then(|_| self.fail("`:extend` needs a selector before it"));
        }
        let selector = Selector::new(self.slice(&elements), pos, self.dialect);
        Some(Selector {
            extends: self.slice(&extends),
            guard,
            ..selector
        })
    }

    fn ends_selector(&self) -> bool {
        matches!(self.peek(), b'{' | b'}' | b';' | b',' | b')')
    }

    /// Elements for as long as there are any and `is_done` does not say so.
    fn plain_selector(&mut self, is_done: impl Fn(&Self) -> bool) -> Selector<'a> {
        let pos = self.pos();
        let mut elements = Elements::new();
        while !is_done(self)
            && let Some(element) = self.element()
        {
            elements.push(element);
        }
        Selector::new(self.slice(&elements), pos, self.dialect)
    }

    /// What follows `:extend(`, up to and including the `)`.
    pub(super) fn extend_targets(&mut self) -> Option<Vec<Extend<'a>>> {
        let is_at_all = |parser: &Self| {
            let after = parser.rest().strip_prefix(b"all");
            after.is_some_and(|rest| matches!(rest.get(lex::spaces(rest)), Some(b')' | b',')))
        };
        let mut extends = Vec::new();
        loop {
            let target = self.plain_selector(is_at_all);
            extends.push(Extend {
                target,
                all: is_at_all(self) && self.eat("all"),
            });
            if !self.eat(",") {
                return self.expect(")").and(Some(extends));
            }
        }
    }

    /// A combinator with nothing after it is read and ignored.
    fn element(&mut self) -> Option<Element<'a>> {
        let combinator = self.combinator();
        let dialect = self.dialect;
        let simple = match self.token(|text| plain_element(text, dialect)) {
            Some(text) => Simple::Text(text),
            None => match self.peek() {
                b'[' => Simple::Attribute(self.attribute()?),
                b'(' => Simple::Nested(self.nested_selector()?),
                _ => {
                    let variable = self.interpolated_variable()?;
                    Simple::Interpolated(self.alloc(variable))
                }
            },
        };
        Some(Element { combinator, simple })
    }

    fn combinator(&mut self) -> Text<'a> {
        let length = match self.rest() {
            [b'^', b'^', ..] => 2,
            [b'>' | b'+' | b'~' | b'|' | b'^', ..] => 1,
            [b'/', rest @ ..] if self.dialect.is_v5() => {
                let name = lex::run(rest, |byte| byte.is_ascii_alphabetic());
                if name > 0 && rest.get(name) == Some(&b'/') {
                    name + 2
                } else {
                    0
                }
            }
            _ => 0,
        };
        self.take(length)
            .unwrap_or(if self.follows_space() { b" " } else { b"" })
    }

    fn nested_selector(&mut self) -> Option<&'a Selector<'a>> {
        self.attempt(|parser| {
            parser.need("(")?;
            let selector =
                parser.nested(|parser| Some(parser.plain_selector(Self::ends_selector)))?;
            (!selector.elements.is_empty() && parser.eat(")")).then(|| parser.alloc(selector))
        })
    }

    fn attribute(&mut self) -> Option<&'a Attribute<'a>> {
        self.need("[")?;
        let key = self
            .interpolated_variable()
            .or_else(|| self.token(attribute_key).map(Value::Raw))
            .or_else(|| self.fail("expected the name of an attribute"))?;
        let operator = self.token(|text| match text {
            [b'=', ..] => 1,
            [b'|' | b'~' | b'*' | b'$' | b'^', b'=', ..] => 2,
            _ => 0,
        });
        let value = operator.and_then(|_| {
            self.quoted()
                .or_else(|| {
                    self.token(|text| percentage(text, lex::digits))
                        .map(Value::Raw)
                })
                .or_else(|| self.token(lex::word).map(Value::Raw))
                .or_else(|| self.interpolated_variable())
        });
        self.expect("]")?;
        Some(self.alloc(Attribute {
            key,
            operator: operator.unwrap_or_default(),
            value,
        }))
    }
}

/// An element that is only text: a name, a keyframe's percentage, `*`, `&`, simple parentheses,
/// or the sign before an interpolation.
fn plain_element(text: &[u8], dialect: Dialect) -> usize {
    match text {
        [b':', b'@', ..] if dialect.is_v3_1() => 0,
        [b'*' | b'&', ..] | [b'.' | b'#' | b':', b'@', ..] => 1,
        [b'.' | b'#', ..] => lex::after(1, text, lex::selector_word),
        [b':', ..] => lex::after(
            lex::run(text, |byte| byte == b':'),
            text,
            lex::selector_word,
        ),
        [b'(', rest @ ..] => {
            let ends: &[u8] = if dialect.is_v3_1() { b"()@" } else { b"&()@" };
            let inside = lex::run(rest, |byte| !ends.contains(&byte));
            if inside > 0 && rest.get(inside) == Some(&b')') {
                inside + 2
            } else {
                0
            }
        }
        _ => match percentage(text, lex::decimal) {
            0 => lex::selector_word(text),
            length => length,
        },
    }
}

fn percentage(text: &[u8], number: fn(&[u8]) -> usize) -> usize {
    let length = number(text);
    if length > 0 && text.get(length) == Some(&b'%') {
        length + 1
    } else {
        0
    }
}

/// A name, perhaps after a namespace and `|`.
fn attribute_key(text: &[u8]) -> usize {
    let name = |text: &[u8]| {
        let mut length = lex::word(text);
        while let [b'\\', escaped, rest @ ..] = &text[length..]
            && *escaped != b'\n'
        {
            length += 2 + lex::word(rest);
        }
        length
    };
    let namespace = lex::run(text, |byte| {
        lex::is_alphanumeric(byte) || matches!(byte, b'-' | b'*')
    });
    let qualified = match text.get(namespace) {
        Some(b'|') => lex::after(namespace + 1, text, name),
        _ => 0,
    };
    if qualified > 0 { qualified } else { name(text) }
}
