//! Guards, and the conditions of `if()`.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use super::{Parser, lex};
use crate::value::{Condition, Value};

type Parsed<'a> = Option<&'a Condition<'a>>;

/// The comparison operators, longest first, and the orderings that satisfy each.
const COMPARISONS: [(&str, &[Ordering]); 6] = [
    (">=", &[Greater, Equal]),
    ("<=", &[Less, Equal]),
    ("=<", &[Less, Equal]),
    ("<", &[Less]),
    ("=", &[Equal]),
    (">", &[Greater]),
];

impl<'a> Parser<'a> {
    /// What follows `when`: conditions separated by commas, of which one must hold.
    pub(super) fn guard(&mut self) -> Parsed<'a> {
        let mut guard = self
            .guard_term()
            .or_else(|| self.fail("expected a condition"))?;
        while self.guard_continues() && self.eat(",") {
            let Some(alternative) = self.guard_term() else {
                break;
            };
            guard = self.alloc(Condition::Or(guard, alternative));
        }
        Some(guard)
    }

    fn guard_continues(&self) -> bool {
        let [b',', rest @ ..] = self.rest() else {
            return false;
        };
        let rest = &rest[lex::spaces(rest)..];
        lex::spaces_then(rest.strip_prefix(b"not").unwrap_or(rest), b'(') > 0
    }

    fn guard_term(&mut self) -> Parsed<'a> {
        if self.dialect.has_logic() {
            self.disjunction(true)
        } else {
            self.flat_conjunction()
        }
    }

    fn flat_conjunction(&mut self) -> Parsed<'a> {
        let is_negated = self.eat("not");
        self.expect("(")?;
        let mut condition = self.comparison()?;
        self.expect(")")?;
        if is_negated {
            condition = self.alloc(Condition::Not(condition));
        }
        if self.eat("and") {
            let next = self.nested(Self::flat_conjunction)?;
            condition = self.alloc(Condition::And(condition, next));
        }
        Some(condition)
    }

    pub(super) fn disjunction(&mut self, needs_parentheses: bool) -> Parsed<'a> {
        let condition = self.conjunction(needs_parentheses)?;
        if !self.eat("or") {
            return Some(condition);
        }
        let next = self.nested(|parser| parser.disjunction(needs_parentheses))?;
        Some(self.alloc(Condition::Or(condition, next)))
    }

    fn conjunction(&mut self, needs_parentheses: bool) -> Parsed<'a> {
        let negation = self
            .need("not")
            .and_then(|()| self.parenthesized(needs_parentheses));
        let condition = negation
            .map(|negated| self.alloc(Condition::Not(negated)))
            .or_else(|| self.parenthesized(needs_parentheses))
            .or_else(|| {
                if needs_parentheses {
                    None
                } else {
                    self.comparison()
                }
            })?;
        if !self.eat("and") {
            return Some(condition);
        }
        let next = self.nested(|parser| parser.conjunction(needs_parentheses))?;
        Some(self.alloc(Condition::And(condition, next)))
    }

    fn parenthesized(&mut self, needs_parentheses: bool) -> Parsed<'a> {
        let start = self.offset;
        self.attempt(|parser| {
            parser.need("(")?;
            let compound = parser.attempt(|parser| {
                let condition = parser.nested(|parser| parser.disjunction(needs_parentheses))?;
                parser.need(")").and(Some(condition))
            });
            compound.or_else(|| {
                let comparison = parser.comparison()?;
                // less.php keeps what it has understood, and leaves the whole for the caller to read again.
                if !parser.eat(")") {
                    parser.rewind(start);
                }
                Some(comparison)
            })
        })
    }

    /// Two values and an operator, or one value that must be `true`.
    fn comparison(&mut self) -> Parsed<'a> {
        let pos = self.pos();
        let left = self.comparand()?;
        let (accepts, right) = match COMPARISONS.iter().find(|(symbol, _)| self.eat(symbol)) {
            Some(&(_, accepts)) => (
                accepts,
                self.comparand()
                    .or_else(|| self.fail("expected a value to compare with"))?,
            ),
            None => ([Equal].as_slice(), Value::boolean(true)),
        };
        Some(self.alloc(Condition::Compare {
            left,
            accepts,
            right,
            pos,
        }))
    }

    fn comparand(&mut self) -> Option<Value<'a>> {
        self.sum()
            .or_else(|| self.keyword())
            .or_else(|| self.quoted())
    }
}
