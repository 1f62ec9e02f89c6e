//! PHP's data, read without running PHP: the literals of a config file, and `serialize()`.
//!
//! A file goes through the lexer and the parser, and [`Script`] works out what it returns and which
//! calls it makes. Whatever depends on running code is reported by file and line, never guessed.
//! [`Class`] is the outline of a class, for questions about code that is never followed.
//! Knows nothing of Magento, and uses nothing else of the crate.

mod ast;
mod class;
mod edit;
mod evaluate;
#[cfg(feature = "fuzzing")]
pub(crate) mod fuzz;
mod include;
mod ini;
mod lexer;
mod library;
mod parser;
mod piece;
mod regex;
mod script;
mod serialized;
mod statement;
mod strings;
mod value;
mod words;

#[cfg(test)]
mod tests;

pub(crate) use class::{Class, Member};
pub(crate) use edit::{ArrayFile, quoted};
pub(crate) use include::{INCLUDES, Includer};
pub(crate) use ini::{prepended_file, prepends_a_file};
pub(crate) use piece::{Piece, pieces, pieces_of_script};
pub(crate) use regex::regex;
pub(crate) use script::{Call, Host, Script};
pub(crate) use serialized::unserialize;
pub(crate) use statement::{
    Statement, bracketed, position_outside_brackets, separated, statements,
};
pub(crate) use value::{Array, Value};
pub(crate) use words::{Word, words};

/// How deep arrays, expressions and blocks may nest.
const MAX_NESTING: usize = 256;

/// Why a place in a file cannot be read.
#[derive(Debug, Clone)]
struct Problem {
    line: u32,
    reason: String,
}

impl Problem {
    fn new(line: u32, reason: impl Into<String>) -> Self {
        let reason = reason.into();
        Self { line, reason }
    }
}
