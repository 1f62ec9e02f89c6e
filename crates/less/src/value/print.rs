//! The CSS text of values.

use super::{Number, Value, php};
use crate::Job;
use crate::error::{Error, Result};
use crate::syntax::Text;

/// Collects CSS text, up to the limit on output.
pub(crate) struct Printer<'a> {
    job: Job<'a>,
    pub out: Vec<u8>,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// For an interpolation, a comparison or a message. Every comment is kept.
    Text,
    /// For the stylesheet, which has block comments, or only `/*!` ones if it is compressed.
    Output,
    /// The same from a reference, which has none.
    OutputWithoutComments,
}

impl<'a> Printer<'a> {
    pub(crate) fn new(job: Job<'a>, purpose: Purpose) -> Self {
        Self {
            job,
            out: Vec::new(),
            purpose,
        }
    }

    pub(crate) fn shows_comment(&self, comment: &[u8]) -> bool {
        match self.purpose {
            Purpose::Text => true,
            Purpose::Output => comment.starts_with(if self.job.options.compress {
                b"/*!"
            } else {
                b"/*"
            }),
            Purpose::OutputWithoutComments => false,
        }
    }

    /// The text of one value.
    pub(crate) fn text(job: Job<'a>, value: Value<'a>) -> Result<Text<'a>> {
        match value {
            Value::Raw(text) => Ok(text),
            Value::Keyword(text) if text != b"%" => Ok(text),
            Value::Quoted(quoted) if quoted.escaped => Ok(quoted.text),
            _ => {
                let mut printer = Self::new(job, Purpose::Text);
                printer.value(value)?;
                Ok(job.arena.alloc_slice_copy(&printer.out))
            }
        }
    }

    pub(crate) fn push(&mut self, text: impl AsRef<[u8]>) {
        self.out.extend_from_slice(text.as_ref());
    }

    /// Appends `text`, and a space unless the output is compressed.
    pub(crate) fn punctuation(&mut self, text: &str) {
        self.push(text);
        if !self.job.options.compress {
            self.push(" ");
        }
    }

    pub(crate) fn value(&mut self, value: Value<'a>) -> Result<()> {
        match value {
            Value::Keyword(b"%") => return Err(Error::new("`%` needs a number before it")),
            Value::Keyword(text) | Value::Raw(text) => self.push(text),
            Value::Comment(text) if self.shows_comment(text) => self.push(php::trim(text)),
            Value::Closure(_) if self.purpose != Purpose::Text => {
                return Err(Error::unsupported("a ruleset cannot be part of a value"));
            }
            Value::Number(number) => self.number(number),
            Value::Color(color) => color.write(&mut self.out, self.job.options),
            Value::Quoted(quoted) => {
                let quote = quoted.quote.filter(|_| !quoted.escaped);
                self.out.extend(quote);
                self.push(quoted.text);
                self.out.extend(quote);
            }
            _ => self.job.budget.in_value(|| self.compound(value))?,
        }
        self.job.budget.allow_text(self.out.len())
    }

    fn compound(&mut self, value: Value<'a>) -> Result<()> {
        match value {
            Value::List(items) => self.separated(items, |printer, _| printer.punctuation(",")),
            Value::Words(items) => self.separated(items, |printer, next| {
                if printer.job.options.dialect.is_v3() || !matches!(next, Value::Raw(b",")) {
                    printer.push(" ");
                }
            }),
            Value::Joined(items) => self.separated(items, |_, _| {}),
            Value::Url(url) => self.enclosed("url(", url.target, ")"),
            Value::Parens(inner) => self.enclosed("(", *inner, ")"),
            Value::Negative(inner) => self.enclosed("-", *inner, ""),
            Value::Opacity(inner) => self.enclosed("alpha(opacity=", *inner, ")"),
            Value::Operation(operation) => {
                let space = if operation.is_spaced { " " } else { "" };
                self.enclosed("", operation.left, space)?;
                self.push(operation.operator.symbol());
                self.enclosed(space, operation.right, "")
            }
            Value::Call(call) => {
                self.push(call.name);
                self.push("(");
                self.separated(call.arguments, |printer, _| printer.push(", "))?;
                self.push(")");
                Ok(())
            }
            Value::Assignment(pair) => {
                self.push(pair.key);
                self.enclosed("=", pair.value, "")
            }
            Value::Feature(pair) => {
                self.push(pair.key);
                self.punctuation(":");
                self.value(pair.value)
            }
            // Hidden comments and detached rulesets have no text, and evaluation leaves nothing else.
            _ => Ok(()),
        }
    }

    fn separated(&mut self, items: &[Value<'a>], separate: fn(&mut Self, Value<'a>)) -> Result<()> {
        let mut is_first = true;
        for &item in items {
            if matches!(item, Value::Comment(text) if !self.shows_comment(text)) {
                continue;
            }
            if !std::mem::take(&mut is_first) {
                separate(self, item);
            }
            self.value(item)?;
        }
        Ok(())
    }

    fn enclosed(&mut self, before: &str, value: Value<'a>, after: &str) -> Result<()> {
        self.push(before);
        self.value(value)?;
        self.push(after);
        Ok(())
    }

    fn number(&mut self, number: Number<'a>) {
        let value = php::round_for_output(number.value);
        let start = self.out.len();
        if value == 0.0 {
            self.push("0");
        } else if value.abs() < 1e-6 {
            self.push(format!("{value:.10}").trim_end_matches('0'));
        } else {
            php::write_float(&mut self.out, value);
        }
        if self.job.options.compress && value > 0.0 && self.out[start] == b'0' {
            self.out.remove(start);
        }
        self.push(number.unit.css(self.job.options.dialect));
    }
}
