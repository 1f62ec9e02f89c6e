//! The grammar of expressions.

use super::{Parsed, Parser};
use crate::php::Value;
use crate::php::ast::{Expression, Kind};
use crate::php::lexer::Token;

/// Binary operators, loosest first.
const PRECEDENCE: [&[&str]; 8] = [
    &["??"],
    &["||"],
    &["&&"],
    &["|"],
    &["===", "!=="],
    &["."],
    &["+", "-"],
    &["*"],
];

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expression> {
        // Nearly all of a config is this, and no operator need be looked for.
        if let (Token::Literal(_), Token::Sign("," | "=>")) = (self.peek(0), self.peek(1)) {
            let (line, kind) = (self.line(), self.primary()?);
            return Ok(Expression { line, kind });
        }
        self.nested(|parser| {
            let condition = parser.binary(0)?;
            parser.ternary(condition)
        })
    }

    fn ternary(&mut self, condition: Expression) -> Parsed<Expression> {
        if !self.eat("?") {
            return Ok(condition);
        }
        let then = match self.peek(0) {
            Token::Sign(":") => None,
            _ => Some(Box::new(self.expression()?)),
        };
        self.expect(":")?;
        let line = condition.line;
        let kind = Kind::Ternary {
            condition: Box::new(condition),
            then,
            otherwise: Box::new(self.binary(0)?),
        };
        self.nested(|parser| parser.ternary(Expression { line, kind }))
    }

    /// An expression whose operators are at `loosest` in [`PRECEDENCE`] or bind more tightly.
    fn binary(&mut self, loosest: usize) -> Parsed<Expression> {
        let mut first = self.unary()?;
        for level in (loosest..PRECEDENCE.len()).rev() {
            let mut rest = Vec::new();
            while let Some(operator) = self.eat_any(PRECEDENCE[level]) {
                rest.push((operator, self.nested(|parser| parser.binary(level + 1))?));
            }
            if !rest.is_empty() {
                let line = first.line;
                first = Expression {
                    line,
                    kind: Kind::Chain(Box::new(first), rest),
                };
            }
        }
        Ok(first)
    }

    fn unary(&mut self) -> Parsed<Expression> {
        let line = self.line();
        let kind = if let Some(name) = self.cast().or_else(|| self.eat_any(&["!", "-", "@"])) {
            Kind::Call(name.into(), vec![self.nested(Self::unary)?])
        } else if self
            .eat_any(&["require", "require_once", "include", "include_once"])
            .is_some()
        {
            Kind::Call("require".into(), vec![self.expression()?])
        } else {
            let kind = self.primary()?;
            return self.indexed(Expression { line, kind });
        };
        Ok(Expression { line, kind })
    }

    /// Moves past a cast, and names the function that does the same.
    fn cast(&mut self) -> Option<&'static str> {
        let (Token::Sign("("), Token::Name(name), Token::Sign(")")) =
            (self.peek(0), self.peek(1), self.peek(2))
        else {
            return None;
        };
        let function = match name.to_ascii_lowercase().as_str() {
            "int" | "integer" => "intval",
            "float" | "double" => "floatval",
            "bool" | "boolean" => "boolval",
            "string" => "strval",
            "array" => "(array)",
            _ => return None,
        };
        self.at += 3;
        Some(function)
    }

    fn indexed(&mut self, base: Expression) -> Parsed<Expression> {
        if !self.eat("[") {
            return Ok(base);
        }
        let line = base.line;
        let kind = Kind::Index(Box::new([base, self.expression()?]));
        self.expect("]")?;
        self.nested(|parser| parser.indexed(Expression { line, kind }))
    }

    fn primary(&mut self) -> Parsed<Kind> {
        let token = self.peek(0);
        self.at += 1;
        match token {
            Token::Literal(value) => Ok(Kind::Literal(value.clone())),
            Token::Variable(name) => Ok(Kind::Variable(name.clone())),
            Token::Sign("[") => self.array("]"),
            Token::Sign("(") => {
                let inside = self.expression()?;
                self.expect(")")?;
                Ok(inside.kind)
            }
            Token::Name(name) if name.eq_ignore_ascii_case("array") && self.eat("(") => {
                self.array(")")
            }
            Token::Name(name) => self.named(name),
            _ => {
                self.at -= 1;
                Err(self.unexpected())
            }
        }
    }

    fn array(&mut self, close: &str) -> Parsed<Kind> {
        let item = |parser: &mut Self| {
            let first = parser.expression()?;
            Ok(match parser.eat("=>") {
                true => (Some(first), parser.expression()?),
                false => (None, first),
            })
        };
        self.list(close, item).map(Kind::Array)
    }

    /// A constant or a call, of a class or not.
    fn named(&mut self, name: &str) -> Parsed<Kind> {
        let full = match self.eat("::") {
            true if self.eat("class") => return Ok(Kind::Literal(Value::from(&*self.class(name)))),
            true => format!("{}::{}", self.class(name), self.name()?),
            false => name.trim_start_matches('\\').to_owned(),
        };
        Ok(match self.eat("(") {
            true => Kind::Call(full.to_ascii_lowercase(), self.list(")", Self::expression)?),
            false => Kind::Constant(full),
        })
    }

    fn class(&self, name: &str) -> String {
        let (first, rest) = name.split_at(name.find('\\').unwrap_or(name.len()));
        match self.imports.get(&first.to_ascii_lowercase()) {
            _ if first.is_empty() => rest[1..].to_owned(),
            Some(imported) => format!("{imported}{rest}"),
            None => format!("{}{name}", self.namespace),
        }
    }
}
