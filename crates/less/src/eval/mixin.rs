//! Calling mixins and detached rulesets.

use std::cell::Cell;

use smallvec::SmallVec;

use super::expression::DefaultGuard;
use super::parameters::Supplied;
use super::scope::{Callable, Found, Scope};
use super::tree::{self, Block, Declaration, Guard, Mixin, Node, Ruleset, Slots};
use super::{Closure, Evaluator};
use crate::error::{Error, Result, show};
use crate::limits::with_stack;
use crate::syntax::{Element, MixinCall, Selector, Simple};
use crate::value::{Printer, Value};

/// When a candidate's guard holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Applies {
    Always,
    /// Only if `default()` is true: when no other candidate always applies.
    AsDefault,
    UnlessDefault,
}

type Candidates<'a> = SmallVec<[(Callable<'a>, Applies); 4]>;

impl<'a> Evaluator<'a> {
    /// What `call` expands to, in slots of its own.
    pub(super) fn call_mixin(
        &mut self,
        call: &'a MixinCall<'a>,
        is_in_reference: bool,
    ) -> Result<Slots<'a>> {
        let budget = self.job.budget;
        let nodes = budget.in_rule(|| self.find_and_call(call));
        let nodes = nodes.map_err(|error| error.at(call.pos()).reached_from(call.pos()))?;
        if !is_in_reference {
            self.reveal(nodes);
        }
        Ok(nodes)
    }

    /// Calls all that fit in the innermost block where any takes these arguments.
    fn find_and_call(&mut self, call: &'a MixinCall<'a>) -> Result<Slots<'a>> {
        let arguments = self.arguments(call)?;
        let mut is_defined = false;
        for block in self.context.scope.blocks() {
            let found = self.finder.callables(block, call.path)?;
            is_defined |= !found.is_empty();
            let Some(candidates) = self.candidates(found, &arguments)? else {
                continue;
            };
            let has_other = candidates
                .iter()
                .any(|&(_, applies)| applies == Applies::Always);
            if !has_other && candidates.len() > 1 {
                let call = self.describe(call, &arguments)?;
                return Err(Error::new(format!(
                    "several definitions of `{call}` claim to be its default()"
                )));
            }
            let excluded = if has_other {
                Applies::AsDefault
            } else {
                Applies::UnlessDefault
            };
            let mut nodes = SmallVec::<[_; 32]>::new();
            for (callable, _) in candidates
                .into_iter()
                .filter(|&(_, applies)| applies != excluded)
            {
                let result = self.expand(callable, &arguments)?;
                let result = if call.important {
                    self.make_important(result)
                } else {
                    result
                };
                nodes.extend(result.slots().iter().map(Cell::get));
            }
            return Ok(tree::slots(&nodes, self.job.arena));
        }
        Err(Error::new(match is_defined {
            true => format!("no definition fits `{}`", self.describe(call, &arguments)?),
            false => format!("the mixin `{}` is not defined", path_text(call)),
        }))
    }

    /// Those of `found` whose guards can hold, or `None` if none even takes the arguments.
    fn candidates(
        &mut self,
        found: &[Found<'a>],
        arguments: &[Supplied<'a>],
    ) -> Result<Option<Candidates<'a>>> {
        let mut candidates: Option<Candidates<'a>> = None;
        for found in found {
            self.job.budget.step()?;
            if self.is_recursive(found.callable) || !self.fits(found, arguments)? {
                continue;
            }
            self.default_guard = DefaultGuard::Assumed {
                value: false,
                was_asked: false,
            };
            let if_not_default = self.guards_hold(found, arguments)?;
            let mut if_default = if_not_default;
            if matches!(
                self.default_guard,
                DefaultGuard::Assumed {
                    was_asked: true,
                    ..
                }
            ) {
                self.default_guard = DefaultGuard::Assumed {
                    value: true,
                    was_asked: false,
                };
                if_default = self.guards_hold(found, arguments)?;
            }
            self.default_guard = DefaultGuard::PlainCss;
            let applies = match (if_default, if_not_default) {
                (true, true) => Some(Applies::Always),
                (true, false) => Some(Applies::AsDefault),
                (false, true) => Some(Applies::UnlessDefault),
                (false, false) => None,
            };
            candidates
                .get_or_insert_default()
                .extend(applies.map(|applies| (found.callable, applies)));
        }
        Ok(candidates)
    }

    /// A plain rule is not called from within itself.
    fn is_recursive(&self, callable: Callable<'a>) -> bool {
        let Callable::Ruleset(ruleset) = callable else {
            return false;
        };
        let is_it = |block: &Block<'a>| std::ptr::eq(block, ruleset.body);
        self.context
            .scope
            .blocks()
            .any(|block| is_it(block) || block.origin.is_some_and(is_it))
    }

    /// The namespaces whose parameters and guards count, which in less.php 3 is none.
    fn namespaces(&self, found: &Found<'a>) -> &'a [Callable<'a>] {
        if self.dialect.is_v5() {
            found.namespaces
        } else {
            &[]
        }
    }

    fn fits(&mut self, found: &Found<'a>, arguments: &[Supplied<'a>]) -> Result<bool> {
        for &namespace in self.namespaces(found) {
            if !self.accepts(namespace, &[])? {
                return Ok(false);
            }
        }
        self.accepts(found.callable, arguments)
    }

    fn guards_hold(&mut self, found: &Found<'a>, arguments: &[Supplied<'a>]) -> Result<bool> {
        for &namespace in self.namespaces(found) {
            if !self.guard_holds(namespace, &[])? {
                return Ok(false);
            }
        }
        self.guard_holds(found.callable, arguments)
    }

    fn guard_holds(&mut self, callable: Callable<'a>, arguments: &[Supplied<'a>]) -> Result<bool> {
        match callable {
            Callable::Ruleset(ruleset) => Ok(ruleset.selectors[0].guard == Guard::Passed),
            Callable::Mixin(mixin) => {
                let Some(guard) = mixin.syntax.guard else {
                    return Ok(true);
                };
                let scope = self.bind(mixin.syntax.parameters, mixin.scope, arguments, false)?;
                self.within(scope, |evaluator| evaluator.holds(guard))
            }
        }
    }

    fn expand(
        &mut self,
        callable: Callable<'a>,
        arguments: &[Supplied<'a>],
    ) -> Result<&'a Block<'a>> {
        let scope = match callable {
            Callable::Mixin(mixin) => {
                self.bind(mixin.syntax.parameters, mixin.scope, arguments, true)?
            }
            Callable::Ruleset(_) => self.bind(&[], Scope::default(), &[], true)?,
        };
        let body = callable.body();
        let was_in_mixin = std::mem::replace(&mut self.is_in_mixin, true);
        let origin = body.origin.unwrap_or(body);
        let result = self.within(scope, |evaluator| evaluator.block(body, origin, &[]));
        self.is_in_mixin = was_in_mixin;
        result
    }

    /// Evaluates the detached ruleset that `variable` holds.
    pub(super) fn call_detached(&mut self, variable: Value<'a>) -> Result<&'a Block<'a>> {
        let Value::Closure(index) = self.value(variable)? else {
            return Err(Error::new("this variable holds no ruleset to call"));
        };
        let Closure { body, scope } = *self.closures[index];
        let (scope, budget) = (
            scope.before(self.context.scope, self.job.arena),
            self.job.budget,
        );
        budget.in_rule(|| self.within(scope, |evaluator| evaluator.block(body, body, &[])))
    }

    /// A copy with `!important` on each declaration outside at-rules.
    fn make_important(&self, block: &'a Block<'a>) -> &'a Block<'a> {
        let convert = |node| match node {
            Node::Declaration(declaration) => Node::Declaration(self.alloc(Declaration {
                important: Cell::new(true),
                ..declaration.clone()
            })),
            Node::Ruleset(ruleset) => Node::Ruleset(self.alloc(Ruleset {
                body: self.make_important(ruleset.body),
                ..*ruleset
            })),
            Node::Mixin(mixin) if self.dialect.is_v5() => Node::Mixin(self.alloc(Mixin {
                body: self.make_important(mixin.body),
                ..*mixin
            })),
            // less.php 3 turns the definition into a plain rule, which is then output.
            Node::Mixin(mixin) => {
                let name = mixin.syntax.name;
                let elements = self.alloc([Element {
                    combinator: b"",
                    simple: Simple::Text(name.text),
                }]);
                let syntax = self.alloc(Selector::new(elements, name.pos(), self.dialect));
                let selectors = self.alloc([self.link_selector(syntax, false)]);
                Node::Ruleset(self.unevaluated(selectors, self.make_important(mixin.body)))
            }
            _ => node,
        };
        let nodes: Vec<_> = with_stack(|| block.nodes().map(convert).collect());
        Block::of(&nodes, self.job.arena)
    }

    /// Lets rules from a reference be output. less.php 3 stops at the first selectors, since a
    /// nested rule is output if any selector on its way is visible.
    fn reveal(&self, slots: Slots<'a>) {
        let descend = |block: &Block<'a>| with_stack(|| self.reveal(block.slots()));
        for slot in slots {
            let (ruleset, goes_deeper) = match slot.get() {
                Node::Ruleset(ruleset) => (ruleset, self.dialect.is_v5()),
                Node::Media(media) => (media.body.get(), true),
                Node::AtRule(at_rule) => {
                    at_rule.visibility.reveal();
                    let Some(body) = at_rule.body else { continue };
                    (body, true)
                }
                Node::Comment(passage) | Node::Inline(passage) => {
                    passage.visibility.reveal();
                    continue;
                }
                Node::Declaration(declaration) if self.dialect.is_v5() => {
                    declaration.visibility.reveal();
                    continue;
                }
                Node::Mixin(mixin) if self.dialect.is_v5() => {
                    descend(mixin.body);
                    continue;
                }
                _ => continue,
            };
            ruleset
                .selectors
                .iter()
                .for_each(|selector| selector.visibility.reveal());
            if goes_deeper {
                descend(ruleset.body);
            }
        }
    }

    /// A call with the values of its arguments, for a message.
    fn describe(&self, call: &MixinCall<'a>, arguments: &[Supplied<'a>]) -> Result<String> {
        let describe = |argument: &Supplied<'a>| {
            let name = argument.name.map(|name| format!("@{}: ", show(name.text)));
            Ok(name.unwrap_or_default() + &show(Printer::text(self.job, argument.value)?))
        };
        let arguments = arguments.iter().map(describe).collect::<Result<Vec<_>>>()?;
        Ok(format!("{}({})", path_text(call), arguments.join(", ")))
    }
}

fn path_text(call: &MixinCall<'_>) -> String {
    call.path
        .iter()
        .map(|name| show(name.text))
        .collect::<Vec<_>>()
        .join(" ")
}
