//! Expressions and what they evaluate to: numbers with units, colours, strings and lists, with
//! their arithmetic, comparison and CSS text.
//!
//! One type stands for both, because less.php evaluates a value again each time it is passed on,
//! and an operation that was left alone in one place may be computed in the next.

mod color;
mod color_names;
mod compare;
mod number;
pub(crate) mod php;
mod print;

pub(crate) use color::{Color, Hsl, Notation};
pub(crate) use compare::compare;
pub(crate) use number::{Number, Unit};
pub(crate) use print::{Printer, Purpose};

use bumpalo::Bump;

use super::error::{Error, Result};
use super::syntax::{MixinCall, Name, Pos, Statement, Text};

#[derive(Clone, Copy)]
pub(crate) enum Value<'a> {
    Keyword(Text<'a>),
    /// Text that is output as it is.
    Raw(Text<'a>),
    Number(Number<'a>),
    Color(&'a Color<'a>),
    Quoted(&'a Quoted<'a>),
    Url(&'a Url<'a>),
    Comment(Text<'a>),
    /// Separated by commas.
    List(&'a [Value<'a>]),
    /// Separated by spaces.
    Words(&'a [Value<'a>]),
    /// Separated by nothing.
    Joined(&'a [Value<'a>]),
    /// `@name`
    Variable(&'a Name<'a>),
    /// `@@name`
    IndirectVariable(&'a Name<'a>),
    /// `$name`
    Property(&'a Name<'a>),
    Operation(&'a Operation<'a>),
    Negative(&'a Value<'a>),
    /// Parentheses that group arithmetic, and go once it is done.
    Group {
        inner: &'a Value<'a>,
        is_operand: bool,
    },
    /// Parentheses that are output.
    Parens(&'a Value<'a>),
    Call(&'a Call<'a>),
    /// `key=value`, an argument of Internet Explorer's filters.
    Assignment(&'a Pair<'a>),
    /// `key: value` in a media query.
    Feature(&'a Pair<'a>),
    /// `alpha(opacity=value)`
    Opacity(&'a Value<'a>),
    /// JavaScript in backticks.
    Script,
    /// The first argument of `if()` or `boolean()`.
    Condition(&'a Condition<'a>),
    /// A detached ruleset as it is written.
    Block(&'a Block<'a>),
    /// A detached ruleset with its scope: an index into the evaluator's closures.
    Closure(usize),
    MixinCall(&'a MixinCall<'a>),
    /// `@map[key]` or `.mixin()[key]`
    Lookup(&'a Lookup<'a>),
}

impl<'a> Value<'a> {
    pub(crate) fn boolean(is_true: bool) -> Self {
        Self::Keyword(if is_true { b"true" } else { b"false" })
    }

    /// The only one of `items`, or else all of them as a `sequence`, such as [`Value::List`].
    pub(crate) fn one_or(
        sequence: fn(&'a [Self]) -> Self,
        items: &[Self],
        arena: &'a Bump,
    ) -> Self {
        match items {
            [only] => *only,
            _ => sequence(arena.alloc_slice_copy(items)),
        }
    }

    /// The members, if this is a sequence.
    pub(crate) fn items(self) -> Option<&'a [Self]> {
        match self {
            Self::List(items) | Self::Words(items) | Self::Joined(items) => Some(items),
            _ => None,
        }
    }

    /// The text of a word, or of a string without its quotes.
    pub(crate) fn text(self) -> Option<Text<'a>> {
        match self {
            Self::Keyword(text) | Self::Raw(text) => Some(text),
            Self::Quoted(quoted) => Some(quoted.text),
            Self::Color(Color {
                notation: Notation::Literal(text),
                ..
            }) => Some(text),
            _ => None,
        }
    }

    /// Like [`Self::text`], but a number gives its digits, as PHP's cast to a string does.
    pub(crate) fn coerce_to_text(self, arena: &'a Bump) -> Result<Text<'a>> {
        match self {
            Self::Number(number) => Ok(arena.alloc_slice_copy(&php::float_text(number.value))),
            _ => self
                .text()
                .ok_or_else(|| Error::unsupported("expected a string or a word")),
        }
    }

    /// The same without the comments between its words.
    pub(crate) fn without_comments(self, arena: &'a Bump) -> Self {
        let is_comment = |item: &Self| matches!(item, Self::Comment(_));
        match self {
            Self::Words(items) if items.iter().any(is_comment) => {
                let kept: Vec<_> = items
                    .iter()
                    .copied()
                    .filter(|item| !is_comment(item))
                    .collect();
                Self::one_or(Self::Words, &kept, arena)
            }
            _ => self,
        }
    }

    /// Whether evaluating is sure to give the same again, so that it can be skipped.
    #[inline]
    pub(crate) fn is_final(self) -> bool {
        self.is_scalar() || self.is_final_within(4)
    }

    #[inline]
    pub(crate) fn is_scalar(self) -> bool {
        matches!(
            self,
            Self::Keyword(_) | Self::Raw(_) | Self::Number(_) | Self::Color(_)
        )
    }

    fn is_final_within(self, depth: u8) -> bool {
        let all = |items: &[Self]| depth > 0 && items.iter().all(|v| v.is_final_within(depth - 1));
        match self {
            _ if self.is_scalar() => true,
            Self::Quoted(quoted) => quoted.template == Template::None,
            Self::Url(url) => url.is_normalized && all(&[url.target]),
            Self::List(items) | Self::Words(items) => items.len() > 1 && all(items),
            Self::Call(call) => call.is_plain_css && all(call.arguments),
            _ => false,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Quoted<'a> {
    pub text: Text<'a>,
    pub quote: Option<u8>,
    /// `~"text"`, which is output without its quotes.
    pub escaped: bool,
    pub template: Template,
}

/// How variables may appear in a string.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Template {
    None,
    /// `@{name}`
    Braced,
    /// `@name`, as in custom properties and the preludes of at-rules.
    Bare,
}

impl<'a> Quoted<'a> {
    pub(crate) fn new(text: Text<'a>, quote: Option<u8>, escaped: bool) -> Self {
        let is_plain = memchr::memchr2(b'{', b'`', text).is_none();
        let template = if is_plain {
            Template::None
        } else {
            Template::Braced
        };
        Self {
            text,
            quote,
            escaped,
            template,
        }
    }

    pub(crate) fn with_text(&self, text: Text<'a>) -> Self {
        Self::new(text, self.quote, self.escaped)
    }
}

pub(crate) struct Url<'a> {
    pub target: Value<'a>,
    /// Whether `.` and `..` have been resolved.
    pub is_normalized: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Operation<'a> {
    pub operator: Operator,
    pub left: Value<'a>,
    pub right: Value<'a>,
    /// Whether the operator is written with spaces, should it be output.
    pub is_spaced: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `./`, which divides without parentheses.
    ForceDivide,
}

impl Operator {
    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::ForceDivide => "./",
        }
    }

    fn apply(self, left: f64, right: f64) -> Result<f64> {
        match self {
            Self::Add => Ok(left + right),
            Self::Subtract => Ok(left - right),
            Self::Multiply => Ok(left * right),
            Self::Divide | Self::ForceDivide if right == 0.0 => Err(Error::new("division by zero")),
            Self::Divide | Self::ForceDivide => Ok(left / right),
        }
    }
}

pub(crate) struct Call<'a> {
    pub name: Text<'a>,
    pub arguments: &'a [Value<'a>],
    /// Whether evaluation has found that no built-in function has this name.
    pub is_plain_css: bool,
}

pub(crate) struct Pair<'a> {
    pub key: Text<'a>,
    pub value: Value<'a>,
}

pub(crate) struct Block<'a> {
    pub body: &'a [Statement<'a>],
    pub pos: Pos,
}

pub(crate) struct Lookup<'a> {
    /// A variable or a mixin call.
    pub source: Value<'a>,
    /// What stands in each pair of brackets.
    pub keys: &'a [Text<'a>],
}

/// A guard.
pub(crate) enum Condition<'a> {
    Or(&'a Condition<'a>, &'a Condition<'a>),
    And(&'a Condition<'a>, &'a Condition<'a>),
    Not(&'a Condition<'a>),
    Compare {
        left: Value<'a>,
        /// The orderings of `left` to `right` for which the condition holds.
        accepts: &'static [std::cmp::Ordering],
        right: Value<'a>,
        pos: Pos,
    },
}
