//! Copies shared syntax into the nodes of this compilation.

use std::cell::Cell;

use super::Evaluator;
use super::scope::Scope;
use super::tree::{
    AtRule, Block, Declaration, Extend, Guard, Import, Media, Mixin, Node, Passage, Preloaded,
    Ruleset, Selector, Visibility,
};
use crate::error::{Error, Result};
use crate::limits::with_stack;
use crate::sources::File;
use crate::syntax::{self, Element, Pos, Simple, Statement};
use crate::value::{self, Value};

impl<'a> Evaluator<'a> {
    pub(super) fn link_file(&mut self, file: File<'a>) -> Result<&'a Block<'a>> {
        let file = self.job.sources.add(file);
        Ok(self.link_block(file.source.sheet.statements()?, file))
    }

    /// The nodes of a detached ruleset, the same ones each time.
    pub(super) fn link_detached(&mut self, block: &value::Block<'a>) -> Result<&'a Block<'a>> {
        if let Some(linked) = self.detached.get(&block.pos) {
            return Ok(linked);
        }
        let homeless = || Error::unsupported("a ruleset cannot be made from a string");
        let (file, _) = self.job.sources.find(block.pos).ok_or_else(homeless)?;
        let linked = self.link_block(block.body, file);
        self.detached.insert(block.pos, linked);
        Ok(linked)
    }

    fn link_block(&self, statements: &'a [Statement<'a>], file: &'a File<'a>) -> &'a Block<'a> {
        let link = |&statement| Cell::new(self.link(statement, file));
        let slots = with_stack(|| {
            self.job
                .arena
                .alloc_slice_fill_iter(statements.iter().map(link))
        });
        self.alloc(Block::new(slots, None))
    }

    fn link(&self, statement: Statement<'a>, file: &'a File<'a>) -> Node<'a> {
        let is_in_reference = file.is_reference;
        let visibility = Visibility::new(is_in_reference);
        match statement {
            Statement::Declaration(syntax) => {
                let declaration = Declaration {
                    interpolation: syntax.interpolation,
                    important: Cell::new(syntax.important),
                    visibility,
                    ..Declaration::new(syntax.kind, syntax.name, Value::Script)
                };
                declaration.set_value(syntax.value);
                Node::Declaration(self.alloc(declaration))
            }
            Statement::Ruleset(syntax) => {
                let selectors = syntax
                    .selectors
                    .iter()
                    .map(|s| self.link_selector(s, is_in_reference));
                let selectors = self.job.arena.alloc_slice_fill_iter(selectors);
                Node::Ruleset(self.unevaluated(selectors, self.link_block(syntax.body, file)))
            }
            Statement::MixinDefinition(syntax) => {
                let body = self.link_block(syntax.body, file);
                Node::Mixin(self.alloc(Mixin {
                    syntax,
                    body,
                    scope: Scope::default(),
                }))
            }
            Statement::MixinCall(call) => Node::MixinCall {
                call,
                is_in_reference,
            },
            Statement::DetachedCall(name) => Node::DetachedCall(name),
            Statement::Extend(extend) => Node::Extend(self.alloc(link_extend(extend))),
            Statement::Media(syntax) => {
                let body = self.link_block(syntax.body, file);
                self.unevaluated_media(syntax.queries, body, syntax.pos, is_in_reference)
            }
            Statement::AtRule(syntax) => {
                let body = syntax.body.map(|body| {
                    self.under_parent(
                        self.link_block(body, file),
                        Pos::of(syntax.name),
                        is_in_reference,
                    )
                });
                let prelude = syntax.prelude;
                Node::AtRule(self.alloc(AtRule {
                    syntax,
                    prelude,
                    body,
                    visibility,
                    is_in_reference,
                }))
            }
            Statement::Import(syntax) => Node::Import(self.alloc(Import {
                syntax,
                importer: file,
                preloaded: Cell::new(Preloaded::NotYet),
            })),
            Statement::Comment(text) => Node::Comment(self.alloc(Passage { text, visibility })),
            Statement::Call(call) => Node::Value(call),
        }
    }

    pub(super) fn link_selector(
        &self,
        syntax: &'a syntax::Selector<'a>,
        is_hidden: bool,
    ) -> Selector<'a> {
        Selector {
            syntax,
            extends: self
                .job
                .arena
                .alloc_slice_fill_iter(syntax.extends.iter().map(link_extend)),
            guard: if syntax.guard.is_some() {
                Guard::Untested
            } else {
                Guard::Passed
            },
            is_implicit: false,
            visibility: Visibility::new(is_hidden),
        }
    }

    pub(super) fn unevaluated(
        &self,
        selectors: &'a [Selector<'a>],
        body: &'a Block<'a>,
    ) -> &'a Ruleset<'a> {
        self.alloc(Ruleset {
            selectors,
            body,
            is_final: false,
        })
    }

    pub(super) fn unevaluated_media(
        &self,
        queries: Value<'a>,
        body: &'a Block<'a>,
        pos: Pos,
        is_in_reference: bool,
    ) -> Node<'a> {
        let body = Cell::new(self.under_parent(body, pos, is_in_reference));
        Node::Media(self.alloc(Media {
            queries: Cell::new(queries),
            body,
            pos,
            is_in_reference,
        }))
    }

    /// `& { body }`, for the inside of an at-rule.
    pub(super) fn under_parent(
        &self,
        body: &'a Block<'a>,
        pos: Pos,
        is_hidden: bool,
    ) -> &'a Ruleset<'a> {
        let parent = &[Element {
            combinator: b"",
            simple: Simple::Text(b"&"),
        }];
        let syntax = self.alloc(syntax::Selector::new(parent, pos, self.dialect));
        let selector = Selector {
            is_implicit: true,
            ..self.link_selector(syntax, is_hidden)
        };
        self.unevaluated(self.alloc([selector]), body)
    }
}

fn link_extend<'a>(extend: &'a syntax::Extend<'a>) -> Extend<'a> {
    Extend {
        target: Cell::new(&extend.target),
        all: extend.all,
    }
}
