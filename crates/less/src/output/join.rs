//! Joins each selector to those around it, in place of `&` or in front.

use std::cell::Cell;

use smallvec::{SmallVec, smallvec};

use super::{Branch, Part, Path, Rule};
use crate::Job;
use crate::error::Result;
use crate::eval::tree::{Block, Guard, Node, Ruleset, Selector};
use crate::limits::with_stack;
use crate::syntax::{Element, Simple};

/// A path that is being built, and may still be empty.
type Draft<'a> = SmallVec<[&'a Part<'a>; 8]>;
type Drafts<'a> = SmallVec<[Draft<'a>; 2]>;

/// What is output of `block`, within the selectors `parents`.
pub(super) fn branches<'a>(
    job: Job<'a>,
    block: &Block<'a>,
    parents: &[Path<'a>],
) -> Result<&'a [Branch<'a>]> {
    let mut branches = SmallVec::<[_; 16]>::new();
    for node in block.nodes() {
        branches.push(match node {
            Node::Ruleset(ruleset) if ruleset.selectors[0].guard == Guard::Passed => {
                Branch::Rule(rule(job, ruleset, parents, false)?)
            }
            Node::Media(media) => Branch::Group(
                node,
                rule(job, media.body.get(), parents, parents.is_empty())?,
            ),
            Node::AtRule(at_rule) => match at_rule.body {
                Some(body) => Branch::Group(
                    node,
                    rule(
                        job,
                        body,
                        parents,
                        parents.is_empty() || !at_rule.syntax.bubbles,
                    )?,
                ),
                None => Branch::Leaf(node),
            },
            Node::Declaration(declaration) if declaration.is_variable() => continue,
            Node::Ruleset(_) | Node::Mixin(_) => continue,
            _ => Branch::Leaf(node),
        });
    }
    Ok(job.arena.alloc_slice_copy(&branches))
}

fn rule<'a>(
    job: Job<'a>,
    ruleset: &Ruleset<'a>,
    parents: &[Path<'a>],
    is_bare: bool,
) -> Result<&'a Rule<'a>> {
    let mut paths = SmallVec::<[Path<'a>; 8]>::new();
    for selector in ruleset.selectors.iter().filter(|_| !is_bare) {
        let joined = Joiner::new(job, selector, parents).join(&mut paths);
        joined.map_err(|error| error.at(selector.syntax.pos))?;
    }
    let paths = &*job.arena.alloc_slice_copy(&paths);
    let branches = with_stack(|| branches(job, ruleset.body, paths))?;
    Ok(job.arena.alloc(Rule {
        paths: Cell::new(paths),
        is_bare,
        branches,
    }))
}

#[derive(Clone, Copy)]
struct Joiner<'a, 'p> {
    job: Job<'a>,
    own: Part<'a>,
    parents: &'p [Path<'a>],
}

impl<'a, 'p> Joiner<'a, 'p> {
    fn new(job: Job<'a>, selector: &Selector<'a>, parents: &'p [Path<'a>]) -> Self {
        let (elements, pos) = (selector.syntax.elements, selector.syntax.pos);
        let own = Part {
            elements,
            extends: selector.extends,
            is_visible: selector.visibility.is_visible(),
            pos,
        };
        Self { job, own, parents }
    }

    fn join(self, paths: &mut SmallVec<[Path<'a>; 8]>) -> Result<()> {
        let arena = self.job.arena;
        if self.mentions_parent(self.own.elements) {
            for mut draft in self.substitute()? {
                let Some(last) = draft.last_mut() else {
                    continue;
                };
                if self.job.options.dialect.is_v5() && !self.own.extends.is_empty() {
                    *last = arena.alloc(Part {
                        extends: self.own.extends,
                        ..**last
                    });
                }
                paths.push(arena.alloc_slice_copy(&draft));
            }
            return Ok(());
        }
        let own = &*arena.alloc(self.own);
        let no_parent: [Path<'a>; 1] = [&[]];
        for parent in if self.parents.is_empty() {
            &no_parent
        } else {
            self.parents
        } {
            self.job.budget.step()?;
            paths.push(arena.alloc_slice_fill_with(parent.len() + 1, |i| {
                parent.get(i).copied().unwrap_or(own)
            }));
        }
        Ok(())
    }

    /// Every way to put a parent in place of each `&`.
    fn substitute(self) -> Result<Drafts<'a>> {
        let mut drafts: Drafts<'a> = smallvec![Draft::new()];
        let elements = self.own.elements;
        let mut done = 0;
        for (index, element) in elements.iter().enumerate() {
            let nested = self.nested(element);
            if !element.is_parent() && nested.is_none() {
                continue;
            }
            self.append(&mut drafts, &elements[done..index]);
            done = index + 1;
            let before = std::mem::take(&mut drafts);
            if let Some(elements) = nested {
                let inner = Self {
                    own: Part {
                        elements,
                        ..self.own
                    },
                    ..self
                };
                for path in with_stack(|| inner.substitute())?
                    .iter()
                    .filter(|path| !path.is_empty())
                {
                    let joined: Vec<_> = path
                        .iter()
                        .flat_map(|part| part.elements)
                        .copied()
                        .collect();
                    let simple = Simple::Joined(self.job.arena.alloc_slice_copy(&joined));
                    let part = self.fresh(self.job.arena.alloc([Element {
                        combinator: b"",
                        simple,
                    }]));
                    for draft in &before {
                        drafts.push(self.graft(draft, element, &[part])?);
                    }
                }
            } else if self.parents.is_empty() {
                drafts = before;
                let blank = Element {
                    simple: Simple::Text(b""),
                    ..*element
                };
                for first in drafts.iter_mut().filter_map(|draft| draft.first_mut()) {
                    *first = self.concatenate(**first, &[first.elements, &[blank]]);
                }
            } else {
                for draft in &before {
                    for parent in self.parents {
                        drafts.push(self.graft(draft, element, parent)?);
                    }
                }
            }
        }
        self.append(&mut drafts, &elements[done..]);
        Ok(drafts)
    }

    /// Adds `elements` to the end of each draft.
    fn append(self, drafts: &mut Drafts<'a>, elements: &'a [Element<'a>]) {
        if elements.is_empty() {
            return;
        }
        if drafts.is_empty() {
            drafts.push(Draft::new());
        }
        for draft in drafts {
            match draft.last_mut() {
                Some(last) => *last = self.concatenate(**last, &[last.elements, elements]),
                None => draft.push(self.fresh(elements)),
            }
        }
    }

    /// `draft`, followed by `parent` in place of the element `replaced`.
    fn graft(
        self,
        draft: &Draft<'a>,
        replaced: &Element<'a>,
        parent: &[&'a Part<'a>],
    ) -> Result<Draft<'a>> {
        self.job.budget.step()?;
        let mut path = draft.clone();
        let before = path.pop().map_or([].as_slice(), |last| last.elements);
        let (mut first, rest) = (parent[0].elements[0], &parent[0].elements[1..]);
        if !replaced.has_blank_combinator()
            || first.has_blank_combinator()
            || self.job.options.dialect.is_v3_1()
        {
            first.combinator = replaced.combinator;
        }
        path.push(self.concatenate(self.own, &[before, &[first], rest]));
        path.extend_from_slice(&parent[1..]);
        self.job.budget.allow_text(path.len())?;
        Ok(path)
    }

    /// A part that less.php makes from nothing, and so never hides.
    fn fresh(self, elements: &'a [Element<'a>]) -> &'a Part<'a> {
        self.job.arena.alloc(Part {
            elements,
            extends: &[],
            is_visible: true,
            pos: self.own.pos,
        })
    }

    fn concatenate(self, like: Part<'a>, pieces: &[&[Element<'a>]]) -> &'a Part<'a> {
        let mut elements = SmallVec::<[_; 8]>::new();
        pieces
            .iter()
            .for_each(|piece| elements.extend_from_slice(piece));
        self.job.arena.alloc(Part {
            elements: self.job.arena.alloc_slice_copy(&elements),
            ..like
        })
    }

    /// The elements inside parentheses, where the dialect looks for `&` there.
    fn nested(self, element: &Element<'a>) -> Option<&'a [Element<'a>]> {
        match element.simple {
            Simple::Nested(nested) if !self.job.options.dialect.is_v3_1() => Some(nested.elements),
            _ => None,
        }
    }

    fn mentions_parent(self, elements: &[Element<'a>]) -> bool {
        elements.iter().any(|element| match self.nested(element) {
            Some(nested) => with_stack(|| self.mentions_parent(nested)),
            None => element.is_parent(),
        })
    }
}
