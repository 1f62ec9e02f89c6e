//! What the parser makes: immutable trees that borrow from the source text and from an arena.
//!
//! Statements are here, selectors and names beside them. Expressions are [`Value`]s, since an
//! evaluated expression can be evaluated again.

mod name;
mod selector;

pub(crate) use name::{Name, Pos};
pub(crate) use selector::{Attribute, Element, Extend, Selector, Simple, Spelling};

use super::value::{Condition, Value};

/// Source text or CSS, in whatever encoding it was written.
pub(crate) type Text<'a> = &'a [u8];

#[derive(Clone, Copy)]
pub(crate) enum Statement<'a> {
    Declaration(&'a Declaration<'a>),
    Ruleset(&'a Ruleset<'a>),
    MixinDefinition(&'a MixinDefinition<'a>),
    MixinCall(&'a MixinCall<'a>),
    /// `@name();`
    DetachedCall(&'a Name<'a>),
    /// One target of `&:extend(…);`
    Extend(&'a Extend<'a>),
    Media(&'a Media<'a>),
    AtRule(&'a AtRule<'a>),
    Import(&'a Import<'a>),
    /// A `/* block comment */`.
    Comment(Text<'a>),
    /// A function call on its own, whose result is output.
    Call(&'a Value<'a>),
}

/// A property or a variable, with its value.
#[derive(Clone, Copy)]
pub(crate) struct Declaration<'a> {
    pub kind: DeclarationKind,
    /// For an interpolated property, only where it is.
    pub name: Name<'a>,
    /// The pieces of a name such as `border-@{side}`.
    pub interpolation: Option<&'a Value<'a>>,
    pub value: Value<'a>,
    pub important: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum DeclarationKind {
    Variable,
    Property,
    /// A property so simple that less.php 3 copies it unread, even outside any rule.
    Verbatim,
    /// `name+: value`, which joins earlier ones with a comma.
    MergeWithComma,
    /// `name+_: value`, which joins earlier ones with a space.
    MergeWithSpace,
}

pub(crate) struct Ruleset<'a> {
    pub selectors: &'a [Selector<'a>],
    pub body: &'a [Statement<'a>],
}

pub(crate) struct MixinDefinition<'a> {
    pub name: Name<'a>,
    pub parameters: &'a [Argument<'a>],
    pub guard: Option<&'a Condition<'a>>,
    pub body: &'a [Statement<'a>],
}

pub(crate) struct MixinCall<'a> {
    /// The namespaces, then the mixin. Never empty.
    pub path: &'a [Name<'a>],
    pub arguments: &'a [Argument<'a>],
    pub important: bool,
}

impl MixinCall<'_> {
    pub(crate) fn pos(&self) -> Pos {
        self.path[0].pos()
    }
}

/// An argument of a call, or a parameter of a definition. A parameter's value is its default, or,
/// if it has no name, a pattern that the argument must equal.
#[derive(Clone, Copy, Default)]
pub(crate) struct Argument<'a> {
    pub name: Option<Name<'a>>,
    pub value: Option<Value<'a>>,
    /// Followed by `...`: takes the remaining arguments, or spreads a list over several.
    pub variadic: bool,
}

pub(crate) struct Media<'a> {
    pub queries: Value<'a>,
    pub body: &'a [Statement<'a>],
    pub pos: Pos,
}

/// Any at-rule but `@media` and `@import`.
pub(crate) struct AtRule<'a> {
    /// With its `@`.
    pub name: Text<'a>,
    pub prelude: Option<Value<'a>>,
    pub body: Option<&'a [Statement<'a>]>,
    /// Whether the enclosing selectors apply inside it, as they do in `@media`.
    pub bubbles: bool,
}

pub(crate) struct Import<'a> {
    /// A string or a `url()`.
    pub target: Value<'a>,
    pub queries: Option<Value<'a>>,
    pub options: ImportOptions,
    pub pos: Pos,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct ImportOptions {
    /// `(less)` or `(css)`.
    pub less: Option<bool>,
    /// `(multiple)` or `(once)`.
    pub multiple: Option<bool>,
    pub inline: bool,
    pub reference: bool,
    pub optional: bool,
}
