//! The limits that make every compilation end, whatever its input.

use std::cell::Cell;
use std::time::{Duration, Instant};

use bumpalo::Bump;

use super::error::{Error, Result};

/// How deep rules, calls and imports may nest, and, counted apart, values.
pub(super) const MAX_DEPTH: u32 = 4096;
/// The clock is read once in this many steps.
const STEPS_PER_CLOCK_READING: u32 = 256;
/// Most nesting is shallower than this, and never asks how much stack is left.
const LEVELS_PER_STACK_CHECK: u32 = 8;
const MIB: usize = 1 << 20;

/// What one compilation may use.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// How long it may take.
    pub time: Duration,
    /// Bytes of CSS, and of any one string on the way to it.
    pub output: usize,
    /// Bytes of rules and values.
    pub memory: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            time: Duration::from_secs(30),
            output: 64 * MIB,
            memory: 1024 * MIB,
        }
    }
}

/// What is left of the [`Limits`].
pub(super) struct Budget<'a> {
    arena: &'a Bump,
    limits: Limits,
    started: Instant,
    steps: Cell<u32>,
    rule_depth: Cell<u32>,
    value_depth: Cell<u32>,
}

impl<'a> Budget<'a> {
    pub(super) fn new(arena: &'a Bump, limits: Limits) -> Self {
        Self {
            arena,
            limits,
            started: Instant::now(),
            steps: Cell::new(0),
            rule_depth: Cell::new(0),
            value_depth: Cell::new(0),
        }
    }

    /// Accounts for one unit of work. Every loop that can outgrow its input calls this.
    #[inline]
    pub(super) fn step(&self) -> Result<()> {
        let steps = self.steps.get().wrapping_add(1);
        self.steps.set(steps);
        let is_due = steps.is_multiple_of(STEPS_PER_CLOCK_READING);
        if is_due || self.arena.allocated_bytes() > self.limits.memory {
            return self.check();
        }
        Ok(())
    }

    #[cold]
    fn check(&self) -> Result<()> {
        let Limits { time, memory, .. } = self.limits;
        if self.arena.allocated_bytes() > memory {
            let limit = memory / MIB;
            return Err(Error::new(format!(
                "compiling needs more than the limit of {limit} MiB"
            )));
        }
        if self.started.elapsed() > time {
            return Err(Error::new(format!(
                "compiling takes longer than the limit of {time:?}"
            )));
        }
        Ok(())
    }

    /// Refuses text of `length` bytes if it could never be output.
    pub(super) fn allow_text(&self, length: usize) -> Result<()> {
        if length > self.limits.output {
            let limit = self.limits.output / MIB;
            return Err(Error::new(format!(
                "the output is larger than the limit of {limit} MiB"
            )));
        }
        Ok(())
    }

    /// Runs `work` one rule, call or import deeper.
    pub(super) fn in_rule<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.descend(&self.rule_depth, "rules, mixin calls and imports", work)
    }

    /// Runs `work` one value deeper.
    pub(super) fn in_value<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.descend(&self.value_depth, "values and variables", work)
    }

    #[inline]
    fn descend<T>(
        &self,
        depth: &Cell<u32>,
        what: &str,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.step()?;
        if depth.get() >= MAX_DEPTH {
            return Err(too_deep(what));
        }
        depth.set(depth.get() + 1);
        let result = match depth.get() % LEVELS_PER_STACK_CHECK {
            0 => with_stack(work),
            _ => work(),
        };
        depth.set(depth.get() - 1);
        result
    }
}

#[cold]
pub(super) fn too_deep(what: &str) -> Error {
    Error::new(format!(
        "{what} nest deeper than the limit of {MAX_DEPTH}; does a recursion not end?"
    ))
}

/// Runs one level of a recursion, on a new piece of stack if this one is nearly used up.
#[inline]
pub(super) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(MIB / 2, 4 * MIB, work)
}
