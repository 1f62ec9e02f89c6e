//! Values that less.php 5 takes as they come: those of custom properties, the preludes of unknown
//! at-rules, and variables that hold no expression.

use super::expression::Values;
use super::{Parser, lex};
use crate::syntax::Text;
use crate::value::{Quoted, Template, Value, php};

impl<'a> Parser<'a> {
    /// Single values for as long as there are any, then text up to one of `ends`.
    pub(super) fn permissive_value(&mut self, ends: &[u8]) -> Option<Value<'a>> {
        if ends.contains(&self.peek()) {
            return None;
        }
        let mut words = Values::new();
        loop {
            words.extend(self.comments.drain(..).map(Value::Comment));
            let entity = self.entity();
            words.extend(entity);
            if self.eat(",") {
                words.push(Value::Raw(b","));
            }
            if entity.is_none() {
                break;
            }
        }
        let mut pieces = Values::new();
        if let Some(words) = self.sequence(Value::Words, &words) {
            if ends.contains(&self.peek()) {
                return Some(words);
            }
            pieces.push(words);
            if self.text[..self.offset].ends_with(b" ") {
                pieces.push(Value::Raw(b" "));
            }
        }
        self.attempt(|parser| parser.text_until(ends, &mut pieces))?;
        Some(Value::Joined(self.slice(&pieces)))
    }

    /// Adds the text up to one of `ends` outside any brackets, strings apart from what is between.
    fn text_until(&mut self, ends: &[u8], pieces: &mut Values<'a>) -> Option<()> {
        let mut closers = Vec::new();
        let mut start = self.offset;
        loop {
            let rest = self.rest();
            let (&byte, pending) = (rest.first()?, &self.text[start..self.offset]);
            let mut length = 1;
            match byte {
                _ if closers.is_empty() && ends.contains(&byte) => {
                    pieces.push(self.piece(php::trim(pending), Template::Bare));
                    return Some(());
                }
                b'\\' => {
                    length = rest.len().min(2);
                    pieces
                        .push(self.piece(&self.text[start..self.offset + length], Template::Bare));
                    start = self.offset + length;
                }
                b'/' if rest.starts_with(b"/*") => {
                    length = Some(lex::block_comment(rest)).filter(|&length| length > 0)?;
                }
                b'"' | b'\'' => {
                    length = lex::string(rest, true);
                    if length == 0 {
                        return self.fail("this string is never closed");
                    }
                    pieces.push(self.piece(pending, Template::Bare));
                    pieces.push(self.piece(&rest[..length], Template::Braced));
                    start = self.offset + length;
                }
                b'{' => closers.push('}'),
                b'(' => closers.push(')'),
                b'[' => closers.push(']'),
                b'}' | b')' | b']' => {
                    let expected = closers.pop()?;
                    if char::from(byte) != expected {
                        return self.fail(format_args!("expected `{expected}`"));
                    }
                }
                _ => {}
            }
            self.offset += length;
        }
    }

    fn piece(&self, text: Text<'a>, template: Template) -> Value<'a> {
        Value::Quoted(self.alloc(Quoted {
            text,
            quote: Some(b'\''),
            escaped: true,
            template,
        }))
    }
}
