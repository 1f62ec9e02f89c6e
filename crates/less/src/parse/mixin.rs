//! Definitions and calls of mixins, and their lists of arguments.

use smallvec::SmallVec;

use super::{Parser, lex};
use crate::syntax::{Argument, MixinCall, MixinDefinition, Name, Statement};
use crate::value::{Lookup, Value};

type Arguments<'a> = SmallVec<[Argument<'a>; 6]>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Definition,
    Call,
}

/// A list read both ways at once: only a `;` shows that its commas were part of the values.
#[derive(Default)]
struct ArgumentList<'a> {
    by_comma: Arguments<'a>,
    by_semicolon: Vec<Argument<'a>>,
    has_semicolon: bool,
    /// The values, and the last name, since the last `;`.
    values: SmallVec<[Value<'a>; 6]>,
    name: Option<Name<'a>>,
    /// Whether a name came after the first of those values.
    has_inner_name: bool,
}

impl<'a> Parser<'a> {
    pub(super) fn mixin_definition(&mut self) -> Option<Statement<'a>> {
        self.attempt(|parser| {
            let name = Name::new(parser.take_before(lex::mixin_name(parser.rest()), b'(')?);
            let parameters = parser.attempt(|parser| parser.arguments(Side::Definition))?;
            parser.need(")")?;
            parser.discard_comments();
            let guard = if parser.eat("when") {
                Some(parser.guard()?)
            } else {
                None
            };
            let body = parser.block()?;
            let parameters = parser.slice(&parameters);
            let definition = MixinDefinition {
                name,
                parameters,
                guard,
                body,
            };
            Some(Statement::MixinDefinition(parser.alloc(definition)))
        })
    }

    pub(super) fn mixin_call_statement(&mut self) -> Option<Statement<'a>> {
        self.attempt(|parser| {
            let (call, _) = parser.mixin_call()?;
            let important = parser.important();
            parser.end_of_statement()?;
            Some(Statement::MixinCall(
                parser.alloc(MixinCall { important, ..call }),
            ))
        })
    }

    /// `.mixin[key]`, or, unless it `needs_keys`, `.mixin()`.
    pub(super) fn mixin_call_value(&mut self, needs_keys: bool) -> Option<Value<'a>> {
        self.attempt(|parser| {
            let (call, has_parentheses) = parser.mixin_call()?;
            let call = Value::MixinCall(parser.alloc(call));
            parser
                .lookup(call)
                .or((has_parentheses && !needs_keys).then_some(call))
        })
    }

    /// A call, and whether it has parentheses.
    fn mixin_call(&mut self) -> Option<(MixinCall<'a>, bool)> {
        let mut path = SmallVec::<[_; 2]>::new();
        while let Some(name) = self.token(lex::mixin_name) {
            path.push(Name::new(name));
            self.eat(">");
        }
        if path.is_empty() {
            return None;
        }
        let has_parentheses = self.eat("(");
        let mut arguments = Arguments::new();
        if has_parentheses {
            arguments =
                self.attempt(|parser| parser.nested(|parser| parser.arguments(Side::Call)))?;
            self.expect(")")?;
        }
        let (path, arguments) = (self.slice(&path), self.slice(&arguments));
        Some((
            MixinCall {
                path,
                arguments,
                important: false,
            },
            has_parentheses,
        ))
    }

    /// One or more `[key]` after `source`.
    pub(super) fn lookup(&mut self, source: Value<'a>) -> Option<Value<'a>> {
        let key = |parser: &mut Self| {
            parser.need("[")?;
            let text = parser.rest();
            let sigils = lex::run(text, |byte| matches!(byte, b'@' | b'$')).min(2);
            let key = &text[..sigils + lex::word(&text[sigils..])];
            parser.skip(key.len());
            parser.need("]").and(Some(key))
        };
        let keys: Vec<_> = std::iter::from_fn(|| self.attempt(key)).collect();
        let keys = self.slice(&keys);
        (!keys.is_empty()).then(|| Value::Lookup(self.alloc(Lookup { source, keys })))
    }

    fn arguments(&mut self, side: Side) -> Option<Arguments<'a>> {
        const MIXED: &str = "arguments are separated by either `,` or `;`, not by both";
        let mut list = ArgumentList::default();
        let mut spreads = false;
        loop {
            let first = if side == Side::Call {
                self.argument_value(side).map(|value| match value {
                    Value::Comment(_) => Value::Words(&[]),
                    _ => value.without_comments(self.arena),
                })
            } else {
                self.discard_comments();
                if self.eat("...") {
                    return Some(self.end_with_rest(list, None));
                }
                self.variable()
                    .or_else(|| self.literal())
                    .or_else(|| self.keyword())
            };
            let Some(first) = first else { break };
            let mut argument = Argument {
                value: Some(first),
                ..Argument::default()
            };
            if let Value::Variable(&name) = first {
                if self.eat(":") {
                    list.has_inner_name |= !list.values.is_empty();
                    if list.has_inner_name && list.has_semicolon {
                        return self.fail(MIXED);
                    }
                    argument.name = Some(name);
                    argument.value = Some(match self.argument_value(side) {
                        None if side == Side::Call => self.fail("expected the argument's value")?,
                        value => value?,
                    });
                } else if side == Side::Call {
                    spreads |= self.dialect.is_v5() && self.eat("...");
                } else if self.eat("...") {
                    return Some(self.end_with_rest(list, Some(name)));
                } else {
                    argument = Argument {
                        name: Some(name),
                        ..Argument::default()
                    };
                }
            }
            argument.variadic = spreads;
            list.name = argument.name.or(list.name);
            list.values.extend(argument.value);
            list.by_comma.push(argument);
            if !self.eat(",") && (self.eat(";") || list.has_semicolon) {
                if list.has_inner_name {
                    return self.fail(MIXED);
                }
                if list.values.len() > 1 {
                    argument.value = Some(Value::List(self.slice(&list.values)));
                }
                list.by_semicolon.push(Argument {
                    name: list.name.take(),
                    ..argument
                });
                list.has_semicolon = true;
                list.values.clear();
            }
        }
        Some(list.finish())
    }

    fn argument_value(&mut self, side: Side) -> Option<Value<'a>> {
        let takes_block = side == Side::Call || self.dialect.is_v5();
        takes_block
            .then(|| self.detached_ruleset())
            .flatten()
            .or_else(|| self.expression())
    }

    /// Ends the parameters with `...` or `@name...`.
    fn end_with_rest(
        &mut self,
        mut list: ArgumentList<'a>,
        name: Option<Name<'a>>,
    ) -> Arguments<'a> {
        list.has_semicolon |= self.eat(";");
        let mut parameters = list.finish();
        parameters.push(Argument {
            name,
            value: None,
            variadic: true,
        });
        parameters
    }
}

impl<'a> ArgumentList<'a> {
    fn finish(self) -> Arguments<'a> {
        if self.has_semicolon {
            self.by_semicolon.into()
        } else {
            self.by_comma
        }
    }
}
