//! From text to [`syntax`](super::syntax), by recursive descent with backtracking.
//!
//! The grammar is less.php's, down to the order in which alternatives are tried and to which of
//! them give back what they read before failing: both decide what is accepted and how it is
//! output. A method returns `None` when the text is not its construct. A mistake that no other
//! alternative could explain is recorded with [`Parser::fail`], and ends the parse.
//!
//! The result depends on the text and the options alone: work is counted, not timed.

mod at_rule;
mod condition;
mod declaration;
mod diagnose;
mod entity;
mod expression;
mod lex;
mod mixin;
mod permissive;
mod scanner;
mod selector;
mod statement;

use bumpalo::Bump;

use super::Options;
use super::error::Result;
use super::syntax::{Statement, Text};
use super::value::Value;
use scanner::Parser;

/// Parses a whole file.
pub(super) fn sheet<'a>(
    text: Text<'a>,
    arena: &'a Bump,
    options: Options,
) -> Result<&'a [Statement<'a>]> {
    let mut parser = Parser::new(text, arena, options);
    let statements = parser.statements();
    if let Some(fault) = parser.fault {
        return Err(fault);
    }
    if !parser.is_at_end() {
        return Err(diagnose::explain(
            text,
            parser.unread,
            parser.furthest.max(parser.offset),
        ));
    }
    Ok(statements)
}

/// Parses text that was kept raw: its value, and whether `!important` follows.
pub(super) fn raw_value<'a>(
    text: Text<'a>,
    arena: &'a Bump,
    options: Options,
) -> Option<(Value<'a>, bool)> {
    let mut parser = Parser::new(text, arena, options);
    let parsed = (parser.value()?, parser.important());
    (parser.is_at_end() && parser.fault.is_none()).then_some(parsed)
}
