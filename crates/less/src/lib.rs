#![doc = include_str!("../README.md")]

// The folders are the stages. `parse` turns one file into a `syntax` tree that belongs to no path
// and no thread, so a `Sheet` is parsed once and shared. `eval` follows imports and expands
// variables, mixins and the built-in `functions` into a tree of plain rules, computing with
// `value`s. `output` joins nested selectors, applies `:extend`, and prints.
//
// Where less.php departs from the language's documentation, less.php wins, and a comment says so.

mod dialect;
mod error;
mod eval;
mod functions;
mod limits;
mod output;
mod parse;
mod paths;
mod sheet;
mod sources;
mod syntax;
#[cfg(test)]
mod tests;
mod value;

use bumpalo::Bump;

pub use dialect::Dialect;
pub use error::Error;
pub use limits::Limits;
pub use sheet::Sheet;
pub use sources::{Loader, Source};

use error::Result;
use limits::Budget;
use sources::Sources;

/// How to compile. Relative URLs are never rewritten.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Options {
    /// The release of less.php to equal.
    pub dialect: Dialect,
    /// Whether to leave out needless white space, as less.php's option `compress` does.
    pub compress: bool,
    /// Whether to make [`Css::source_map`].
    pub source_map: bool,
    /// less.php 5's `math: always`: `/` divides outside parentheses too, as it does in less.php 3.
    pub always_divides: bool,
}

/// A compiled stylesheet.
#[derive(Debug)]
pub struct Css {
    /// The CSS. It is bytes, as the sources need not be UTF-8.
    pub text: Vec<u8>,
    /// A version 3 source map that embeds its sources, if [`Options::source_map`] asked for one.
    pub source_map: Option<String>,
}

/// Compiles the file that `loader` has at `entry`.
pub fn compile(entry: &str, loader: &dyn Loader, options: Options) -> Result<Css> {
    compile_within(Limits::default(), entry, loader, options)
}

/// Like [`compile`], under other limits than the documented ones.
pub fn compile_within(
    limits: Limits,
    entry: &str,
    loader: &dyn Loader,
    options: Options,
) -> Result<Css> {
    let arena = Bump::with_capacity(1 << 16);
    let budget = Budget::new(&arena, limits);
    let loaded = typed_arena::Arena::new();
    let sources = Sources::new(loader, &loaded, &arena, entry);
    let job = Job {
        arena: &arena,
        budget: &budget,
        sources: &sources,
        options,
    };
    limits::with_stack(|| output::render(job, eval::evaluate(job)?))
        .map_err(|error| error.located(|pos| sources.place(pos)))
}

/// What every stage of one compilation shares.
#[derive(Clone, Copy)]
struct Job<'a> {
    /// Holds every tree and value. All is freed at once, so no depth of nesting can overflow the
    /// stack in a destructor.
    arena: &'a Bump,
    budget: &'a Budget<'a>,
    sources: &'a Sources<'a>,
    options: Options,
}
