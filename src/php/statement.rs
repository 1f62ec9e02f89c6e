//! The nesting of code: which statements run under which condition. Any input gives some answer.

use super::piece::Piece;

/// Code that nests deeper is taken for one plain statement.
const MAX_DEPTH: usize = 32;

const WITH_A_CONDITION: [&str; 7] = [
    "if", "elseif", "switch", "while", "for", "foreach", "declare",
];
const BLOCK_ENDS: [&str; 5] = ["endif", "endswitch", "endwhile", "endfor", "endforeach"];
const DECLARATIONS: [&str; 5] = ["class", "final", "abstract", "interface", "trait"];

#[derive(Debug)]
pub(crate) enum Statement<'a> {
    /// Without its semicolon. The label of a `case` is one too.
    Plain(&'a [Piece]),
    /// What stands in the brackets of an `if` or a loop, and all branches that depend on it.
    Conditional(&'a [Piece], Vec<Self>),
    Try(Vec<Self>),
}

/// The statements of a script or of a body, without the functions and classes that it declares.
pub(crate) fn statements(pieces: &[Piece]) -> Vec<Statement<'_>> {
    let (rest, depth) = (pieces, 0);
    Reader { rest, depth }.all()
}

/// What stands inside the bracket that `pieces` starts with, and what follows its partner.
pub(crate) fn bracketed(pieces: &[Piece]) -> (&[Piece], &[Piece]) {
    let inside = pieces.get(1..).unwrap_or_default();
    match position_outside_brackets(inside, is_closing) {
        Some(end) => (&inside[..end], &inside[end + 1..]),
        None => (inside, &[]),
    }
}

/// The parts between each `sign` that is in no bracket.
pub(crate) fn separated<'a>(mut pieces: &'a [Piece], sign: &str) -> Vec<&'a [Piece]> {
    let mut parts = Vec::new();
    while let Some(at) = position_outside_brackets(pieces, |piece| piece.is(sign)) {
        parts.push(&pieces[..at]);
        pieces = &pieces[at + 1..];
    }
    parts.extend(Some(pieces).filter(|last| !last.is_empty()));
    parts
}

pub(crate) fn position_outside_brackets(
    pieces: &[Piece],
    is_wanted: impl Fn(&Piece) -> bool,
) -> Option<usize> {
    let mut open = 0_usize;
    pieces.iter().position(|piece| {
        let is_found = open == 0 && is_wanted(piece);
        let opens = piece.is_any(&["(", "[", "{"]);
        open = (open + usize::from(opens)).saturating_sub(is_closing(piece).into());
        is_found
    })
}

fn is_closing(piece: &Piece) -> bool {
    piece.is_any(&[")", "]", "}"])
}

struct Reader<'a> {
    rest: &'a [Piece],
    depth: usize,
}

impl<'a> Reader<'a> {
    /// Up to the end, or to a word such as `endif`.
    fn all(&mut self) -> Vec<Statement<'a>> {
        let mut all = Vec::new();
        while self.rest.first().is_some_and(|it| !it.is_any(&BLOCK_ENDS)) {
            all.extend(self.next());
        }
        all
    }

    fn next(&mut self) -> Vec<Statement<'a>> {
        if self.depth == MAX_DEPTH {
            return vec![Statement::Plain(std::mem::take(&mut self.rest))];
        }
        self.depth += 1;
        let next = self.statement();
        self.depth -= 1;
        next
    }

    fn statement(&mut self) -> Vec<Statement<'a>> {
        let [first, after @ ..] = self.rest else {
            return Vec::new();
        };
        let is_named = matches!(after, [Piece::Name(_) | Piece::Class(_), ..]);
        if first.is("{") {
            let (rest, depth) = (self.take_bracket(), self.depth);
            Reader { rest, depth }.all()
        } else if first.is_any(&WITH_A_CONDITION) {
            self.rest = after;
            vec![self.conditional(first)]
        } else if first.is("try") {
            self.rest = after;
            vec![Statement::Try(self.next())]
        } else if first.is_any(&["else", "do", "finally", "default", ":", ";"]) {
            self.rest = after;
            Vec::new()
        } else if first.is("catch") {
            self.rest = bracketed(after).1;
            Vec::new()
        } else if first.is_any(&DECLARATIONS) || (first.is("function") && is_named) {
            let body = self.rest.iter().position(|piece| piece.is("{"));
            self.rest = bracketed(&self.rest[body.unwrap_or(self.rest.len())..]).1;
            Vec::new()
        } else {
            let ends = |piece: &Piece| piece.is(";") || (first.is("case") && piece.is(":"));
            let length = position_outside_brackets(self.rest, ends).unwrap_or(self.rest.len());
            let plain;
            (plain, self.rest) = self.rest.split_at(length);
            vec![Statement::Plain(plain)]
        }
    }

    fn conditional(&mut self, keyword: &Piece) -> Statement<'a> {
        let condition = self.take_bracket();
        if self.rest.first().is_some_and(|it| it.is(":")) {
            let body = self.all();
            // An `elseif` leaves the `endif` to its `if`.
            if !keyword.is("elseif") {
                self.rest = self.rest.get(1..).unwrap_or_default();
            }
            return Statement::Conditional(condition, body);
        }
        let mut body = self.next();
        while keyword.is_any(&["if", "elseif"]) {
            match self.rest {
                [semicolon, after @ ..] if semicolon.is(";") => self.rest = after,
                [word, after @ ..] if word.is_any(&["else", "elseif"]) => {
                    self.rest = if word.is("else") { after } else { self.rest };
                    body.extend(self.next());
                    break;
                }
                _ => break,
            }
        }
        Statement::Conditional(condition, body)
    }

    fn take_bracket(&mut self) -> &'a [Piece] {
        let inside;
        (inside, self.rest) = bracketed(self.rest);
        inside
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::php::pieces;

    fn outline(statements: &[Statement]) -> String {
        let text = |pieces: &[Piece]| String::from_iter(pieces.iter().map(Piece::text));
        let one = |statement: &Statement| match statement {
            Statement::Plain(pieces) => text(pieces),
            Statement::Conditional(head, body) => format!("{}?[{}]", text(head), outline(body)),
            Statement::Try(body) => format!("try[{}]", outline(body)),
        };
        Vec::from_iter(statements.iter().map(one)).join(" ")
    }

    #[test]
    fn each_branch_stands_under_the_conditions_before_it() {
        for (code, expected) in [
            ("if (a) b; elseif (c) { d; } else e; f;", "a?[b c?[d e]] f"),
            (
                "if (a): b; elseif (c): d; else: e; endif; f;",
                "a?[b c?[d e]] f",
            ),
            (
                "switch (a) { case 1: b; default: c; } d;",
                "a?[case1 b c] d",
            ),
            ("try { a; } catch (E $e) { b; } c;", "try[a] b c"),
            ("function f() { a; } final class C { } b;", "b"),
            ("f(function () { a; }); b;", "f(function(){a;}) b"),
            ("if (a", "a?[]"),
        ] {
            let pieces = pieces(format!("<?php {code}").as_bytes()).unwrap();
            assert_eq!(outline(&statements(&pieces)), expected);
        }
    }
}
