//! Turns tokens into statements, resolving class names by `namespace` and `use` on the way.

mod expressions;

use std::collections::HashMap;

use super::ast::Statement;
use super::lexer::Token;
use super::{MAX_NESTING, Problem};

type Parsed<T> = Result<T, Problem>;

pub(super) fn parse(tokens: &[(Token, u32)]) -> Vec<Statement> {
    let mut parser = Parser {
        tokens,
        at: 0,
        depth: 0,
        namespace: String::new(),
        imports: HashMap::new(),
    };
    let mut statements = Vec::new();
    while *parser.peek(0) != Token::End {
        parser.statement_into(&mut statements);
    }
    statements
}

struct Parser<'a> {
    tokens: &'a [(Token, u32)],
    at: usize,
    depth: usize,
    /// Empty, or with a backslash at its end.
    namespace: String,
    /// Full class names by their alias in lower case.
    imports: HashMap<String, String>,
}

impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> &'a Token {
        self.tokens
            .get(self.at + ahead)
            .map_or(&Token::End, |(token, _)| token)
    }

    fn line(&self) -> u32 {
        let current = self.tokens.get(self.at).or(self.tokens.last());
        current.map_or(1, |(_, line)| *line)
    }

    /// Moves past a sign or a keyword, if that is what comes next.
    fn eat(&mut self, wanted: &str) -> bool {
        let found = match self.peek(0) {
            Token::Sign(sign) => *sign == wanted,
            Token::Name(name) => name.eq_ignore_ascii_case(wanted),
            _ => false,
        };
        self.at += usize::from(found);
        found
    }

    fn eat_any(&mut self, wanted: &[&'static str]) -> Option<&'static str> {
        wanted.iter().copied().find(|one| self.eat(one))
    }

    fn expect(&mut self, sign: &str) -> Parsed<()> {
        if self.eat(sign) {
            Ok(())
        } else {
            Err(self.unexpected())
        }
    }

    fn name(&mut self) -> Parsed<&'a str> {
        let Token::Name(name) = self.peek(0) else {
            return Err(self.unexpected());
        };
        self.at += 1;
        Ok(name)
    }

    /// Never quotes a literal, which may be a password.
    fn unexpected(&self) -> Problem {
        let reason = match self.peek(0) {
            Token::End => "the file ends too early".into(),
            Token::Opaque(what) => format!("only PHP can read {what}"),
            Token::Literal(_) => "a comma or an operator is missing before this value".into(),
            Token::Sign(sign) => format!("`{sign}` is a mistake here, or needs PHP"),
            Token::Name(name) | Token::Variable(name) => {
                format!("`{name}` is a mistake here, or needs PHP")
            }
        };
        Problem::new(self.line(), reason)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth > MAX_NESTING {
            let reason = format!("this nests deeper than the limit of {MAX_NESTING}");
            return Err(Problem::new(self.line(), reason));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn statement_into(&mut self, statements: &mut Vec<Statement>) {
        let start = self.at;
        match self.statement() {
            Ok(statement) => statements.extend(statement),
            Err(problem) => {
                statements.push(Statement::Unreadable(problem));
                self.at = start;
                self.skip_statement();
            }
        }
    }

    /// Moves past the next `;` or `}` that closes all that was opened.
    fn skip_statement(&mut self) {
        let mut open = 0_usize;
        loop {
            let token = self.peek(0);
            self.at += 1;
            match token {
                Token::Sign("(" | "[" | "{") => open += 1,
                Token::Sign(")" | "]" | "}") => open = open.saturating_sub(1),
                _ => {}
            }
            if *token == Token::End || (open == 0 && matches!(token, Token::Sign(";" | "}"))) {
                return;
            }
        }
    }

    fn statement(&mut self) -> Parsed<Option<Statement>> {
        let statement = match self.eat_any(&[
            ";",
            "if",
            "foreach",
            "declare",
            "namespace",
            "use",
            "return",
        ]) {
            Some(";") => return Ok(None),
            Some("if") => return self.nested(Self::branches).map(Some),
            Some("foreach") => return self.nested(Self::each).map(Some),
            Some("return") => Some(Statement::Return(self.expression()?)),
            Some(keyword) => {
                self.declaration(keyword)?;
                None
            }
            None => Some(match (self.peek(0), self.peek(1)) {
                (Token::Variable(name), Token::Sign("=")) => {
                    self.at += 2;
                    Statement::Assign(name.clone(), self.expression()?)
                }
                _ => Statement::Expression(self.expression()?),
            }),
        };
        self.expect(";")?;
        Ok(statement)
    }

    fn declaration(&mut self, keyword: &str) -> Parsed<()> {
        match keyword {
            "namespace" => self.namespace = format!("{}\\", self.name()?),
            "declare" => {
                self.expect("(")?;
                self.list(")", |parser| {
                    parser.name()?;
                    parser.expect("=")?;
                    parser.expression()
                })?;
            }
            _ => self.imports()?,
        }
        Ok(())
    }

    fn imports(&mut self) -> Parsed<()> {
        let is_class = self.eat_any(&["function", "const"]).is_none();
        loop {
            let start = self.at;
            let full = self.name()?.trim_start_matches('\\');
            let alias = match self.eat("as") {
                true => self.name()?,
                false => full.rsplit('\\').next().unwrap_or(full),
            };
            if is_class {
                self.imports.insert(alias.to_ascii_lowercase(), full.into());
            } else if alias != full {
                // It may stand in for a function or a constant that we think we know.
                self.at = start;
                return Err(self.unexpected());
            }
            if !self.eat(",") {
                return Ok(());
            }
        }
    }

    fn branches(&mut self) -> Parsed<Statement> {
        self.expect("(")?;
        let condition = self.expression()?;
        self.expect(")")?;
        let then = self.block()?;
        let otherwise = match self.eat_any(&["elseif", "else"]) {
            Some("elseif") => vec![self.nested(Self::branches)?],
            Some(_) => self.block()?,
            None => Vec::new(),
        };
        Ok(Statement::If {
            condition,
            then,
            otherwise,
        })
    }

    fn each(&mut self) -> Parsed<Statement> {
        self.expect("(")?;
        let subject = self.expression()?;
        self.expect("as")?;
        let mut variables = vec![self.variable()?];
        if self.eat("=>") {
            variables.push(self.variable()?);
        }
        self.expect(")")?;
        let body = self.block()?;
        Ok(Statement::Foreach {
            subject,
            variables,
            body,
        })
    }

    fn variable(&mut self) -> Parsed<String> {
        let Token::Variable(name) = self.peek(0) else {
            return Err(self.unexpected());
        };
        self.at += 1;
        Ok(name.clone())
    }

    fn block(&mut self) -> Parsed<Vec<Statement>> {
        if !self.eat("{") {
            return Ok(Vec::from_iter(self.statement()?));
        }
        let mut statements = Vec::new();
        while !self.eat("}") {
            statements.extend(self.statement()?);
        }
        Ok(statements)
    }

    /// Items with commas between them, and perhaps one after the last.
    fn list<T>(&mut self, close: &str, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(",") {
                self.expect(close)?;
                break;
            }
        }
        Ok(items)
    }
}
