//! Rulesets as data, in less.php 5: `$property`, `@map[key]` and `.mixin()[key]`.

use super::scope::Scope;
use super::tree::{Block, Declaration, Node};
use super::{Closure, Evaluator};
use crate::error::{Error, Result, show};
use crate::syntax::{MixinCall, Name, Pos, Text};
use crate::value::{Lookup, Value};

impl<'a> Evaluator<'a> {
    /// The value of the last property called `name` in the innermost block that has one.
    pub(super) fn property(&mut self, name: Name<'a>, pos: Pos) -> Result<Value<'a>> {
        let scope = self.context.scope;
        let all = scope
            .blocks()
            .map(|block| properties(block, name))
            .find(|all| !all.is_empty());
        let mut all = all.ok_or_else(|| missing('$', name).at(pos))?;
        all.iter().for_each(|property| self.reparse(property));
        let last = all[all.len() - 1];
        all.retain(|property| property.merges() && property.important == last.important);
        let value = match last.merges() {
            true => Declaration::merge(&all, self.job.arena),
            false => last.value.get(),
        };
        self.uses_important |= last.important.get();
        self.dereference('$', name, pos, |evaluator| evaluator.value(value))
    }

    pub(super) fn mixin_as_value(&mut self, call: &'a MixinCall<'a>) -> Result<Value<'a>> {
        let slots = self.call_mixin(call, false)?;
        Ok(self.evaluated_as_value(self.alloc(Block::new(slots, None))))
    }

    fn evaluated_as_value(&mut self, body: &'a Block<'a>) -> Value<'a> {
        self.closure(Closure {
            body,
            scope: Scope::default(),
        })
    }

    pub(super) fn lookup(&mut self, lookup: &Lookup<'a>) -> Result<Value<'a>> {
        let mut value = match lookup.source {
            Value::MixinCall(call) => self.mixin_as_value(call)?,
            variable => {
                let block = self.call_detached(variable)?;
                self.evaluated_as_value(block)
            }
        };
        for &key in lookup.keys {
            let Value::Closure(index) = value else {
                return Err(Error::new("only a ruleset has keys to look up").at(Pos::of(key)));
            };
            let entry = self
                .entry(self.closures[index].body, key)
                .map_err(|error| error.at(Pos::of(key)))?;
            self.reparse(entry);
            value = self.declaration(entry)?.value.get();
            if let Value::Closure(index) = value {
                let (body, budget) = (self.closures[index].body, self.job.budget);
                let block = budget.in_rule(|| self.block(body, body, &[]))?;
                value = self.evaluated_as_value(block);
            }
        }
        Ok(value)
    }

    /// The declaration that `key` names in `block`. No key means the last one.
    fn entry(&mut self, block: &'a Block<'a>, key: Text<'a>) -> Result<&'a Declaration<'a>> {
        let (is_variable, rest) = match key {
            [] => {
                return declarations(block)
                    .next_back()
                    .ok_or_else(|| Error::new("the ruleset is empty"));
            }
            [b'@', rest @ ..] => (true, rest),
            [b'$', rest @ ..] | rest => (false, rest),
        };
        let name = Name::new(match rest {
            [b'@', inner @ ..] => self
                .variable(Name::new(inner), Pos::of(key))?
                .coerce_to_text(self.job.arena)?,
            _ => rest,
        });
        match is_variable {
            true => self
                .finder
                .variable_in(block, name)
                .ok_or_else(|| missing('@', name)),
            false => properties(block, name)
                .pop()
                .ok_or_else(|| missing('$', name)),
        }
    }
}

fn declarations<'a>(
    block: &Block<'a>,
) -> impl DoubleEndedIterator<Item = &'a Declaration<'a>> + use<'a> {
    block.nodes().filter_map(|node| match node {
        Node::Declaration(declaration) => Some(declaration),
        _ => None,
    })
}

fn properties<'a>(block: &Block<'a>, name: Name<'a>) -> Vec<&'a Declaration<'a>> {
    declarations(block)
        .filter(|property| !property.is_variable() && property.name == name)
        .collect()
}

fn missing(sigil: char, name: Name<'_>) -> Error {
    Error::new(format!("{sigil}{} is not defined", show(name.text)))
}
