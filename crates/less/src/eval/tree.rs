//! The rules of one compilation, before and after evaluation.
//!
//! Nodes have cells because less.php changes its tree in place, and the changes show: a variable
//! outside any mixin keeps the value that it first had, for example.

use std::cell::Cell;

use bumpalo::Bump;

use super::scope::{Caches, Scope};
use crate::sources::File;
use crate::syntax::{self, DeclarationKind, Name, Pos, Text};
use crate::value::Value;

pub(crate) type Slots<'a> = &'a [Cell<Node<'a>>];

#[derive(Clone, Copy)]
pub(crate) enum Node<'a> {
    Declaration(&'a Declaration<'a>),
    Ruleset(&'a Ruleset<'a>),
    Mixin(&'a Mixin<'a>),
    MixinCall {
        call: &'a syntax::MixinCall<'a>,
        is_in_reference: bool,
    },
    DetachedCall(&'a Name<'a>),
    /// What a call or an import came to, while the block around it is being evaluated.
    Expansion(&'a Slots<'a>),
    Extend(&'a Extend<'a>),
    Media(&'a Media<'a>),
    AtRule(&'a AtRule<'a>),
    Import(&'a Import<'a>),
    /// An `@import` that is left to the browser.
    CssImport(&'a CssImport<'a>),
    Comment(&'a Passage<'a>),
    /// A file from `@import (inline)`.
    Inline(&'a Passage<'a>),
    /// A function call that stands on its own, and later its result.
    Value(&'a Value<'a>),
    Nothing,
}

impl Node<'_> {
    /// Whether this has been evaluated, and evaluating it again would change nothing.
    pub(super) fn is_final(self) -> bool {
        match self {
            Self::Declaration(declaration) => declaration.is_final.get(),
            Self::Ruleset(ruleset) => ruleset.is_final,
            Self::Extend(extend) => !extend.target.get().is_dynamic,
            Self::CssImport(_) | Self::Comment(_) | Self::Inline(_) | Self::Nothing => true,
            _ => false,
        }
    }
}

/// The statements between two braces, which are also a scope for variables and mixins.
pub(crate) struct Block<'a> {
    slots: Cell<Slots<'a>>,
    /// The block that this is an evaluation of, by which a rule is kept from calling itself.
    pub(super) origin: Option<&'a Block<'a>>,
    pub(super) caches: Caches<'a>,
}

impl<'a> Block<'a> {
    pub(super) fn new(slots: Slots<'a>, origin: Option<&'a Self>) -> Self {
        Self {
            slots: Cell::new(slots),
            origin,
            caches: Caches::default(),
        }
    }

    pub(super) fn of(nodes: &[Node<'a>], arena: &'a Bump) -> &'a Self {
        arena.alloc(Self::new(slots(nodes, arena), None))
    }

    pub(super) fn slots(&self) -> Slots<'a> {
        self.slots.get()
    }

    pub(super) fn replace(&self, slots: Slots<'a>) {
        self.slots.set(slots);
        self.caches.forget_positions();
    }

    /// The nodes, with expansions in place of what they came from.
    pub(crate) fn nodes(&self) -> impl DoubleEndedIterator<Item = Node<'a>> + use<'a> {
        self.slots().iter().flat_map(expanded).map(Cell::get)
    }
}

pub(super) fn slots<'a>(nodes: &[Node<'a>], arena: &'a Bump) -> Slots<'a> {
    Cell::from_mut(arena.alloc_slice_copy(nodes)).as_slice_of_cells()
}

/// The slots that `slot` has expanded to, or else itself.
pub(super) fn expanded<'a>(slot: &'a Cell<Node<'a>>) -> Slots<'a> {
    match slot.get() {
        Node::Expansion(slots) => slots,
        _ => std::slice::from_ref(slot),
    }
}

#[derive(Clone)]
pub(crate) struct Declaration<'a> {
    pub kind: DeclarationKind,
    pub name: Name<'a>,
    pub(super) interpolation: Option<&'a Value<'a>>,
    pub value: Cell<Value<'a>>,
    pub important: Cell<bool>,
    pub(super) is_final: Cell<bool>,
    /// Whether a raw value has had its one chance to be parsed.
    pub(super) is_reparsed: Cell<bool>,
    pub(crate) visibility: Visibility,
}

impl<'a> Declaration<'a> {
    pub(super) fn new(kind: DeclarationKind, name: Name<'a>, value: Value<'a>) -> Self {
        Self {
            kind,
            name,
            interpolation: None,
            value: Cell::new(value),
            important: Cell::new(false),
            is_final: Cell::new(value.is_final()),
            is_reparsed: Cell::new(false),
            visibility: Visibility::new(false),
        }
    }

    pub(crate) fn is_variable(&self) -> bool {
        self.kind == DeclarationKind::Variable
    }

    pub(super) fn set_value(&self, value: Value<'a>) {
        self.value.set(value);
        self.is_final
            .set(self.interpolation.is_none() && value.is_final());
    }

    /// The value of several `name+:` and `name+_:` declarations together.
    pub(crate) fn merge(parts: &[&Self], arena: &'a Bump) -> Value<'a> {
        let groups = parts.chunk_by(|_, next| next.kind == DeclarationKind::MergeWithSpace);
        let groups = groups.map(|group| {
            Value::Words(arena.alloc_slice_fill_iter(group.iter().map(|part| part.value.get())))
        });
        Value::List(arena.alloc_slice_copy(&groups.collect::<Vec<_>>()))
    }

    pub(crate) fn merges(&self) -> bool {
        matches!(
            self.kind,
            DeclarationKind::MergeWithComma | DeclarationKind::MergeWithSpace
        )
    }
}

/// What `@import (reference)` brings in is hidden, until a mixin call reveals it.
#[derive(Clone)]
pub(crate) struct Visibility(Cell<bool>);

impl Visibility {
    pub(super) fn new(is_hidden: bool) -> Self {
        Self(Cell::new(!is_hidden))
    }

    pub(crate) fn is_visible(&self) -> bool {
        self.0.get()
    }

    pub(super) fn reveal(&self) {
        self.0.set(true);
    }
}

pub(crate) struct Ruleset<'a> {
    /// Never empty. Only a lone one can have a guard.
    pub selectors: &'a [Selector<'a>],
    pub body: &'a Block<'a>,
    pub(super) is_final: bool,
}

#[derive(Clone)]
pub(crate) struct Selector<'a> {
    pub syntax: &'a syntax::Selector<'a>,
    pub extends: &'a [Extend<'a>],
    pub guard: Guard,
    /// The `&` that carries the enclosing selectors into an at-rule.
    pub(super) is_implicit: bool,
    pub visibility: Visibility,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Guard {
    /// Also if there is none.
    Passed,
    Failed,
    Untested,
}

pub(crate) struct Extend<'a> {
    pub target: Cell<&'a syntax::Selector<'a>>,
    pub all: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Mixin<'a> {
    pub(super) syntax: &'a syntax::MixinDefinition<'a>,
    pub(super) body: &'a Block<'a>,
    /// Empty until the block that defines the mixin is evaluated.
    pub(super) scope: Scope<'a>,
}

pub(crate) struct Media<'a> {
    pub queries: Cell<Value<'a>>,
    pub body: Cell<&'a Ruleset<'a>>,
    pub pos: Pos,
    pub(super) is_in_reference: bool,
}

pub(crate) struct AtRule<'a> {
    pub syntax: &'a syntax::AtRule<'a>,
    pub prelude: Option<Value<'a>>,
    /// Under an implicit `&`.
    pub body: Option<&'a Ruleset<'a>>,
    pub visibility: Visibility,
    pub(super) is_in_reference: bool,
}

pub(crate) struct Import<'a> {
    pub(super) syntax: &'a syntax::Import<'a>,
    pub(super) importer: &'a File<'a>,
    /// less.php 5 reads every file before it evaluates any.
    pub(super) preloaded: Cell<Preloaded<'a>>,
}

#[derive(Clone, Copy)]
pub(super) enum Preloaded<'a> {
    NotYet,
    /// A repeat, or missing and optional.
    Skipped,
    /// Left to the browser.
    Css,
    Once(Imported<'a>),
    Multiple(Imported<'a>),
}

/// What an import brings in.
#[derive(Clone, Copy)]
pub(super) struct Imported<'a> {
    pub content: &'a Block<'a>,
    pub path: Text<'a>,
}

pub(crate) struct CssImport<'a> {
    pub target: Value<'a>,
    pub queries: Option<Value<'a>>,
}

/// Text that is output as it is.
pub(crate) struct Passage<'a> {
    pub text: Text<'a>,
    pub visibility: Visibility,
}
