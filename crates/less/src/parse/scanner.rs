//! The parser's state, and the steps that every part of the grammar takes through the text.

use std::collections::VecDeque;
use std::fmt::Display;

use bumpalo::Bump;

use super::lex;
use crate::error::Error;
use crate::limits::{self, MAX_DEPTH};
use crate::syntax::{Pos, Text};
use crate::{Dialect, Options};

/// How many times over the text may be read. Real files need less than four, but unclosed
/// brackets can make each level of nesting try twice.
const MAX_PASSES: usize = 64;
/// Reading that even the shortest text is allowed.
const MIN_EFFORT: usize = 1 << 17;

pub(super) struct Parser<'a> {
    pub arena: &'a Bump,
    pub dialect: Dialect,
    pub compress: bool,
    pub text: Text<'a>,
    pub offset: usize,
    /// The furthest that a failed alternative got, which is most likely where the mistake is.
    pub furthest: usize,
    /// Where the last of the statements that could not be read starts.
    pub unread: usize,
    /// less.php 5 skips comments as white space and queues them, for whichever construct next has
    /// room for one. A line comment is queued without its text.
    pub comments: VecDeque<Text<'a>>,
    pub skips_comments: bool,
    pub fault: Option<Error>,
    /// Where to go back to if each attempt under way fails.
    checkpoints: Vec<usize>,
    depth: u32,
    /// How many more bytes may be read again, or constructs entered.
    effort_left: usize,
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: Text<'a>, arena: &'a Bump, options: Options) -> Self {
        let mut parser = Self {
            arena,
            dialect: options.dialect,
            compress: options.compress,
            text,
            offset: 0,
            furthest: 0,
            unread: 0,
            comments: VecDeque::new(),
            skips_comments: options.dialect.is_v5(),
            fault: None,
            checkpoints: Vec::new(),
            depth: 0,
            effort_left: text.len().saturating_mul(MAX_PASSES).max(MIN_EFFORT),
        };
        parser.skip(0);
        parser
    }

    pub(super) fn alloc<T>(&self, value: T) -> &'a T {
        self.arena.alloc(value)
    }

    pub(super) fn slice<T: Copy>(&self, items: &[T]) -> &'a [T] {
        self.arena.alloc_slice_copy(items)
    }

    #[inline]
    pub(super) fn rest(&self) -> Text<'a> {
        &self.text[self.offset..]
    }

    pub(super) fn pos(&self) -> Pos {
        Pos::of(self.rest())
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.offset == self.text.len()
    }

    /// The next byte, or 0 at the end.
    #[inline]
    pub(super) fn peek(&self) -> u8 {
        self.text.get(self.offset).copied().unwrap_or(0)
    }

    pub(super) fn follows_space(&self) -> bool {
        self.text[..self.offset]
            .last()
            .is_some_and(|&byte| lex::is_space(byte))
    }

    /// Moves past `length` bytes and the white space after them.
    #[inline]
    pub(super) fn skip(&mut self, length: usize) {
        self.offset += length;
        loop {
            self.offset += lex::run(self.rest(), |byte| {
                matches!(byte, b' ' | b'\n' | b'\t' | b'\r')
            });
            if !(self.skips_comments && self.peek() == b'/' && self.queue_comment()) {
                return;
            }
        }
    }

    fn queue_comment(&mut self) -> bool {
        let rest = self.rest();
        let block = lex::block_comment(rest);
        let length = block.max(lex::line_comment(rest));
        if length > 0 {
            self.comments.push_back(&rest[..block]);
            self.offset += length;
        } else if rest.starts_with(b"/*") {
            self.spend(rest.len());
        }
        length > 0
    }

    /// The next `length` bytes, unless that is none.
    #[inline]
    pub(super) fn take(&mut self, length: usize) -> Option<Text<'a>> {
        let token = &self.rest()[..length];
        (length > 0).then(|| {
            self.skip(length);
            token
        })
    }

    /// The next token, as `measure` from [`lex`] finds it.
    #[inline]
    pub(super) fn token(&mut self, measure: impl Fn(&[u8]) -> usize) -> Option<Text<'a>> {
        self.take(measure(self.rest()))
    }

    /// The next `length` bytes, if `byte` follows them after any white space. Moves past both.
    pub(super) fn take_before(&mut self, length: usize, byte: u8) -> Option<Text<'a>> {
        let (token, after) = self.rest().split_at(length);
        let more = lex::spaces_then(after, byte);
        (length > 0 && more > 0).then(|| {
            self.skip(length + more);
            token
        })
    }

    /// Moves past `token` if it is next.
    #[inline]
    pub(super) fn eat(&mut self, token: &str) -> bool {
        let is_next = self.rest().starts_with(token.as_bytes());
        if is_next {
            self.skip(token.len());
        }
        is_next
    }

    /// Like [`Self::eat`], for use with `?`.
    #[inline]
    pub(super) fn need(&mut self, token: &str) -> Option<()> {
        self.eat(token).then_some(())
    }

    /// Like [`Self::need`], where nothing else can be meant.
    pub(super) fn expect(&mut self, token: &str) -> Option<()> {
        self.need(token)
            .or_else(|| self.fail(format_args!("expected `{token}`")))
    }

    /// Records a mistake at the current position. The first one is reported.
    #[cold]
    pub(super) fn fail<T>(&mut self, message: impl Display) -> Option<T> {
        self.fail_with(Error::new(message))
    }

    #[cold]
    pub(super) fn fail_with<T>(&mut self, error: Error) -> Option<T> {
        let pos = self.pos();
        self.fault.get_or_insert_with(|| error.at(pos));
        None
    }

    pub(super) fn rewind(&mut self, offset: usize) {
        self.furthest = self.furthest.max(self.offset);
        self.spend(self.offset.saturating_sub(offset));
        self.offset = offset;
    }

    /// Accounts for text that must be read again.
    pub(super) fn spend(&mut self, effort: usize) {
        self.effort_left = self.effort_left.saturating_sub(effort);
    }

    /// Runs `parse`, and gives back what it read if it fails.
    #[inline]
    pub(super) fn attempt<T>(&mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.checkpoints.push(self.offset);
        let parsed = parse(self);
        if let Some(checkpoint) = self.checkpoints.pop()
            && parsed.is_none()
        {
            self.rewind(checkpoint);
        }
        parsed
    }

    /// Sets a checkpoint that nothing takes back, as less.php 3 does at each simple property. A block
    /// that is never closed then goes back to some later place than its start, from which the rest of
    /// the file may well parse, so there are themes that lack a last `}`.
    pub(super) fn leak_checkpoint(&mut self, offset: usize) {
        self.checkpoints.push(offset);
    }

    /// Whether to go on: there has been no mistake, and not too much backtracking.
    pub(super) fn is_healthy(&mut self) -> bool {
        if self.effort_left == 0 {
            self.fail::<()>("this has too many possible readings; is a bracket left open?");
        }
        self.fault.is_none()
    }

    /// Runs `parse` one level deeper. Every cycle of the grammar passes through here.
    #[inline]
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.spend(1);
        if !self.is_healthy() {
            return None;
        }
        if self.depth >= MAX_DEPTH {
            return self.fail_with(limits::too_deep("brackets"));
        }
        self.depth += 1;
        let parsed = limits::with_stack(|| parse(self));
        self.depth -= 1;
        parsed
    }
}
