//! The part of PHP's grammar that config and registration files are written in.

use super::{Problem, Value};

pub(super) enum Statement {
    Expression(Expression),
    Assign(String, Expression),
    Return(Expression),
    If {
        condition: Expression,
        then: Vec<Statement>,
        otherwise: Vec<Statement>,
    },
    Foreach {
        subject: Expression,
        /// The variables of the key, if there is one, and of the value.
        variables: Vec<String>,
        body: Vec<Statement>,
    },
    /// A statement that the parser skipped.
    Unreadable(Problem),
}

pub(super) struct Expression {
    pub(super) line: u32,
    pub(super) kind: Kind,
}

pub(super) enum Kind {
    Literal(Value),
    /// Each item with its key, if it has one.
    Array(Vec<(Option<Expression>, Expression)>),
    Variable(String),
    /// `NAME` or `Full\Class::NAME`.
    Constant(String),
    /// `function` or `full\class::method` in lower case, and the arguments. `require` and the like,
    /// `isset`, casts and prefix operators are calls too.
    Call(String, Vec<Expression>),
    Index(Box<[Expression; 2]>),
    /// Operands of one precedence, from left to right. A list, so that a long chain is not deep.
    Chain(Box<Expression>, Vec<(&'static str, Expression)>),
    Ternary {
        condition: Box<Expression>,
        then: Option<Box<Expression>>,
        otherwise: Box<Expression>,
    },
}
