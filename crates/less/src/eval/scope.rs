//! Finding variables and mixins.
//!
//! A block remembers what it held when it was first searched, and forgets only when an import or a
//! call adds to it. That is less.php's way, and it shows: a search may find a rule as it was
//! written although it has been evaluated since.

use std::cell::Cell;

use bumpalo::Bump;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::tree::{Block, Declaration, Mixin, Node, Preloaded, Ruleset, Slots, expanded};
use crate::Job;
use crate::error::Result;
use crate::limits::with_stack;
use crate::syntax::{Name, Spelling};

/// A block with more variables or statements than this gets a hash table.
const MAX_SCANNED: usize = 32;

/// The blocks that are searched, innermost first.
#[derive(Clone, Copy, Default)]
pub(super) struct Scope<'a>(Option<&'a (&'a Block<'a>, Scope<'a>)>);

impl<'a> Scope<'a> {
    pub(super) fn is_empty(self) -> bool {
        self.0.is_none()
    }

    pub(super) fn blocks(self) -> impl Iterator<Item = &'a Block<'a>> {
        std::iter::successors(self.0, |(_, outer)| outer.0).map(|&(block, _)| block)
    }

    pub(super) fn enter(self, block: &'a Block<'a>, arena: &'a Bump) -> Self {
        Self(Some(arena.alloc((block, self))))
    }

    /// This scope, and after it `outer`.
    pub(super) fn before(self, outer: Self, arena: &'a Bump) -> Self {
        let blocks: SmallVec<[_; 16]> = self.blocks().collect();
        blocks
            .into_iter()
            .rev()
            .fold(outer, |scope, block| scope.enter(block, arena))
    }
}

/// A set of hashes that may hold more than was put in. Most blocks are passed over by it.
#[derive(Clone, Copy, Default)]
struct Filter(u64);

impl Filter {
    const EVERYTHING: Self = Self(u64::MAX);

    fn with(self, hash: u64) -> Self {
        Self(self.0 | 1 << (hash % 64))
    }

    fn may_hold(self, hash: u64) -> bool {
        self.0 >> (hash % 64) & 1 == 1
    }
}

type Bindings<'a> = &'a [Cell<Option<&'a Declaration<'a>>>];

#[derive(Clone, Copy, Default)]
enum Variables<'a> {
    #[default]
    Unknown,
    /// The first of a name wins.
    Few(Filter, Bindings<'a>),
    /// An index into [`Finder::variables`].
    Many(usize),
}

#[derive(Clone, Copy, Default)]
enum Callables {
    #[default]
    Unknown,
    Few(Filter),
    /// An index into [`Finder::positions`].
    Many(u32),
}

#[derive(Default)]
pub(super) struct Caches<'a> {
    variables: Cell<Variables<'a>>,
    callables: Cell<Callables>,
    /// Part of the key of remembered searches for mixins, so that counting up forgets them.
    generation: Cell<u32>,
}

impl Caches<'_> {
    pub(super) fn forget_positions(&self) {
        self.callables.set(Callables::Unknown);
    }

    pub(super) fn forget_variables(&self) {
        self.variables.set(Variables::Unknown);
    }

    pub(super) fn forget_searches(&self) {
        self.generation.set(self.generation.get().wrapping_add(1));
    }
}

/// The block that holds the parameters of a call, filled one at a time.
pub(super) struct Parameters<'a> {
    pub block: &'a Block<'a>,
    bindings: Bindings<'a>,
    count: usize,
    filter: Filter,
}

impl<'a> Parameters<'a> {
    pub(super) fn with_capacity(capacity: usize, arena: &'a Bump) -> Self {
        let bindings = arena.alloc_slice_fill_default(capacity);
        Self {
            block: Block::of(&[], arena),
            bindings,
            count: 0,
            filter: Filter::default(),
        }
    }

    pub(super) fn bind(&mut self, variable: &'a Declaration<'a>) {
        self.bindings[self.count].set(Some(variable));
        self.count += 1;
        self.filter = self.filter.with(variable.name.hash);
        self.block
            .caches
            .variables
            .set(Variables::Few(self.filter, &self.bindings[..self.count]));
    }
}

#[derive(Clone, Copy)]
pub(super) enum Callable<'a> {
    Mixin(&'a Mixin<'a>),
    Ruleset(&'a Ruleset<'a>),
}

impl<'a> Callable<'a> {
    pub(super) fn body(self) -> &'a Block<'a> {
        match self {
            Self::Mixin(mixin) => mixin.body,
            Self::Ruleset(ruleset) => ruleset.body,
        }
    }
}

/// What a call names, and the namespaces on the way to it, innermost first.
#[derive(Clone, Copy)]
pub(super) struct Found<'a> {
    pub callable: Callable<'a>,
    pub namespaces: &'a [Callable<'a>],
}

/// A block's address and generation, and the path sought in it.
type Search<'a> = (usize, u32, &'a [Name<'a>]);

/// Searches blocks, and owns their hash tables, which an arena would never free.
pub(super) struct Finder<'a> {
    job: Job<'a>,
    variables: Vec<FxHashMap<Name<'a>, &'a Declaration<'a>>>,
    /// The slots, in order, that hold something whose name has a given hash.
    positions: Vec<FxHashMap<u64, SmallVec<[u32; 4]>>>,
    searches: FxHashMap<Search<'a>, &'a [Found<'a>]>,
}

impl<'a> Finder<'a> {
    pub(super) fn new(job: Job<'a>) -> Self {
        Self {
            job,
            variables: Vec::new(),
            positions: Vec::new(),
            searches: FxHashMap::default(),
        }
    }

    pub(super) fn variable(
        &mut self,
        scope: Scope<'a>,
        name: Name<'a>,
    ) -> Option<&'a Declaration<'a>> {
        scope
            .blocks()
            .find_map(|block| self.variable_in(block, name))
    }

    #[inline]
    pub(super) fn variable_in(
        &mut self,
        block: &'a Block<'a>,
        name: Name<'a>,
    ) -> Option<&'a Declaration<'a>> {
        if let Variables::Unknown = block.caches.variables.get() {
            block.caches.variables.set(self.gather_variables(block));
        }
        match block.caches.variables.get() {
            Variables::Few(filter, bindings) if filter.may_hold(name.hash) => bindings
                .iter()
                .filter_map(Cell::get)
                .find(|variable| variable.name == name),
            Variables::Many(table) => self.variables[table].get(&name).copied(),
            _ => None,
        }
    }

    fn gather_variables(&mut self, block: &'a Block<'a>) -> Variables<'a> {
        let mut found = SmallVec::<[_; MAX_SCANNED]>::new();
        each_variable(block, &mut |variable| found.push(variable));
        if found.len() > MAX_SCANNED {
            self.variables.push(
                found
                    .into_iter()
                    .map(|variable| (variable.name, variable))
                    .collect(),
            );
            return Variables::Many(self.variables.len() - 1);
        }
        let filter = found
            .iter()
            .fold(Filter::default(), |filter, v| filter.with(v.name.hash));
        let bindings = found
            .into_iter()
            .rev()
            .map(|variable| Cell::new(Some(variable)));
        Variables::Few(filter, self.job.arena.alloc_slice_fill_iter(bindings))
    }

    /// Takes note that a call in `block` has brought in variables that the block lacked.
    pub(super) fn note_variables(&mut self, block: &Block<'a>, added: Slots<'a>) {
        for slot in added {
            match (slot.get(), block.caches.variables.get()) {
                (Node::Declaration(variable), Variables::Many(table)) if variable.is_variable() => {
                    self.variables[table].insert(variable.name, variable);
                }
                (Node::Declaration(variable), _) if variable.is_variable() => {
                    return block.caches.forget_variables();
                }
                _ => {}
            }
        }
    }

    /// Takes note that `node` has been put at, or in the expansion at, `position` in `block`.
    pub(super) fn note_callable(&mut self, block: &Block<'a>, position: usize, node: Node<'a>) {
        let cache = &block.caches.callables;
        let mut note = |hash| match cache.get() {
            Callables::Unknown => {}
            Callables::Few(filter) => cache.set(Callables::Few(filter.with(hash))),
            Callables::Many(table) => {
                let positions = self.positions[table as usize].entry(hash).or_default();
                if let Err(index) = positions.binary_search(&(position as u32)) {
                    positions.insert(index, position as u32);
                }
            }
        };
        match node {
            Node::Mixin(mixin) => note(mixin.syntax.name.hash),
            Node::Ruleset(ruleset) => {
                ruleset
                    .selectors
                    .iter()
                    .filter_map(|s| s.syntax.mixin_hash)
                    .for_each(note);
            }
            _ => {}
        }
    }

    /// Everything in `block` that `path` names, in order.
    #[inline]
    pub(super) fn callables(
        &mut self,
        block: &'a Block<'a>,
        path: &'a [Name<'a>],
    ) -> Result<&'a [Found<'a>]> {
        let filter = match block.caches.callables.get() {
            Callables::Few(filter) => filter,
            _ => Filter::EVERYTHING,
        };
        if filter.may_hold(path[0].hash) {
            self.search(block, path)
        } else {
            Ok(&[])
        }
    }

    fn search(&mut self, block: &'a Block<'a>, path: &'a [Name<'a>]) -> Result<&'a [Found<'a>]> {
        let slots = block.slots();
        if let Callables::Unknown = block.caches.callables.get() {
            self.index_callables(block);
            return self.callables(block, path);
        }
        let key = (
            std::ptr::from_ref(block).addr(),
            block.caches.generation.get(),
            path,
        );
        if let Some(found) = self.searches.get(&key) {
            return Ok(found);
        }
        let positions: SmallVec<[u32; MAX_SCANNED]> = match block.caches.callables.get() {
            Callables::Many(table) => self.positions[table as usize]
                .get(&path[0].hash)
                .into_iter()
                .flatten()
                .copied()
                .collect(),
            _ => (0..slots.len() as u32).collect(),
        };
        let mut found = Vec::new();
        for slot in positions
            .into_iter()
            .flat_map(|position| expanded(&slots[position as usize]))
        {
            let Some((callable, length)) = self.matches(slot.get(), path) else {
                continue;
            };
            if length == path.len() {
                found.push(Found {
                    callable,
                    namespaces: &[],
                });
                continue;
            }
            let Job { arena, budget, .. } = self.job;
            for inner in budget.in_rule(|| self.callables(callable.body(), &path[length..]))? {
                let namespaces = arena.alloc_slice_copy(&[inner.namespaces, &[callable]].concat());
                found.push(Found {
                    namespaces,
                    ..*inner
                });
            }
        }
        if found.is_empty() {
            return Ok(&[]);
        }
        let found = &*self.job.arena.alloc_slice_copy(&found);
        self.searches.insert(key, found);
        Ok(found)
    }

    fn index_callables(&mut self, block: &'a Block<'a>) {
        block
            .caches
            .callables
            .set(if block.slots().len() > MAX_SCANNED {
                self.positions.push(FxHashMap::default());
                Callables::Many(self.positions.len() as u32 - 1)
            } else {
                Callables::Few(Filter::default())
            });
        for (position, slot) in block.slots().iter().enumerate() {
            for inner in expanded(slot) {
                self.note_callable(block, position, inner.get());
            }
        }
    }

    /// `node`, if `path` starts with its name, and how much of the path that is.
    fn matches(&self, node: Node<'a>, path: &[Name<'a>]) -> Option<(Callable<'a>, usize)> {
        match node {
            Node::Mixin(mixin) if mixin.syntax.name == path[0] => Some((Callable::Mixin(mixin), 1)),
            Node::Ruleset(ruleset) => ruleset
                .selectors
                .iter()
                .filter(|selector| selector.syntax.mixin_hash == Some(path[0].hash))
                .filter_map(|s| Spelling::of(s.syntax.elements, self.job.options.dialect))
                .find_map(|spelling| {
                    spelling.words().try_fold(0, |length, word| {
                        (path.get(length)?.text == word).then_some(length + 1)
                    })
                })
                .map(|length| (Callable::Ruleset(ruleset), length)),
            _ => None,
        }
    }
}

/// Visits the variables of `block`, and of the files that it is known to import, in order.
fn each_variable<'a>(block: &Block<'a>, visit: &mut impl FnMut(&'a Declaration<'a>)) {
    block.nodes().for_each(|node| match node {
        Node::Declaration(variable) if variable.is_variable() => visit(variable),
        Node::Import(import) => {
            if let Preloaded::Once(imported) | Preloaded::Multiple(imported) =
                import.preloaded.get()
            {
                with_stack(|| each_variable(imported.content, visit));
            }
        }
        _ => {}
    });
}
