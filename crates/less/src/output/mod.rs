//! From evaluated rules to CSS text, in four passes: [`join`] gives each rule its full selectors,
//! [`extend`] adds those that `:extend` asks for, [`flatten`] undoes the nesting and drops what is
//! hidden, empty or repeated, and [`print`] writes it, noting positions for a [`source_map`].

mod extend;
mod flatten;
mod join;
mod matching;
mod print;
mod source_map;

use std::cell::Cell;

use super::error::Result;
use super::eval::tree::{Block, Extend, Node};
use super::syntax::{Element, Pos};
use super::{Css, Job};

pub(super) fn render<'a>(job: Job<'a>, root: &'a Block<'a>) -> Result<Css> {
    let branches = join::branches(job, root, &[])?;
    extend::apply(job, branches)?;
    let items = flatten::stylesheet(job, branches)?;
    print::stylesheet(job, &items)
}

/// A full selector: one part for each level of nesting that it came through. Never empty.
type Path<'a> = &'a [&'a Part<'a>];

#[derive(Clone, Copy)]
struct Part<'a> {
    /// Never empty.
    elements: &'a [Element<'a>],
    extends: &'a [Extend<'a>],
    is_visible: bool,
    pos: Pos,
}

/// A node with its selectors joined.
#[derive(Clone, Copy)]
enum Branch<'a> {
    Rule(&'a Rule<'a>),
    /// A [`Node::Media`] or a [`Node::AtRule`], and what is in it.
    Group(Node<'a>, &'a Rule<'a>),
    Leaf(Node<'a>),
}

struct Rule<'a> {
    paths: Cell<&'a [Path<'a>]>,
    /// Whether this is the inside of an at-rule that no selector encloses.
    is_bare: bool,
    branches: &'a [Branch<'a>],
}
