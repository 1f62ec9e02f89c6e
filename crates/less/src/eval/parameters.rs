//! Matching the arguments of a call to the parameters of a mixin.

use smallvec::{SmallVec, smallvec};

use super::Evaluator;
use super::scope::{Callable, Parameters, Scope};
use super::tree::Declaration;
use crate::error::{Error, Result, show};
use crate::syntax::{Argument, DeclarationKind, MixinCall, Name};
use crate::value::{Printer, Value, php};

/// An evaluated argument.
#[derive(Clone, Copy)]
pub(super) struct Supplied<'a> {
    pub name: Option<Name<'a>>,
    pub value: Value<'a>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn arguments(
        &mut self,
        call: &MixinCall<'a>,
    ) -> Result<SmallVec<[Supplied<'a>; 4]>> {
        let mut supplied = SmallVec::with_capacity(call.arguments.len());
        for argument in call.arguments {
            let Some(value) = argument.value else {
                continue;
            };
            let value = self.value(value)?;
            match value.items().filter(|_| argument.variadic) {
                Some(items) => {
                    supplied.extend(items.iter().map(|&value| Supplied { name: None, value }))
                }
                None => supplied.push(Supplied {
                    name: argument.name,
                    value,
                }),
            }
        }
        Ok(supplied)
    }

    /// Whether there are as many arguments as `callable` takes, and they equal its patterns.
    pub(super) fn accepts(
        &mut self,
        callable: Callable<'a>,
        arguments: &[Supplied<'a>],
    ) -> Result<bool> {
        let Callable::Mixin(mixin) = callable else {
            return Ok(arguments.is_empty());
        };
        let parameters = mixin.syntax.parameters;
        let is_variadic = parameters.last().is_some_and(|last| last.variadic);
        if !is_variadic && arguments.len() > parameters.len() {
            return Ok(false);
        }
        let is_optional =
            |parameter: &&Argument<'_>| parameter.name.is_some() && parameter.value.is_some();
        let required = parameters.len() - parameters.iter().filter(is_optional).count();
        let mut count = arguments.len();
        if self.dialect.is_v5() {
            let names_optional = |name| {
                parameters
                    .iter()
                    .filter(is_optional)
                    .any(|p| p.name == Some(name))
            };
            count -= arguments
                .iter()
                .filter(|argument| argument.name.is_some_and(names_optional))
                .count();
        }
        if count + usize::from(is_variadic) < required {
            return Ok(false);
        }
        for (parameter, argument) in parameters.iter().zip(&arguments[..count]) {
            if let Argument {
                name: None,
                value: Some(pattern),
                ..
            } = *parameter
            {
                let given = Printer::text(self.job, self.value(argument.value)?)?;
                let pattern = Printer::text(self.job, self.value(pattern)?)?;
                if php::compare_loosely(given, pattern).is_ne() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// The scope inside a mixin: its parameters, where it was defined, then where it is called.
    /// Only its body, not its guard, sees `@arguments`.
    pub(super) fn bind(
        &mut self,
        parameters: &[Argument<'a>],
        definition: Scope<'a>,
        arguments: &[Supplied<'a>],
        is_for_body: bool,
    ) -> Result<Scope<'a>> {
        let arena = self.job.arena;
        let mut bound = Parameters::with_capacity(parameters.len() + 1, arena);
        let scope = definition
            .before(self.context.scope, arena)
            .enter(bound.block, arena);
        let variable =
            |name, value| &*arena.alloc(Declaration::new(DeclarationKind::Variable, name, value));
        let mut all: SmallVec<[_; 8]> = smallvec![None; parameters.len().max(arguments.len())];
        let mut positional = SmallVec::<[_; 8]>::new();

        for argument in arguments {
            let value = self.value(argument.value)?;
            let Some(name) = argument.name else {
                positional.push(value);
                continue;
            };
            let is_free =
                |&index: &usize| parameters[index].name == Some(name) && all[index].is_none();
            let unknown = || {
                Error::new(format!(
                    "the mixin has no parameter @{} left",
                    show(name.text)
                ))
            };
            let index = (0..parameters.len()).find(is_free).ok_or_else(unknown)?;
            all[index] = Some(value);
            bound.bind(variable(name, value));
        }

        let mut next = 0;
        for (index, parameter) in parameters.iter().enumerate() {
            if all[index].is_some() {
                continue;
            }
            let rest = positional.get(next..).unwrap_or_default();
            if parameter.variadic {
                for (slot, &value) in all.iter_mut().skip(next).zip(rest) {
                    *slot = Some(value);
                }
            }
            if let Some(name) = parameter.name {
                let value = match (rest.first(), parameter.value) {
                    _ if parameter.variadic => Value::one_or(Value::Words, rest, arena),
                    (Some(&value), _) => value,
                    (None, Some(default)) if default.is_final() => default,
                    (None, Some(default)) => {
                        self.within(scope, |evaluator| evaluator.value(default))?
                    }
                    (None, None) => {
                        return Err(Error::new(format!(
                            "the call gives no value for @{}",
                            show(name.text)
                        )));
                    }
                };
                bound.bind(variable(name, value));
                if !parameter.variadic {
                    all[index] = Some(value);
                }
            }
            next += 1;
        }

        if is_for_body {
            let all: SmallVec<[_; 8]> = all.into_iter().flatten().collect();
            bound.bind(variable(
                Name::new(b"arguments"),
                Value::one_or(Value::Words, &all, arena),
            ));
        }
        Ok(scope)
    }
}
