//! Puts nested rules after their parents, merges `name+:` declarations, and drops whatever is
//! hidden, empty or repeated.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Branch, Path, Rule};
use crate::Job;
use crate::error::{Error, Result};
use crate::eval::tree::{AtRule, Declaration, Node};
use crate::limits::with_stack;
use crate::syntax::{DeclarationKind, Pos, Text};
use crate::value::{Printer, Purpose, Value};

/// A piece of the stylesheet as it is printed.
#[derive(Clone, Copy)]
pub(super) enum Item<'a> {
    Rule {
        paths: &'a [Path<'a>],
        body: &'a [Item<'a>],
    },
    /// The inside of an at-rule that no selector encloses.
    Bare(&'a [Item<'a>]),
    AtRule(&'a AtRuleItem<'a>),
    Property(Property<'a>),
    /// The text between `@import` and `;`.
    Import(Text<'a>),
    Comment(Text<'a>),
    Raw(Text<'a>),
}

pub(super) struct AtRuleItem<'a> {
    pub name: Text<'a>,
    pub prelude: Option<Text<'a>>,
    pub body: Option<&'a [Item<'a>]>,
    pub pos: Pos,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Property<'a> {
    pub name: Text<'a>,
    /// With any `!important`.
    pub value: Text<'a>,
}

pub(super) fn stylesheet<'a>(job: Job<'a>, branches: &[Branch<'a>]) -> Result<Vec<Item<'a>>> {
    for branch in branches {
        if let Branch::Leaf(Node::Declaration(property)) = branch
            && property.kind != DeclarationKind::Verbatim
        {
            return Err(Error::new("a property must be inside a rule").at(property.name.pos()));
        }
    }
    let mut flattener = Flattener {
        job,
        printer: Printer::new(job, Purpose::Output),
        has_charset: false,
        seen: FxHashSet::default(),
    };
    let mut items = Vec::new();
    flattener.branches(branches.iter().copied(), false, &mut items)?;
    Ok(items)
}

struct Flattener<'a> {
    job: Job<'a>,
    printer: Printer<'a>,
    has_charset: bool,
    /// Scratch space for finding repeated properties.
    seen: FxHashSet<Property<'a>>,
}

impl<'a> Flattener<'a> {
    fn branches(
        &mut self,
        branches: impl Iterator<Item = Branch<'a>> + Clone,
        merges: bool,
        out: &mut Vec<Item<'a>>,
    ) -> Result<()> {
        let mut merged = if merges {
            merge_groups(branches.clone())
        } else {
            FxHashMap::default()
        };
        for branch in branches {
            match branch {
                Branch::Rule(rule) => with_stack(|| self.rule(rule, false, out))?,
                Branch::Group(node, rule) => out.extend(with_stack(|| self.group(node, rule))?),
                Branch::Leaf(Node::Declaration(property)) if merges && property.merges() => {
                    if let Some(parts) = merged.remove(&merge_key(property)) {
                        out.push(
                            self.property(property, Declaration::merge(&parts, self.job.arena))?,
                        );
                    }
                }
                Branch::Leaf(node) => out.extend(self.leaf(node)?),
            }
        }
        Ok(())
    }

    /// `merges_if_bare` is for less.php 5, which merges directly inside an at-rule too.
    fn rule(
        &mut self,
        rule: &Rule<'a>,
        merges_if_bare: bool,
        out: &mut Vec<Item<'a>>,
    ) -> Result<()> {
        let (arena, start) = (self.job.arena, out.len());
        let branches = rule.branches.iter().copied();
        if rule.is_bare {
            self.branches(branches, merges_if_bare, out)?;
            if out.len() > start {
                let body = arena.alloc_slice_fill_iter(out.drain(start..));
                out.push(Item::Bare(body));
            }
            return Ok(());
        }
        let is_own = |branch: &Branch<'a>| matches!(branch, Branch::Leaf(node) if !matches!(node, Node::AtRule(_)));
        let is_visible = |path: &&Path<'a>| path.iter().any(|part| part.is_visible);
        let paths: SmallVec<[_; 8]> = rule
            .paths
            .get()
            .iter()
            .filter(is_visible)
            .copied()
            .collect();
        if !paths.is_empty() {
            self.branches(branches.clone().filter(is_own), true, out)?;
            let body = self.without_repeats(&out[start..]);
            out.truncate(start);
            if !body.is_empty() {
                out.push(Item::Rule {
                    paths: arena.alloc_slice_copy(&paths),
                    body,
                });
            }
        }
        self.branches(branches.filter(|branch| !is_own(branch)), false, out)
    }

    /// Of equal properties, the last stays.
    fn without_repeats(&mut self, items: &[Item<'a>]) -> &'a [Item<'a>] {
        self.seen.clear();
        self.seen.shrink_to(items.len().max(64));
        let is_last = |item: &&Item<'a>| match item {
            Item::Property(property) => self.seen.insert(*property),
            _ => true,
        };
        let kept: SmallVec<[_; 16]> = items.iter().rev().filter(is_last).collect();
        self.job
            .arena
            .alloc_slice_fill_iter(kept.into_iter().rev().copied())
    }

    fn group(&mut self, node: Node<'a>, rule: &Rule<'a>) -> Result<Option<Item<'a>>> {
        let is_v3 = self.job.options.dialect.is_v3();
        if matches!(node, Node::AtRule(at_rule) if is_v3 && !at_rule.visibility.is_visible()) {
            return Ok(None);
        }
        let mut body = Vec::new();
        self.rule(rule, !is_v3 && matches!(node, Node::AtRule(_)), &mut body)?;
        let body = &*self.job.arena.alloc_slice_copy(&body);
        match node {
            Node::Media(media) if !body.is_empty() => {
                let prelude = Some(
                    self.text(media.queries.get())
                        .map_err(|error| error.at(media.pos))?,
                );
                let item = AtRuleItem {
                    name: b"@media",
                    prelude,
                    body: Some(body),
                    pos: media.pos,
                };
                Ok(Some(Item::AtRule(self.job.arena.alloc(item))))
            }
            // less.php 3 prints an emptied at-rule as if it had never had a block.
            Node::AtRule(at_rule) if at_rule.visibility.is_visible() || has_visible_rule(body) => {
                self.at_rule(
                    at_rule,
                    Some(body).filter(|body| !(is_v3 && body.is_empty())),
                )
                .map(Some)
            }
            _ => Ok(None),
        }
    }

    fn at_rule(&mut self, at_rule: &AtRule<'a>, body: Option<&'a [Item<'a>]>) -> Result<Item<'a>> {
        let (name, pos) = (at_rule.syntax.name, Pos::of(at_rule.syntax.name));
        let prelude = at_rule
            .prelude
            .map(|prelude| self.text(prelude))
            .transpose();
        let prelude = prelude.map_err(|error| error.at(pos))?;
        Ok(Item::AtRule(self.job.arena.alloc(AtRuleItem {
            name,
            prelude,
            body,
            pos,
        })))
    }

    fn leaf(&mut self, node: Node<'a>) -> Result<Option<Item<'a>>> {
        Ok(Some(match node {
            Node::Declaration(property) => self.property(property, property.value.get())?,
            Node::Comment(comment)
                if comment.visibility.is_visible() && self.printer.shows_comment(comment.text) =>
            {
                Item::Comment(comment.text)
            }
            Node::Inline(inline) if inline.visibility.is_visible() => Item::Raw(inline.text),
            Node::Value(value) => Item::Raw(self.text(*value)?),
            Node::CssImport(import) => {
                let words: SmallVec<[_; 2]> = std::iter::once(import.target)
                    .chain(import.queries)
                    .collect();
                Item::Import(self.text(Value::Words(self.job.arena.alloc_slice_copy(&words)))?)
            }
            Node::AtRule(at_rule) if at_rule.visibility.is_visible() => {
                if at_rule.syntax.name == b"@charset"
                    && std::mem::replace(&mut self.has_charset, true)
                {
                    return Ok(None);
                }
                self.at_rule(at_rule, None)?
            }
            _ => return Ok(None),
        }))
    }

    fn property(&mut self, property: &Declaration<'a>, value: Value<'a>) -> Result<Item<'a>> {
        if !property.visibility.is_visible() {
            self.printer.purpose = Purpose::OutputWithoutComments;
        }
        let text = self.text(value);
        self.printer.purpose = Purpose::Output;
        let mut value = text.map_err(|error| error.at(property.name.pos()))?;
        if property.important.get() {
            value = self
                .job
                .arena
                .alloc_slice_copy(&[value, b" !important"].concat());
        }
        Ok(Item::Property(Property {
            name: property.name.text,
            value,
        }))
    }

    fn text(&mut self, value: Value<'a>) -> Result<Text<'a>> {
        self.job.budget.step()?;
        if let Value::Raw(text) = value {
            return Ok(text);
        }
        self.printer.out.clear();
        self.printer.value(value)?;
        Ok(self.job.arena.alloc_slice_copy(&self.printer.out))
    }
}

fn merge_key<'a>(property: &Declaration<'a>) -> (Text<'a>, bool) {
    (property.name.text, property.important.get())
}

fn merge_groups<'a>(
    branches: impl Iterator<Item = Branch<'a>>,
) -> FxHashMap<(Text<'a>, bool), Vec<&'a Declaration<'a>>> {
    let mut groups = FxHashMap::<_, Vec<_>>::default();
    for branch in branches {
        if let Branch::Leaf(Node::Declaration(property)) = branch
            && property.merges()
        {
            groups
                .entry(merge_key(property))
                .or_default()
                .push(property);
        }
    }
    groups
}

/// Whether an at-rule from a reference is needed, because an extend has made a rule in it visible.
fn has_visible_rule(body: &[Item<'_>]) -> bool {
    let items = if let [Item::Bare(items)] = body {
        items
    } else {
        body
    };
    items.iter().any(|item| match item {
        Item::Rule { .. } | Item::Raw(_) => true,
        Item::AtRule(at_rule) => at_rule.name != b"@media",
        _ => false,
    })
}
