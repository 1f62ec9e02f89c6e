//! Follows a file's statements as far as that is possible without PHP.

use std::path::Path;

use super::ast::{Expression, Kind, Statement};
use super::evaluate::{Functions, Scope, needs_php};
use super::{Problem, Value, lexer, parser};

/// How often the loops of one file may go round, in all.
const MAX_ROUNDS: usize = 10_000;

/// What PHP would know while it ran a file.
pub(crate) struct Host<'a> {
    /// The file's path with its symlinks resolved, as `__FILE__` gives it.
    pub(crate) file: &'a Path,
    pub(crate) environment: &'a dyn Fn(&str) -> Option<Vec<u8>>,
    /// Constants (`BP`, `Full\Class::NAME`) and variables (`$file`) that are set beforehand.
    pub(crate) given: &'a [(&'a str, Value)],
}

impl Host<'_> {
    pub(super) fn given(&self, name: &str) -> Option<Value> {
        let (_, value) = self.given.iter().find(|(other, _)| *other == name)?;
        Some(value.clone())
    }
}

/// A call that stands as a statement of its own, and so is made for its effect.
#[derive(Debug, PartialEq)]
pub(crate) struct Call {
    /// `function` or `full\class::method`, in lower case. Every kind of include is `require`.
    pub(crate) name: String,
    pub(crate) arguments: Vec<Value>,
    /// Whether it stands under a condition that only PHP can decide.
    pub(crate) conditional: bool,
    line: u32,
}

/// What running a file would do.
#[derive(Debug, Default)]
pub(crate) struct Script {
    returned: Option<Value>,
    pub(crate) calls: Vec<Call>,
    /// The first place that could not be followed. The calls around it are still listed.
    problem: Option<Problem>,
    file: String,
    rounds: usize,
}

impl Script {
    pub(crate) fn read(source: &[u8], host: &Host) -> Self {
        Self::read_with(source, host, &|_, _| None)
    }

    /// The same, where the caller answers some functions, such as those on files.
    pub(crate) fn read_with(source: &[u8], host: &Host, functions: Functions) -> Self {
        let mut script = Self {
            file: host.file.display().to_string(),
            ..Self::default()
        };
        match lexer::tokenize(source) {
            Ok(tokens) => script.follow(
                &parser::parse(&tokens),
                &mut Scope::new(host, functions),
                false,
            ),
            Err(problem) => script.problem = Some(problem),
        }
        script
    }

    /// `file:line: reason` for the first place that could not be followed.
    pub(crate) fn problem(&self) -> Option<String> {
        let Problem { line, reason } = self.problem.as_ref()?;
        Some(format!("{}:{line}: {reason}", self.file))
    }

    /// What a file returns that does nothing else; otherwise `file:line: reason`.
    pub(crate) fn into_data(mut self) -> Result<Value, String> {
        if let Some(call) = self.calls.first() {
            self.note(needs_php(call.line, &format!("`{}`", call.name)));
        }
        match (self.problem(), self.returned) {
            (Some(problem), _) => Err(problem),
            (None, Some(value)) => Ok(value),
            (None, None) => Err(format!("{}:1: the file returns nothing", self.file)),
        }
    }

    fn note(&mut self, problem: Problem) {
        self.problem.get_or_insert(problem);
    }

    fn follow(&mut self, statements: &[Statement], scope: &mut Scope, conditional: bool) {
        for statement in statements {
            let followed = match statement {
                // A syntax error stops PHP even where it stands after the `return`.
                Statement::Unreadable(problem) => Err(problem.clone()),
                _ if self.returned.is_some() => Ok(()),
                _ => self.step(statement, scope, conditional),
            };
            followed.unwrap_or_else(|problem| self.note(problem));
        }
    }

    fn step(
        &mut self,
        statement: &Statement,
        scope: &mut Scope,
        conditional: bool,
    ) -> Result<(), Problem> {
        let certain = |expression: &Expression| match conditional {
            true => Err(needs_php(expression.line, "the condition above this line")),
            false => scope.value(expression),
        };
        match statement {
            Statement::Expression(Expression {
                line,
                kind: Kind::Call(name, arguments),
            }) => {
                let values = scope.values(arguments);
                forget_arrays_that_it_may_change(name, arguments, scope);
                let (name, arguments) = (name.clone(), values?);
                self.calls.push(Call {
                    name,
                    arguments,
                    conditional,
                    line: *line,
                });
            }
            Statement::Expression(expression) => drop(scope.value(expression)?),
            Statement::Return(expression) => self.returned = Some(certain(expression)?),
            Statement::Assign(name, expression) => {
                let value = certain(expression);
                scope.variables.insert(name.clone(), value.clone());
                value?;
            }
            Statement::If {
                condition,
                then,
                otherwise,
            } => match scope.value(condition) {
                Ok(value) if value.is_truthy() => self.follow(then, scope, conditional),
                Ok(_) => self.follow(otherwise, scope, conditional),
                Err(_) => {
                    self.follow(then, scope, true);
                    self.follow(otherwise, scope, true);
                }
            },
            Statement::Foreach {
                subject,
                variables,
                body,
            } => {
                let Value::Array(items) = certain(subject)? else {
                    return Err(needs_php(subject.line, "a loop over what is no array"));
                };
                self.rounds += items.len();
                if self.rounds > MAX_ROUNDS {
                    let reason = format!("loops go beyond the limit of {MAX_ROUNDS} rounds");
                    return Err(Problem::new(subject.line, reason));
                }
                for (key, item) in items {
                    let number = key
                        .parse()
                        .ok()
                        .filter(|number: &i64| number.to_string() == key);
                    let values = [item, number.map_or(Value::from(&*key), Value::Int)];
                    scope
                        .variables
                        .extend(variables.iter().rev().cloned().zip(values.map(Ok)));
                    self.follow(body, scope, conditional);
                }
            }
            Statement::Unreadable(problem) => return Err(problem.clone()),
        }
        Ok(())
    }
}

/// `sort`, `unset` and the like change their arguments.
fn forget_arrays_that_it_may_change(function: &str, arguments: &[Expression], scope: &mut Scope) {
    for argument in arguments.iter().filter(|_| function != "require") {
        let mut base = argument;
        while let (Kind::Index(pair), "unset") = (&base.kind, function) {
            base = &pair[0];
        }
        if let Kind::Variable(name) = &base.kind
            && let Some(value @ Ok(Value::Array(_))) = scope.variables.get_mut(name)
        {
            *value = Err(needs_php(
                base.line,
                &format!("what `{function}` does to `{name}`"),
            ));
        }
    }
}
