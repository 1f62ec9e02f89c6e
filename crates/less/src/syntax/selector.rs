//! Selectors, and the words by which mixin calls and `:extend` find them.

use smallvec::SmallVec;

use super::{Name, Pos, Text};
use crate::Dialect;
use crate::value::{Condition, Value, php};

#[derive(Clone, Copy)]
pub(crate) struct Selector<'a> {
    pub elements: &'a [Element<'a>],
    pub extends: &'a [Extend<'a>],
    pub guard: Option<&'a Condition<'a>>,
    /// The hash of the first word, if a mixin call could start with it.
    pub mixin_hash: Option<u64>,
    /// Whether evaluating can change the elements.
    pub is_dynamic: bool,
    pub pos: Pos,
}

impl<'a> Selector<'a> {
    pub(crate) fn new(elements: &'a [Element<'a>], pos: Pos, dialect: Dialect) -> Self {
        let mixin_hash = Spelling::of(elements, dialect).and_then(|spelling| {
            let first = spelling.words().next()?;
            matches!(first[0], b'.' | b'#').then(|| Name::new(first).hash)
        });
        let is_dynamic = elements.iter().any(|element| element.simple.is_dynamic());
        Self {
            elements,
            extends: &[],
            guard: None,
            mixin_hash,
            is_dynamic,
            pos,
        }
    }
}

/// One target of an `:extend(…)`.
#[derive(Clone, Copy)]
pub(crate) struct Extend<'a> {
    pub target: Selector<'a>,
    /// Whether it also matches inside a longer selector.
    pub all: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Element<'a> {
    /// Empty, a space, or a sign such as `>`.
    pub combinator: Text<'a>,
    pub simple: Simple<'a>,
}

impl Element<'_> {
    pub(crate) fn is_parent(&self) -> bool {
        matches!(self.simple, Simple::Text(b"&"))
    }

    /// Whether nothing but white space comes before it.
    pub(crate) fn has_blank_combinator(&self) -> bool {
        matches!(self.combinator, b"" | b" ")
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Simple<'a> {
    Text(Text<'a>),
    Attribute(&'a Attribute<'a>),
    /// `@{name}`, and later its value.
    Interpolated(&'a Value<'a>),
    /// Parentheses around a selector that holds `&`, a variable or more parentheses.
    Nested(&'a Selector<'a>),
    /// The same once `&` is replaced. No `:extend` matches it.
    Joined(&'a [Element<'a>]),
}

impl Simple<'_> {
    fn is_dynamic(self) -> bool {
        match self {
            Self::Text(_) | Self::Joined(_) => false,
            Self::Attribute(attribute) => {
                !(attribute.key.is_final() && attribute.value.is_none_or(Value::is_final))
            }
            Self::Interpolated(value) => !value.is_final(),
            Self::Nested(selector) => selector.is_dynamic,
        }
    }
}

/// `[key]` or `[key=value]`. What is neither quoted nor interpolated is [`Value::Raw`].
#[derive(Clone, Copy)]
pub(crate) struct Attribute<'a> {
    pub key: Value<'a>,
    pub operator: Text<'a>,
    pub value: Option<Value<'a>>,
}

/// A selector's text as less.php reads it to find mixins and `:extend` targets. The words of that
/// text need not be the elements: `.a` followed by `-b` is the one word `.a-b`.
pub(crate) struct Spelling {
    text: SmallVec<[u8; 128]>,
    dialect: Dialect,
}

impl Spelling {
    /// `None` if an element has no plain text.
    pub(crate) fn of(elements: &[Element<'_>], dialect: Dialect) -> Option<Self> {
        let mut text = SmallVec::new();
        for element in elements {
            text.extend_from_slice(element.combinator);
            match element.simple {
                Simple::Text(plain)
                | Simple::Attribute(&Attribute {
                    value: Some(Value::Raw(plain)),
                    ..
                }) => {
                    text.extend_from_slice(plain);
                }
                Simple::Interpolated(Value::Number(number)) if dialect.is_v5() => {
                    text.extend_from_slice(&php::float_text(number.value));
                }
                Simple::Interpolated(value) => text.extend_from_slice(value.text()?),
                _ => return None,
            }
        }
        Some(Self { text, dialect })
    }

    /// The words, none of them empty, without a leading `&`.
    pub(crate) fn words(&self) -> impl Iterator<Item = &[u8]> {
        let is_word = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-');
        let starts_word = move |&byte: &u8| {
            is_word(byte)
                || matches!(byte, b',' | b'&' | b'#' | b'.')
                || (byte == b'*' && self.dialect.is_v5())
        };
        let mut rest = self.text.as_slice();
        let words = std::iter::from_fn(move || {
            rest = &rest[rest.iter().position(starts_word)?..];
            let mut length = 1;
            loop {
                match rest[length..] {
                    [byte, ..] if is_word(byte) => length += 1,
                    [b'\\', escaped, ..] if escaped != b'\n' => length += 2,
                    _ => break,
                }
            }
            rest.split_off(..length)
        });
        words
            .enumerate()
            .filter(|&(index, word)| index > 0 || word != b"&")
            .map(|(_, word)| word)
    }
}
