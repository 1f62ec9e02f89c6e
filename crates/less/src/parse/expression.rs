//! Lists and arithmetic.

use smallvec::SmallVec;

use super::{Parser, lex};
use crate::value::{Operation, Operator, Value};

pub(super) type Values<'a> = SmallVec<[Value<'a>; 6]>;

impl<'a> Parser<'a> {
    /// Expressions separated by commas.
    pub(super) fn value(&mut self) -> Option<Value<'a>> {
        let items = self.comma_separated(Self::expression);
        self.sequence(Value::List, &items)
    }

    pub(super) fn comma_separated(
        &mut self,
        item: fn(&mut Self) -> Option<Value<'a>>,
    ) -> Values<'a> {
        let mut items = Values::new();
        while let Some(value) = item(self) {
            items.push(value);
            if !self.eat(",") {
                break;
            }
        }
        items
    }

    /// Nothing for no items, the item for one, and a sequence of `kind` for more.
    pub(super) fn sequence(
        &self,
        kind: fn(&'a [Value<'a>]) -> Value<'a>,
        items: &[Value<'a>],
    ) -> Option<Value<'a>> {
        (!items.is_empty()).then(|| Value::one_or(kind, items, self.arena))
    }

    /// Values separated by spaces or slashes.
    pub(super) fn expression(&mut self) -> Option<Value<'a>> {
        let mut items = Values::new();
        loop {
            items.extend(self.comments.drain(..).map(Value::Comment));
            if matches!(self.peek(), b';' | b',' | b')') {
                break;
            }
            match self.sum().or_else(|| self.entity()) {
                Some(Value::Comment(_)) if self.dialect.is_v5() => break,
                Some(item) => items.push(item),
                None => break,
            }
            if !self.is_at_comment() && self.eat("/") {
                items.push(Value::Raw(b"/"));
            }
        }
        self.sequence(Value::Words, &items)
    }

    fn is_at_comment(&self) -> bool {
        matches!(self.rest(), [b'/', b'/' | b'*', ..])
    }

    /// A sign is an operator if a space follows it or none precedes it: `1 -2` is two numbers.
    pub(super) fn sum(&mut self) -> Option<Value<'a>> {
        let mut left = self.product()?;
        loop {
            let is_spaced = self.follows_space();
            let (operator, gap) = match self.rest() {
                [b'+', rest @ ..] => (Operator::Add, lex::spaces(rest)),
                [b'-', rest @ ..] => (Operator::Subtract, lex::spaces(rest)),
                _ => return Some(left),
            };
            if is_spaced && gap == 0 {
                return Some(left);
            }
            self.skip(1 + gap);
            let Some(right) = self.product() else {
                return Some(left);
            };
            left = self.operation(operator, left, right, is_spaced);
        }
    }

    fn product(&mut self) -> Option<Value<'a>> {
        let mut left = self.operand()?;
        loop {
            let (start, is_spaced) = (self.offset, self.follows_space());
            let operator = match self.rest() {
                [b'/', ..] if !self.is_at_comment() => Operator::Divide,
                [b'*', ..] => Operator::Multiply,
                [b'.', b'/', ..] if self.dialect.is_v5() => Operator::ForceDivide,
                _ => return Some(left),
            };
            self.skip(operator.symbol().len());
            let Some(right) = self.operand() else {
                // less.php 3 loses the operator, so that `1 / auto` is output as `1 auto`.
                if self.dialect.is_v5() {
                    self.rewind(start);
                }
                return Some(left);
            };
            left = self.operation(operator, left, right, is_spaced);
        }
    }

    fn operation(
        &self,
        operator: Operator,
        left: Value<'a>,
        right: Value<'a>,
        is_spaced: bool,
    ) -> Value<'a> {
        let (left, right) = (as_operand(left), as_operand(right));
        Value::Operation(self.alloc(Operation {
            operator,
            left,
            right,
            is_spaced,
        }))
    }

    fn operand(&mut self) -> Option<Value<'a>> {
        let is_negated = match self.rest() {
            [] | [_] => return None,
            [b'-', b'@' | b'(', ..] => self.eat("-"),
            [b'-', b'$', ..] => self.dialect.is_v5() && self.eat("-"),
            _ => false,
        };
        let operand = self
            .group()
            .or_else(|| self.number())
            .or_else(|| self.hex_color())
            .or_else(|| self.variable())
            .or_else(|| self.call())
            .or_else(|| self.operand_v5());
        if !is_negated {
            return operand;
        }
        let operand = operand.or_else(|| self.fail("expected a value after `-`"))?;
        Some(Value::Negative(self.alloc(as_operand(operand))))
    }

    fn operand_v5(&mut self) -> Option<Value<'a>> {
        match self.peek() {
            _ if self.dialect.is_v3() => None,
            b'$' => self.property(),
            b'~' => self.quoted(),
            _ => self.mixin_call_value(true),
        }
    }

    fn group(&mut self) -> Option<Value<'a>> {
        let start = self.offset;
        self.need("(")?;
        let inner = self.nested(Self::sum);
        let inner = if self.dialect.is_v3() {
            inner.filter(|_| self.expect(")").is_some())
        } else {
            inner.filter(|_| self.eat(")")).or_else(|| {
                self.rewind(start);
                None
            })
        }?;
        Some(Value::Group {
            inner: self.alloc(inner),
            is_operand: false,
        })
    }
}

fn as_operand(value: Value<'_>) -> Value<'_> {
    match value {
        Value::Group { inner, .. } => Value::Group {
            inner,
            is_operand: true,
        },
        _ => value,
    }
}
