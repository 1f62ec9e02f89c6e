//! Arithmetic, and the places where it is left to the browser.
//!
//! less.php 3 computes everywhere, even in `calc()`, except that `font` and media queries need
//! parentheses for it. less.php 5 needs them for division only, and leaves `calc()` alone.

use super::Evaluator;
use crate::error::{Error, Result};
use crate::value::{Color, Number, Operation, Operator, Value};

#[derive(Clone, Copy, Default)]
pub(super) struct Math {
    is_in_parentheses: bool,
    /// Where a slash is likely to be meant as CSS.
    is_cautious: bool,
    /// Directly in `calc()`, not in a function or a variable within it.
    is_off: bool,
    is_within_calc: bool,
}

impl<'a> Evaluator<'a> {
    fn with_math<T>(&mut self, math: Math, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context.math, math);
        let result = work(self);
        self.context.math = outer;
        result
    }

    fn computes(&self, operator: Operator) -> bool {
        let math = self.context.math;
        let needs_parentheses = match self.dialect.is_v3() {
            true => math.is_cautious,
            false => operator == Operator::Divide && self.defers_division(),
        };
        !math.is_off && (math.is_in_parentheses || !needs_parentheses)
    }

    fn defers_division(&self) -> bool {
        self.dialect.is_v5() && (self.context.math.is_cautious || !self.job.options.always_divides)
    }

    /// Evaluates the value of `font`, or in less.php 3 a media query.
    pub(super) fn value_with_caution(&mut self, value: Value<'a>) -> Result<Value<'a>> {
        let math = Math {
            is_cautious: true,
            ..self.context.math
        };
        self.with_math(math, |evaluator| evaluator.value(value))
    }

    /// Runs `work` on the arguments of the function `name`.
    pub(super) fn in_call<T>(&mut self, name: &[u8], work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.context.math;
        let is_calc = name == b"calc" && self.dialect.is_v5();
        self.with_math(
            Math {
                is_off: is_calc,
                is_within_calc: is_calc || outer.is_within_calc,
                ..outer
            },
            work,
        )
    }

    /// Evaluates what a variable holds, which is computed even within `calc()`.
    pub(super) fn variable_value(&mut self, value: Value<'a>) -> Result<Value<'a>> {
        if !self.context.math.is_within_calc {
            return self.value(value);
        }
        Ok(self
            .in_call(b"", |evaluator| evaluator.value(value))?
            .without_comments(self.job.arena))
    }

    pub(super) fn operation(&mut self, operation: &Operation<'a>) -> Result<Value<'a>> {
        let (left, right) = (self.value(operation.left)?, self.value(operation.right)?);
        let (operator, arena) = (operation.operator, self.job.arena);
        let deferred = || {
            Value::Operation(arena.alloc(Operation {
                left,
                right,
                ..*operation
            }))
        };
        if !self.computes(operator) {
            return Ok(deferred());
        }
        let as_color = |value| match value {
            Value::Color(color) => Some(*color),
            Value::Number(number) => Some(Color::new([number.value; 3], 1.0)),
            _ => None,
        };
        match (left, right) {
            (Value::Number(left), Value::Number(right)) => Ok(Value::Number(left.operate(
                operator,
                right,
                self.dialect,
                arena,
            )?)),
            (
                Value::Operation(Operation {
                    operator: Operator::Divide,
                    ..
                }),
                _,
            ) if self.defers_division() => Ok(deferred()),
            _ => match as_color(left).zip(as_color(right)) {
                Some((left, right)) => {
                    Ok(Value::Color(arena.alloc(left.operate(operator, right)?)))
                }
                None => Err(Error::new(format!(
                    "`{}` needs numbers or colours",
                    operator.symbol()
                ))),
            },
        }
    }

    pub(super) fn negative(&mut self, inner: Value<'a>) -> Result<Value<'a>> {
        let operator = Operator::Multiply;
        if !self.computes(operator) {
            return Ok(Value::Negative(self.job.arena.alloc(self.value(inner)?)));
        }
        let left = Value::Number(Number::plain(-1.0));
        self.operation(&Operation {
            operator,
            left,
            right: inner,
            is_spaced: false,
        })
    }

    /// Parentheses stay only around an operand of an operation that is not computed.
    pub(super) fn group(&mut self, inner: Value<'a>, is_operand: bool) -> Result<Value<'a>> {
        let (outer, is_v5) = (self.context.math, self.dialect.is_v5());
        let is_doubled = matches!(
            inner,
            Value::Group {
                is_operand: false,
                ..
            }
        ) && !outer.is_within_calc;
        let stays = is_operand && !is_doubled && !self.computes(Operator::Add);
        let is_in_parentheses = outer.is_in_parentheses || is_v5 || !is_operand;
        let value = self.with_math(
            Math {
                is_in_parentheses,
                ..outer
            },
            |evaluator| evaluator.value(inner),
        )?;
        let is_needless = is_v5 && matches!(value, Value::Number(_));
        Ok(if stays && !is_needless {
            Value::Parens(self.alloc(value))
        } else {
            value
        })
    }
}
