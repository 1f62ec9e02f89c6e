//! From [`syntax`](super::syntax) to a [`tree`] of plain rules.
//!
//! A sheet is first [`link`]ed: copied into nodes that this compilation may change. Then each
//! [`block`] is evaluated in less.php's order: imports, mixin calls, and the rest from top to
//! bottom. What a call returns is evaluated once more where it lands, which is how `@media` inside
//! a mixin finds the queries around the call; nodes that this cannot change are marked and skipped.

mod accessor;
mod arithmetic;
mod at_rule;
mod block;
mod expression;
mod import;
mod link;
mod mixin;
mod parameters;
mod scope;
mod string;
pub(super) mod tree;

use rustc_hash::{FxHashMap, FxHashSet};

use super::error::{Error, Result, show};
use super::sources::File;
use super::syntax::Pos;
use super::value::Value;
use super::{Dialect, Job};
use arithmetic::Math;
use at_rule::MediaStack;
use expression::DefaultGuard;
use scope::{Finder, Scope};
use tree::Block;

/// Evaluates the entry file and all that it imports.
pub(super) fn evaluate(job: Job<'_>) -> Result<&Block<'_>> {
    let path = job.sources.entry();
    let missing = || Error::new(format!("cannot find `{}`", show(path)));
    let source = job.sources.sheet(path)?.ok_or_else(missing)?;
    let mut evaluator = Evaluator::new(job);
    let sheet = evaluator.link_file(File {
        source,
        path,
        url_prefix: b"",
        is_reference: false,
    })?;
    if job.options.dialect.is_v3() {
        evaluator.imported.insert(path);
    } else {
        evaluator.preload_imports(sheet)?;
    }
    evaluator.block(sheet, sheet, &[])
}

struct Evaluator<'a> {
    job: Job<'a>,
    dialect: Dialect,
    context: Context<'a>,
    finder: Finder<'a>,
    /// The paths of the files read so far.
    imported: FxHashSet<&'a [u8]>,
    /// What each [`Value::Closure`] stands for.
    closures: Vec<&'a Closure<'a>>,
    /// Detached rulesets that have been linked, by where they are written.
    detached: FxHashMap<Pos, &'a Block<'a>>,
    /// The references whose values are being computed, to catch one that needs itself.
    pending_references: Vec<Pos>,
    /// What each `alpha(opacity=@name)` first came to, by the place of the name. less.php 3 keeps
    /// that for every later call of the mixin.
    opacities: FxHashMap<Pos, Value<'a>>,
    /// What each interpolated selector first came to outside a mixin, which less.php 3.1 keeps.
    first_selectors: FxHashMap<*const tree::Selector<'a>, &'a super::syntax::Selector<'a>>,
    default_guard: DefaultGuard,
    /// Whether the declaration being evaluated has used a variable that is `!important`.
    uses_important: bool,
    is_in_mixin: bool,
}

/// What starts afresh inside a mixin or a detached ruleset.
#[derive(Default)]
struct Context<'a> {
    scope: Scope<'a>,
    math: Math,
    media: MediaStack<'a>,
    /// The files that less.php 5 has spliced in within this context.
    spliced: FxHashSet<&'a [u8]>,
}

/// A detached ruleset, and the scope in which it was written.
#[derive(Clone, Copy)]
struct Closure<'a> {
    body: &'a Block<'a>,
    scope: Scope<'a>,
}

impl<'a> Evaluator<'a> {
    fn new(job: Job<'a>) -> Self {
        Self {
            job,
            dialect: job.options.dialect,
            context: Context::default(),
            finder: Finder::new(job),
            imported: FxHashSet::default(),
            closures: Vec::new(),
            detached: FxHashMap::default(),
            pending_references: Vec::new(),
            opacities: FxHashMap::default(),
            default_guard: DefaultGuard::default(),
            uses_important: false,
            is_in_mixin: false,
            first_selectors: FxHashMap::default(),
        }
    }

    fn alloc<T>(&self, value: T) -> &'a T {
        self.job.arena.alloc(value)
    }

    fn slice<T: Copy>(&self, items: &[T]) -> &'a [T] {
        self.job.arena.alloc_slice_copy(items)
    }

    /// Runs `work` in a new context that has `scope`.
    fn within<T>(&mut self, scope: Scope<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(
            &mut self.context,
            Context {
                scope,
                ..Context::default()
            },
        );
        let result = work(self);
        self.context = outer;
        result
    }
}
