//! Evaluating values: variables, function calls and conditions.

use std::cmp::Ordering;

use super::tree::Declaration;
use super::{Closure, Evaluator};
use crate::error::{Error, Result, show};
use crate::syntax::{Name, Pos};
use crate::value::{self, Call, Condition, Pair, Url, Value};
use crate::{functions, parse};

/// What less.php outputs in place of JavaScript.
const NO_JAVASCRIPT: &[u8] = b"/* Sorry, can not do JavaScript evaluation in PHP... :( */";

/// What `default()` means at the moment.
#[derive(Clone, Copy, Default)]
pub(super) enum DefaultGuard {
    #[default]
    PlainCss,
    /// In the guard of a plain rule.
    Forbidden,
    /// In the guard of a mixin, which is tried with each value if it asks.
    Assumed { value: bool, was_asked: bool },
}

impl<'a> Evaluator<'a> {
    #[inline]
    pub(super) fn value(&mut self, value: Value<'a>) -> Result<Value<'a>> {
        match value {
            _ if value.is_scalar() => Ok(value),
            Value::Variable(name) => self.variable(*name, name.pos()),
            _ => self.descend(value),
        }
    }

    fn descend(&mut self, value: Value<'a>) -> Result<Value<'a>> {
        if value.is_final() {
            return Ok(value);
        }
        let budget = self.job.budget;
        budget.in_value(|| self.compound(value))
    }

    fn compound(&mut self, value: Value<'a>) -> Result<Value<'a>> {
        let arena = self.job.arena;
        Ok(match value {
            Value::List([only]) | Value::Words([only]) | Value::Joined([only]) => {
                self.value(*only)?
            }
            Value::List(items) => Value::List(self.values(items)?),
            Value::Words(items) => Value::Words(self.values(items)?),
            Value::Joined(items) => Value::Joined(self.values(items)?),
            Value::Quoted(quoted) => self.interpolate(quoted)?,
            Value::Url(url) => {
                let target = self.value(url.target)?;
                let target = if url.is_normalized {
                    target
                } else {
                    self.normalize_url(target)?
                };
                Value::Url(arena.alloc(Url {
                    target,
                    is_normalized: true,
                }))
            }
            Value::IndirectVariable(name) => {
                let target = self.variable(*name, name.pos())?.coerce_to_text(arena)?;
                self.variable(Name::new(target), name.pos())?
            }
            Value::Property(name) => self.property(*name, name.pos())?,
            Value::Operation(operation) => self.operation(operation)?,
            Value::Negative(inner) => self.negative(*inner)?,
            Value::Group { inner, is_operand } => self.group(*inner, is_operand)?,
            Value::Parens(inner) => Value::Parens(arena.alloc(self.value(*inner)?)),
            Value::Call(call) => self
                .call(call)
                .map_err(|error| error.at(Pos::of(call.name)))?,
            Value::Assignment(pair) => Value::Assignment(self.pair(pair)?),
            Value::Feature(pair) => Value::Feature(self.pair(pair)?),
            Value::Opacity(amount) => Value::Opacity(arena.alloc(self.opacity(*amount)?)),
            Value::Script => Value::Raw(NO_JAVASCRIPT),
            Value::Condition(condition) => Value::boolean(self.holds(condition)?),
            Value::Block(block) => {
                let body = self.link_detached(block)?;
                self.closure(Closure {
                    body,
                    scope: self.context.scope,
                })
            }
            Value::MixinCall(call) => self.mixin_as_value(call)?,
            Value::Lookup(lookup) => self.lookup(lookup)?,
            _ => value,
        })
    }

    fn values(&mut self, items: &[Value<'a>]) -> Result<&'a [Value<'a>]> {
        let arena = self.job.arena;
        let values = arena.alloc_slice_copy(items);
        for value in &mut *values {
            *value = self.value(*value)?;
        }
        Ok(values)
    }

    fn pair(&mut self, pair: &Pair<'a>) -> Result<&'a Pair<'a>> {
        let value = self.value(pair.value)?;
        Ok(self.alloc(Pair { value, ..*pair }))
    }

    fn opacity(&mut self, amount: Value<'a>) -> Result<Value<'a>> {
        let (Value::Variable(name), true) = (amount, self.dialect.is_v3()) else {
            return self.value(amount);
        };
        let value = self.value(self.opacities.get(&name.pos()).copied().unwrap_or(amount))?;
        self.opacities.insert(name.pos(), value);
        Ok(value)
    }

    pub(super) fn closure(&mut self, closure: Closure<'a>) -> Value<'a> {
        self.closures.push(self.alloc(closure));
        Value::Closure(self.closures.len() - 1)
    }

    /// The value of the variable `name`, which is asked for at `pos`. It is computed in the scope
    /// of the use, not of the definition.
    pub(super) fn variable(&mut self, name: Name<'a>, pos: Pos) -> Result<Value<'a>> {
        let Some(variable) = self.finder.variable(self.context.scope, name) else {
            return Err(
                Error::new(format!("the variable @{} is not defined", show(name.text))).at(pos),
            );
        };
        if self.dialect.is_v5() {
            self.reparse(variable);
            self.uses_important |= variable.important.get();
        }
        if variable.is_final.get() {
            return Ok(variable.value.get());
        }
        self.dereference('@', name, pos, |evaluator| {
            evaluator.variable_value(variable.value.get())
        })
    }

    /// Runs `compute` for the reference at `pos`, unless that is what led here.
    pub(super) fn dereference(
        &mut self,
        sigil: char,
        name: Name<'a>,
        pos: Pos,
        compute: impl FnOnce(&mut Self) -> Result<Value<'a>>,
    ) -> Result<Value<'a>> {
        if self.pending_references.contains(&pos) {
            let message = format!("{sigil}{} is defined in terms of itself", show(name.text));
            return Err(Error::new(message).at(pos));
        }
        self.pending_references.push(pos);
        let budget = self.job.budget;
        let value = budget.in_value(|| compute(self));
        self.pending_references.pop();
        value
    }

    /// less.php 5 parses a raw value when it is first used, whatever made it raw.
    pub(super) fn reparse(&self, declaration: &Declaration<'a>) {
        if let Value::Raw(text) = declaration.value.get()
            && !declaration.is_reparsed.replace(true)
            && let Some((value, important)) =
                parse::raw_value(text, self.job.arena, self.job.options)
        {
            declaration.set_value(value);
            declaration.important.set(important);
        }
    }

    fn call(&mut self, call: &Call<'a>) -> Result<Value<'a>> {
        let is_named = |name: &str| call.name.eq_ignore_ascii_case(name.as_bytes());
        if let [Value::Condition(condition), branches @ ..] = call.arguments
            && is_named("if")
        {
            return self.in_call(call.name, |evaluator| evaluator.choose(condition, branches));
        }
        if is_named("default")
            && let Some(answer) = self.default_guard()?
        {
            return Ok(answer);
        }
        let mut arguments =
            self.in_call(call.name, |evaluator| evaluator.values(call.arguments))?;
        let function = functions::find(call.name, self.dialect);
        if let Some(function) = function {
            let result = functions::call(function, self.job, Pos::of(call.name), arguments);
            match result.map_err(|error| error.context(format_args!("{}()", show(call.name))))? {
                Some(result) => return Ok(result),
                // A built-in function that declines is plain CSS, with the arithmetic around it.
                None if self.dialect.has_logic() => arguments = self.values(call.arguments)?,
                None => {}
            }
        }
        let is_plain_css = function.is_none() && !is_named("default");
        Ok(Value::Call(self.alloc(Call {
            name: call.name,
            arguments,
            is_plain_css,
        })))
    }

    fn default_guard(&mut self) -> Result<Option<Value<'a>>> {
        match &mut self.default_guard {
            DefaultGuard::PlainCss => Ok(None),
            DefaultGuard::Forbidden => Err(Error::new(
                "default() belongs in the guard of a mixin with parentheses",
            )),
            DefaultGuard::Assumed { value, was_asked } => {
                *was_asked = true;
                Ok(Some(Value::boolean(*value)))
            }
        }
    }

    /// `if(condition, then, else)`, which evaluates one branch only.
    fn choose(&mut self, condition: &Condition<'a>, branches: &[Value<'a>]) -> Result<Value<'a>> {
        if branches.is_empty() {
            return Err(Error::new("if() needs a value after its condition"));
        }
        let branch = branches.get(usize::from(!self.holds(condition)?));
        branch.map_or(Ok(Value::Raw(b"")), |&branch| {
            self.value(branch.without_comments(self.job.arena))
        })
    }

    /// less.php evaluates both sides of `and` and `or`. The second can only add an error, and
    /// skipping it halves the cost of the guards that Magento puts on nearly every property.
    pub(super) fn holds(&mut self, condition: &Condition<'a>) -> Result<bool> {
        let budget = self.job.budget;
        match *condition {
            Condition::Or(left, right) => {
                budget.in_value(|| Ok(self.holds(left)? || self.holds(right)?))
            }
            Condition::And(left, right) => {
                budget.in_value(|| Ok(self.holds(left)? && self.holds(right)?))
            }
            Condition::Not(inner) => budget.in_value(|| Ok(!self.holds(inner)?)),
            Condition::Compare {
                left,
                accepts,
                right,
                pos,
            } => {
                let ordering = self.compare(left, right).map_err(|error| error.at(pos))?;
                Ok(ordering.is_some_and(|ordering| accepts.contains(&ordering)))
            }
        }
    }

    fn compare(&mut self, left: Value<'a>, right: Value<'a>) -> Result<Option<Ordering>> {
        value::compare(self.job, self.value(left)?, self.value(right)?)
    }
}
