//! Properties and variables.

use smallvec::SmallVec;

use super::{Parser, lex};
use crate::syntax::{Declaration, DeclarationKind, Name, Statement, Text};
use crate::value::Value;

impl<'a> Parser<'a> {
    pub(super) fn declaration(&mut self) -> Option<Statement<'a>> {
        if matches!(self.peek(), b'.' | b'#' | b'&') {
            return None;
        }
        let declaration = if self.dialect.is_v5() {
            self.attempt(Self::declaration_v5)
        } else {
            self.verbatim_declaration()
                .or_else(|| self.declaration_v3(false))
        }?;
        Some(Statement::Declaration(self.alloc(declaration)))
    }

    /// `name: one-word;`, which less.php 3 never reads further: a colour in it is not shortened.
    fn verbatim_declaration(&mut self) -> Option<Declaration<'a>> {
        let text = self.rest();
        let name = lex::run(text, |byte| byte.is_ascii_alphabetic() || byte == b'-');
        let colon = lex::spaces_then(&text[name..], b':');
        let start = name + colon + lex::spaces(&text[name + colon..]);
        let quote = |at: usize| usize::from(matches!(text.get(at), Some(b'"' | b'\'')));
        let word_start = start + quote(start);
        let word = lex::run(&text[word_start..], |byte| {
            byte.is_ascii_alphanumeric() || matches!(byte, b'#' | b'-' | b'%' | b'.' | b',')
        });
        if name == 0 || colon == 0 || word == 0 {
            return None;
        }
        let end = word_start + word + quote(word_start + word);
        let mut next = end + lex::run(&text[end..], |byte| byte == b' ');
        let important = lex::important(&text[next..]);
        next += important + lex::spaces(&text[next + important..]);
        let offset = self.offset;
        match text.get(next)? {
            b';' => self.skip(next + 1),
            b'}' => self.skip(next),
            _ => return None,
        }
        self.leak_checkpoint(offset);
        let value = match important {
            0 => &text[start..end],
            _ => self.slice(&[&text[start..end], b" !important"].concat()),
        };
        let value = Value::Raw(value);
        Some(Declaration {
            value,
            ..named(DeclarationKind::Verbatim, &text[..name])
        })
    }

    /// A variable's value is parsed, and so is any value that will be compressed. Other values, and
    /// those that do not parse, stay raw if nothing in them needs computing.
    fn declaration_v3(&mut self, is_second_try: bool) -> Option<Declaration<'a>> {
        let mut deserves_second_try = false;
        let declaration = self.attempt(|parser| {
            let head = parser.declared_name()?;
            let is_variable = head.kind == DeclarationKind::Variable;
            let parses_first = !is_second_try && (parser.compress || is_variable);
            let mut value = if is_variable {
                parser.detached_ruleset()
            } else {
                None
            };
            let mut important = false;
            if value.is_none() {
                value = if parses_first { parser.value() } else { None };
                if value.is_none() {
                    if let Some(value) = parser.raw_value() {
                        return Some(Declaration { value, ..head });
                    }
                    value = if parses_first { None } else { parser.value() };
                }
                important = parser.important();
            }
            let value = value?;
            deserves_second_try = parses_first;
            parser.end_of_statement()?;
            Some(Declaration {
                value,
                important,
                ..head
            })
        });
        declaration.or_else(|| deserves_second_try.then(|| self.declaration_v3(true))?)
    }

    fn declaration_v5(&mut self) -> Option<Declaration<'a>> {
        let is_custom_property = self.rest().starts_with(b"--");
        let head = self.declared_name()?;
        let is_variable = head.kind == DeclarationKind::Variable;
        let block = if is_variable {
            self.detached_ruleset()
        } else {
            None
        };
        self.comments.clear();
        if let Some(value) = block {
            self.eat(";");
            return Some(Declaration { value, ..head });
        }
        let unparsed = if is_custom_property {
            self.permissive_value(b";}")
        } else {
            self.raw_value()
        };
        if let Some(value) = unparsed {
            return Some(Declaration { value, ..head });
        }
        let (value, important) = match self.value() {
            Some(value) => (value, self.important()),
            None if is_variable => (self.permissive_value(b";")?, false),
            None => return None,
        };
        self.end_of_statement()?;
        Some(Declaration {
            value,
            important,
            ..head
        })
    }

    /// A name and its colon, as a declaration that still lacks its value.
    fn declared_name(&mut self) -> Option<Declaration<'a>> {
        if let Some(name) = self.take_before(lex::reference(self.rest(), b'@'), b':') {
            return Some(named(DeclarationKind::Variable, &name[1..]));
        }
        if let Some(name) = self.take_before(lex::word(self.rest()), b':') {
            return Some(named(DeclarationKind::Property, name));
        }
        let start = &self.rest()[..0];
        let mut pieces = SmallVec::<[_; 4]>::new();
        pieces.extend(
            self.take(usize::from(self.peek() == b'*'))
                .map(Value::Keyword),
        );
        let prefixes = pieces.len();
        while let Some(piece) = self.name_piece() {
            pieces.push(piece);
        }
        if pieces.len() == prefixes {
            return None;
        }
        let (kind, sign) = match self.rest() {
            [b'+', b'_', ..] => (DeclarationKind::MergeWithSpace, 2),
            [b'+', ..] => (DeclarationKind::MergeWithComma, 1),
            _ => (DeclarationKind::Property, 0),
        };
        self.token(|text| lex::after(sign, text, |rest| lex::spaces_then(rest, b':')))?;
        Some(match pieces[..] {
            [Value::Keyword(name)] => named(kind, name),
            _ => {
                let interpolation = Some(self.alloc(Value::Joined(self.slice(&pieces))));
                Declaration {
                    interpolation,
                    ..named(kind, start)
                }
            }
        })
    }

    fn name_piece(&mut self) -> Option<Value<'a>> {
        self.token(lex::word)
            .map(Value::Keyword)
            .or_else(|| self.interpolated_variable())
            .or_else(|| {
                let length = if self.dialect.is_v5() {
                    lex::interpolation(self.rest(), b'$')
                } else {
                    0
                };
                let token = self.take(length)?;
                Some(Value::Property(
                    self.alloc(Name::new(&token[2..length - 1])),
                ))
            })
    }

    /// All up to a `;`, if nothing in it could need computing.
    fn raw_value(&mut self) -> Option<Value<'a>> {
        let (text, is_v3) = (self.rest(), self.dialect.is_v3());
        let length = lex::run(text, |byte| match byte {
            b'@' | b'+' | b'/' | b'\'' | b'"' | b'*' | b'`' | b'(' | b';' | b'{' | b'}' | b'-' => {
                false
            }
            b'.' | b'#' | b'$' => is_v3,
            _ => true,
        });
        (text.get(length) == Some(&b';')).then(|| {
            self.skip(length + 1);
            Value::Raw(&text[..length])
        })
    }

    pub(super) fn important(&mut self) -> bool {
        self.token(lex::important).is_some()
    }
}

fn named(kind: DeclarationKind, name: Text<'_>) -> Declaration<'_> {
    let value = Value::Raw(b"");
    Declaration {
        kind,
        name: Name::new(name),
        interpolation: None,
        value,
        important: false,
    }
}
