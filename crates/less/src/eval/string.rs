//! Variables inside strings, and the text of URLs.

use memchr::memmem;
use smallvec::SmallVec;

use super::Evaluator;
use crate::error::{Error, Result};
use crate::paths;
use crate::syntax::{Name, Pos, Text};
use crate::value::{Printer, Quoted, Template, Value};

impl<'a> Evaluator<'a> {
    pub(super) fn interpolate(&mut self, quoted: &Quoted<'a>) -> Result<Value<'a>> {
        let mut text = quoted.text;
        if self.dialect.is_v3() {
            if memchr::memchr_iter(b'`', text).nth(1).is_some() {
                return Err(Error::unsupported("a string holds JavaScript in backticks"));
            }
            text = self.substitute(text, b'@', quoted.template)?;
        } else {
            for sigil in [b'@', b'$'] {
                let mut previous = None;
                while previous.replace(text) != Some(text) {
                    self.job.budget.step()?;
                    text = self.substitute(text, sigil, quoted.template)?;
                }
            }
        }
        Ok(Value::Quoted(self.alloc(quoted.with_text(text))))
    }

    /// Replaces each reference that is in `text` now, also where an earlier one brings it in.
    fn substitute(&mut self, text: Text<'a>, sigil: u8, template: Template) -> Result<Text<'a>> {
        let mut result = text;
        for start in memchr::memchr_iter(sigil, text) {
            let Some((reference, name)) = reference(&text[start..], template) else {
                continue;
            };
            let (name, pos) = (Name::new(name), Pos::of(reference));
            let value = if sigil == b'@' {
                self.variable(name, pos)
            } else {
                self.property(name, pos)
            }?;
            let replacement = match value {
                Value::Quoted(quoted) => quoted.text,
                _ => Printer::text(self.job, value)?,
            };
            result = self.replace_all(result, reference, replacement)?;
        }
        Ok(result)
    }

    fn replace_all(&self, text: &[u8], needle: &[u8], replacement: &[u8]) -> Result<Text<'a>> {
        self.job.budget.step()?;
        let mut result = SmallVec::<[u8; 128]>::new();
        let mut rest = text;
        while let Some(found) = memmem::find(rest, needle) {
            result.extend_from_slice(&rest[..found]);
            result.extend_from_slice(replacement);
            self.job.budget.allow_text(result.len())?;
            rest = &rest[found + needle.len()..];
        }
        result.extend_from_slice(rest);
        Ok(self.slice(&result))
    }

    pub(super) fn normalize_url(&self, target: Value<'a>) -> Result<Value<'a>> {
        let text = target
            .coerce_to_text(self.job.arena)
            .map_err(|error| error.context("url()"))?;
        if memmem::find(text, b"./").is_none() && !text.ends_with(b".") {
            return Ok(target);
        }
        let text = self.slice(&paths::normalize(text));
        Ok(match target {
            Value::Quoted(quoted) => Value::Quoted(self.alloc(quoted.with_text(text))),
            _ => Value::Raw(text),
        })
    }
}

/// The whole reference that `text` starts with, after a sigil, and the name in it.
fn reference(text: Text<'_>, template: Template) -> Option<(Text<'_>, Text<'_>)> {
    let brace = usize::from(template != Template::Bare);
    let rest = text.get(1 + brace..)?;
    let length = rest
        .iter()
        .take_while(|&&b| b.is_ascii_alphanumeric() || matches!(b, b'_' | b'-'))
        .count();
    let is_braced = text.get(1) == Some(&b'{') && rest.get(length) == Some(&b'}');
    (length > 0 && (brace == 0 || is_braced))
        .then(|| (&text[..1 + length + 2 * brace], &rest[..length]))
}
