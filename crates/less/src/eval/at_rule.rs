//! At-rules. A `@media` inside another moves out beside it, with both queries joined by `and` and
//! the selectors between the two wrapped around its body.

use std::cell::Cell;

use super::Evaluator;
use super::tree::{AtRule, Block, Media, Node, Selector, Visibility};
use crate::error::Result;
use crate::syntax::Pos;
use crate::value::Value;

#[derive(Default)]
pub(super) struct MediaStack<'a> {
    /// The ones that evaluation is inside of, outermost first.
    open: Vec<&'a Media<'a>>,
    /// The outermost one and all that have been found in it.
    found: Vec<&'a Media<'a>>,
}

impl MediaStack<'_> {
    pub(super) fn count(&self) -> usize {
        self.found.len()
    }
}

impl<'a> Evaluator<'a> {
    pub(super) fn media(&mut self, source: &Media<'a>) -> Result<Node<'a>> {
        let queries = match self.dialect.is_v3() {
            true => self.value_with_caution(source.queries.get()),
            false => self.value(source.queries.get()),
        };
        let queries = queries.map_err(|error| error.at(source.pos))?;
        let media = self.alloc(Media {
            queries: Cell::new(queries),
            body: source.body.clone(),
            ..*source
        });
        self.context.media.open.push(media);
        self.context.media.found.push(media);
        media.body.set(self.ruleset(source.body.get())?);
        self.context.media.open.pop();
        if !self.context.media.open.is_empty() {
            media.queries.set(self.with_enclosing_queries(queries)?);
            return Ok(Node::Nothing);
        }
        let found: Vec<_> = self
            .context
            .media
            .found
            .drain(..)
            .map(Node::Media)
            .collect();
        Ok(match found[..] {
            [only] => only,
            _ => {
                let all = Block::of(&found, self.job.arena);
                Node::Ruleset(self.under_parent(all, source.pos, source.is_in_reference))
            }
        })
    }

    /// Every way to pick one query from each open `@media` and one of `queries`.
    fn with_enclosing_queries(&self, queries: Value<'a>) -> Result<Value<'a>> {
        let alternatives = |queries: Value<'a>| match queries {
            Value::List(items) => items,
            _ => self.alloc([queries]),
        };
        let mut combined: Vec<&[Value<'a>]> = alternatives(queries).chunks(1).collect();
        for outer in self.context.media.open.iter().rev() {
            let outer = alternatives(outer.queries.get());
            for inner in std::mem::take(&mut combined) {
                for &query in outer {
                    self.job.budget.step()?;
                    let inner = Value::one_or(Value::Words, inner, self.job.arena);
                    combined.push(self.alloc([query, Value::Raw(b"and"), inner]));
                }
            }
        }
        Ok(Value::List(self.job.arena.alloc_slice_fill_iter(
            combined.into_iter().map(Value::Words),
        )))
    }

    /// Wraps `selectors` around each `@media` found since there were `enclosing` of them.
    pub(super) fn carry_into_media(&self, enclosing: usize, selectors: &'a [Selector<'a>]) {
        if enclosing == 0 || selectors.is_empty() {
            return;
        }
        for media in self.context.media.found.iter().skip(enclosing) {
            let body = Block::of(&[Node::Ruleset(media.body.get())], self.job.arena);
            media.body.set(self.unevaluated(selectors, body));
        }
    }

    /// In less.php 3 an at-rule from a reference is hidden anew whenever it is evaluated.
    pub(super) fn at_rule(&mut self, source: &AtRule<'a>) -> Result<&'a AtRule<'a>> {
        let (pos, is_in_reference) = (Pos::of(source.syntax.name), source.is_in_reference);
        let prelude = source
            .prelude
            .map(|prelude| self.value(prelude))
            .transpose();
        let prelude = prelude.map_err(|error| error.at(pos))?;
        let outer_media = self
            .dialect
            .is_v5()
            .then(|| std::mem::take(&mut self.context.media));
        let budget = self.job.budget;
        let body = source
            .body
            .map(|rule| budget.in_rule(|| self.block(rule.body, rule.body, &[])));
        let body = body
            .transpose()?
            .map(|body| self.under_parent(body, pos, is_in_reference));
        if let Some(media) = outer_media {
            self.context.media = media;
        }
        let visibility = if self.dialect.is_v3() {
            Visibility::new(is_in_reference)
        } else {
            source.visibility.clone()
        };
        Ok(self.alloc(AtRule {
            prelude,
            body,
            visibility,
            ..*source
        }))
    }
}
