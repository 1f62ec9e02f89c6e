//! Blocks, and which kind of statement comes next.

use smallvec::SmallVec;

use super::{Parser, lex};
use crate::error::Error;
use crate::syntax::{Name, Ruleset, Statement};
use crate::value::{Block, Value};

impl<'a> Parser<'a> {
    /// Statements, up to a `}` or to whatever is none.
    pub(super) fn statements(&mut self) -> &'a [Statement<'a>] {
        let mut statements = SmallVec::<[_; 16]>::new();
        while self.is_healthy() {
            while let Some(comment) = self.comment() {
                if comment.starts_with(b"/*") {
                    statements.push(Statement::Comment(comment));
                }
            }
            if self.is_at_end() || self.peek() == b'}' {
                break;
            }
            let start = self.offset;
            if self.eat("&:extend(") {
                let extends = self.extend_targets().filter(|_| self.expect(";").is_some());
                statements.extend(
                    self.slice(&extends.unwrap_or_default())
                        .iter()
                        .map(Statement::Extend),
                );
            } else if let Some(statement) = self.statement() {
                statements.push(statement);
            } else if self
                .token(|text| lex::run(text, |b| b == b';' || lex::is_space(b)))
                .is_none()
            {
                self.unread = self.unread.max(start);
                break;
            }
        }
        self.slice(&statements)
    }

    fn statement(&mut self) -> Option<Statement<'a>> {
        // Calls are the commonest statements. One that ends in `;` can be nothing else, so it need
        // not be tried as a definition and a rule first, unless those tries would queue comments.
        let after_name = &self.rest()[lex::mixin_name(self.rest())..];
        if self.dialect.is_v3()
            && after_name.starts_with(b"(")
            && ends_like_call(after_name)
            && let Some(call) = self.mixin_call_statement()
        {
            return Some(call);
        }
        self.mixin_definition()
            .or_else(|| self.declaration())
            .or_else(|| self.ruleset())
            .or_else(|| self.mixin_call_statement())
            .or_else(|| self.detached_call())
            .or_else(|| self.call_statement())
            .or_else(|| self.at_rule())
    }

    /// `{ statements }`
    pub(super) fn block(&mut self) -> Option<&'a [Statement<'a>]> {
        self.need("{")?;
        let statements = self.nested(|parser| Some(parser.statements()))?;
        self.need("}")?;
        Some(statements)
    }

    /// The block of an at-rule or a detached ruleset, which less.php 3 takes for absent if there
    /// is nothing in it, not even a comment.
    pub(super) fn filled_block(&mut self) -> Option<&'a [Statement<'a>]> {
        let start = self.offset;
        let body = self.block()?;
        let has_content = !body.is_empty() || self.text[start..self.offset].contains(&b'/');
        (has_content || self.dialect.is_v5()).then_some(body)
    }

    pub(super) fn detached_ruleset(&mut self) -> Option<Value<'a>> {
        let pos = self.pos();
        let body = self.filled_block()?;
        Some(Value::Block(self.alloc(Block { body, pos })))
    }

    /// A `;`, or a `}` that makes it needless.
    pub(super) fn end_of_statement(&mut self) -> Option<()> {
        (self.eat(";") || self.peek() == b'}').then_some(())
    }

    fn ruleset(&mut self) -> Option<Statement<'a>> {
        self.attempt(|parser| {
            let mut selectors = SmallVec::<[_; 4]>::new();
            while let Some(selector) = parser.guarded_selector() {
                selectors.push(selector);
                parser.discard_comments();
                let has_more = parser.eat(",");
                if selector.guard.is_some() && (has_more || selectors.len() > 1) {
                    return parser.fail("a rule with a guard can have only one selector");
                }
                if !has_more {
                    break;
                }
                parser.discard_comments();
            }
            if selectors.is_empty() {
                return None;
            }
            let body = parser.block()?;
            let selectors = parser.slice(&selectors);
            Some(Statement::Ruleset(
                parser.alloc(Ruleset { selectors, body }),
            ))
        })
    }

    /// `@name();`
    fn detached_call(&mut self) -> Option<Statement<'a>> {
        let name = self.attempt(|parser| {
            let length = lex::reference(parser.rest(), b'@');
            if parser.dialect.is_v3() {
                let name = parser.take_before(length, b'(')?;
                parser.need(")")?;
                return parser.need(";").and(Some(name));
            }
            if length == 0 || !parser.rest()[length..].starts_with(b"()") {
                // less.php reads the name all the same, and so queues a comment after it twice.
                return parser.take(length).and(None);
            }
            let name = &parser.take(length + 2)?[..length];
            let unended = || Error::unsupported("expected `;` after the call");
            parser
                .end_of_statement()
                .or_else(|| parser.fail_with(unended()))
                .and(Some(name))
        })?;
        Some(Statement::DetachedCall(self.alloc(Name::new(&name[1..]))))
    }

    fn call_statement(&mut self) -> Option<Statement<'a>> {
        if !self.dialect.has_logic() {
            return None;
        }
        let call = self.call()?;
        Some(Statement::Call(self.alloc(call)))
    }
}

/// Whether `text` reaches a `);` before any brace, string, slash or other `;`.
fn ends_like_call(text: &[u8]) -> bool {
    let length = lex::run(text, |byte| {
        !matches!(byte, b';' | b'{' | b'}' | b'"' | b'\'' | b'/')
    });
    text[..length].ends_with(b")") && text.get(length) == Some(&b';')
}
