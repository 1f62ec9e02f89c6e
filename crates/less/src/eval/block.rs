//! Evaluating blocks, and the rules and declarations in them.

use std::cell::Cell;

use smallvec::SmallVec;

use super::Evaluator;
use super::expression::DefaultGuard;
use super::tree::{
    self, Block, Declaration, Extend, Guard, Mixin, Node, Ruleset, Selector, Slots, expanded,
};
use crate::error::{Error, Result};
use crate::syntax::{self, Attribute, Element, Name, Simple};
use crate::value::{Printer, Value};

impl<'a> Evaluator<'a> {
    /// Evaluates `source`, the body of `origin`, under `selectors`.
    pub(super) fn block(
        &mut self,
        source: &'a Block<'a>,
        origin: &'a Block<'a>,
        selectors: &'a [Selector<'a>],
    ) -> Result<&'a Block<'a>> {
        let slots = self.job.arena.alloc_slice_clone(source.slots());
        let block = self.alloc(Block::new(slots, Some(origin)));
        let outer = self.context.scope;
        self.context.scope = outer.enter(block, self.job.arena);
        let enclosing_media = self.context.media.count();

        self.splice_imports(block)?;
        self.close_over_mixins(block);
        self.expand_calls(block)?;
        self.evaluate_rest(block)?;
        self.flatten(block);

        self.context.scope = outer;
        self.carry_into_media(enclosing_media, selectors);
        Ok(block)
    }

    fn close_over_mixins(&self, block: &Block<'a>) {
        for slot in block.slots() {
            if let Node::Mixin(mixin) = slot.get()
                && mixin.scope.is_empty()
            {
                slot.set(Node::Mixin(self.alloc(Mixin {
                    scope: self.context.scope,
                    ..*mixin
                })));
            }
        }
    }

    fn expand_calls(&mut self, block: &'a Block<'a>) -> Result<()> {
        let mut has_calls = false;
        for (position, slot) in block.slots().iter().enumerate() {
            let (nodes, exports_variables) = match slot.get() {
                Node::MixinCall {
                    call,
                    is_in_reference,
                } => (self.call_mixin(call, is_in_reference)?, true),
                Node::DetachedCall(name) => {
                    let result = self.call_detached(Value::Variable(name));
                    let result = result.map_err(|error| error.reached_from(name.pos()))?;
                    (&*self.job.arena.alloc_slice_clone(result.slots()), false)
                }
                _ => continue,
            };
            for added in nodes {
                match added.get() {
                    Node::Declaration(variable) if variable.is_variable() => {
                        if !exports_variables
                            || self.finder.variable_in(block, variable.name).is_some()
                        {
                            added.set(Node::Nothing);
                        }
                    }
                    node => self.finder.note_callable(block, position, node),
                }
            }
            slot.set(if nodes.is_empty() {
                Node::Nothing
            } else {
                Node::Expansion(self.alloc(nodes))
            });
            self.finder.note_variables(block, nodes);
            block.caches.forget_searches();
            has_calls = true;
        }
        if has_calls {
            block.caches.forget_variables();
        }
        Ok(())
    }

    fn evaluate_rest(&mut self, block: &Block<'a>) -> Result<()> {
        for (position, outer) in block.slots().iter().enumerate() {
            // Only what a call has made belongs to this block alone, and needs no copy.
            let is_own = matches!(outer.get(), Node::Expansion(_));
            for slot in expanded(outer) {
                if !(is_own && slot.get().is_final()) {
                    slot.set(self.node(slot.get())?);
                    self.finder.note_callable(block, position, slot.get());
                }
            }
        }
        Ok(())
    }

    /// Puts expansions, and the contents of rules that are just `&`, in their place.
    fn flatten(&self, block: &Block<'a>) {
        let stays = |slot: &Cell<Node<'a>>| match slot.get() {
            Node::Expansion(_) | Node::Nothing => false,
            node => as_bare_parent(node).is_none(),
        };
        if block.slots().iter().all(stays) {
            return;
        }
        let mut nodes = SmallVec::<[_; 32]>::new();
        block.nodes().for_each(|node| {
            match as_bare_parent(node) {
            Some(ruleset) => nodes.extend(ruleset.body.nodes().filter(|inner| {
                !matches!(inner, Node::Declaration(declaration) if declaration.is_variable())
            })),
            None if matches!(node, Node::Nothing) => {}
            None => nodes.push(node),
        }
        });
        block.replace(tree::slots(&nodes, self.job.arena));
    }

    fn node(&mut self, node: Node<'a>) -> Result<Node<'a>> {
        Ok(match node {
            Node::Declaration(declaration) => Node::Declaration(self.declaration(declaration)?),
            Node::Ruleset(ruleset) => Node::Ruleset(self.ruleset(ruleset)?),
            Node::Media(media) => self.media(media)?,
            Node::AtRule(at_rule) => Node::AtRule(self.at_rule(at_rule)?),
            Node::Value(value) => Node::Value(self.job.arena.alloc(self.value(*value)?)),
            Node::Extend(extend) => {
                self.extend(extend)?;
                node
            }
            _ => node,
        })
    }

    pub(super) fn declaration(
        &mut self,
        source: &'a Declaration<'a>,
    ) -> Result<&'a Declaration<'a>> {
        if source.is_final.get() {
            return Ok(source);
        }
        let outer_important = std::mem::take(&mut self.uses_important);
        let (name, value) = self
            .name_and_value(source)
            .map_err(|error| error.at(source.name.pos()))?;
        let uses_important = std::mem::replace(&mut self.uses_important, outer_important);
        // Outside mixins less.php 3 overwrites the declaration, so that a variable is not lazy
        // for the rules after it.
        if self.dialect.is_v3() && !self.is_in_mixin {
            source.set_value(value);
            if source.interpolation.is_none() {
                return Ok(source);
            }
        }
        Ok(self.alloc(Declaration {
            important: Cell::new(source.important.get() || uses_important),
            visibility: source.visibility.clone(),
            ..Declaration::new(source.kind, name, value)
        }))
    }

    fn name_and_value(&mut self, source: &Declaration<'a>) -> Result<(Name<'a>, Value<'a>)> {
        let name = match source.interpolation {
            Some(pieces) => Name::new(Printer::text(self.job, self.value(*pieces)?)?),
            None => source.name,
        };
        let value = if name.text == b"font" && !source.is_variable() {
            self.value_with_caution(source.value.get())?
        } else {
            self.value(source.value.get())?
        };
        if matches!(value, Value::Closure(_)) && !source.is_variable() {
            return Err(Error::new("a ruleset cannot be the value of a property"));
        }
        Ok((name, value))
    }

    pub(super) fn ruleset(&mut self, source: &'a Ruleset<'a>) -> Result<&'a Ruleset<'a>> {
        let (arena, budget) = (self.job.arena, self.job.budget);
        let evaluated = budget.in_rule(|| {
            self.default_guard = DefaultGuard::Forbidden;
            let selectors = &*arena
                .alloc_slice_try_fill_iter(source.selectors.iter().map(|s| self.selector(s)))?;
            self.default_guard = DefaultGuard::PlainCss;
            let body = match selectors[0].guard {
                Guard::Passed => self.block(source.body, source.body, selectors)?,
                _ => Block::of(&[], arena),
            };
            let is_final = selectors.iter().all(|selector| !selector.syntax.is_dynamic)
                && are_final(body.slots());
            Ok(self.alloc(Ruleset {
                selectors,
                body,
                is_final,
            }))
        });
        evaluated.map_err(|error| error.at(source.selectors[0].syntax.pos))
    }

    fn selector(&mut self, source: &Selector<'a>) -> Result<Selector<'a>> {
        let syntax = self.selector_syntax(source)?;
        source
            .extends
            .iter()
            .try_for_each(|extend| self.extend(extend))?;
        let guard = match (source.guard, source.syntax.guard) {
            (Guard::Untested, Some(condition)) if self.holds(condition)? => Guard::Passed,
            (Guard::Untested, _) => Guard::Failed,
            (tested, _) => tested,
        };
        Ok(Selector {
            syntax,
            guard,
            ..source.clone()
        })
    }

    fn selector_syntax(&mut self, source: &Selector<'a>) -> Result<&'a syntax::Selector<'a>> {
        if !source.syntax.is_dynamic || !self.dialect.is_v3_1() {
            return self.interpolate_selector(source.syntax);
        }
        let key = std::ptr::from_ref(source);
        if let Some(first) = self.first_selectors.get(&key) {
            return Ok(first);
        }
        let syntax = self.interpolate_selector(source.syntax)?;
        if !self.is_in_mixin {
            self.first_selectors.insert(key, syntax);
        }
        Ok(syntax)
    }

    /// An interpolated target keeps its first value, as in less.php.
    fn extend(&mut self, extend: &Extend<'a>) -> Result<()> {
        extend
            .target
            .set(self.interpolate_selector(extend.target.get())?);
        Ok(())
    }

    fn interpolate_selector(
        &mut self,
        source: &'a syntax::Selector<'a>,
    ) -> Result<&'a syntax::Selector<'a>> {
        if !source.is_dynamic {
            return Ok(source);
        }
        let (arena, budget) = (self.job.arena, self.job.budget);
        let elements = arena.alloc_slice_try_fill_iter(source.elements.iter().map(|element| {
            let simple = match element.simple {
                Simple::Interpolated(value) => {
                    Simple::Interpolated(arena.alloc(self.value(*value)?))
                }
                Simple::Nested(inner) => {
                    Simple::Nested(budget.in_value(|| self.interpolate_selector(inner))?)
                }
                Simple::Attribute(attribute) => Simple::Attribute(arena.alloc(Attribute {
                    key: self.value(attribute.key)?,
                    value: attribute.value.map(|value| self.value(value)).transpose()?,
                    ..*attribute
                })),
                plain => plain,
            };
            Ok::<_, Error>(Element { simple, ..*element })
        }))?;
        Ok(self.alloc(syntax::Selector::new(elements, source.pos, self.dialect)))
    }
}

fn are_final(slots: Slots<'_>) -> bool {
    slots.iter().all(|slot| slot.get().is_final())
}

/// `node`, if it is `& { … }` or `& when (…) { … }`.
fn as_bare_parent<'a>(node: Node<'a>) -> Option<&'a Ruleset<'a>> {
    let Node::Ruleset(
        ruleset @ Ruleset {
            selectors: [selector],
            ..
        },
    ) = node
    else {
        return None;
    };
    let [element] = selector.syntax.elements else {
        return None;
    };
    (element.is_parent() && element.has_blank_combinator() && !selector.is_implicit)
        .then_some(ruleset)
}
