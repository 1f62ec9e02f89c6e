//! What one run of a method or a script knows.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::rc::Rc;

use super::value::{Inputs, Value};
use crate::php::{self, Member, Piece};

/// One run of a method, or of the code outside any.
#[derive(Default)]
pub(super) struct Frame {
    pub(super) class: String,
    pub(super) variables: HashMap<String, Value>,
    /// Those that it has declared `global`.
    pub(super) globals: BTreeSet<String>,
    /// What decides whether the present statement runs.
    pub(super) conditions: Inputs,
    /// The same for a `return` before it.
    pub(super) left_by: Inputs,
    pub(super) returned: Value,
    /// Of a plugin. To hand them on changes nothing, under whatever condition.
    pub(super) parameters: BTreeSet<String>,
    pub(super) is_in_try: bool,
    pub(super) script: Option<(PathBuf, Rc<[Piece]>)>,
}

impl Frame {
    pub(super) fn of(class: &str, method: &Member, arguments: &[Value]) -> Self {
        let parameters = php::separated(php::bracketed(&method.signature).0, ",");
        let variable = |(index, parameter): (usize, &[Piece])| {
            let at = (parameter.iter()).position(|piece| matches!(piece, Piece::Variable(_)))?;
            let mut value = arguments.get(index).cloned().unwrap_or_default();
            let declared = parameter[..at].iter().find_map(Piece::class);
            value.class = value.class.or(declared.map(String::from));
            Some((parameter[at].text().into(), value))
        };
        let variables = parameters.into_iter().enumerate().filter_map(variable);
        Self {
            class: class.into(),
            variables: variables.collect(),
            ..Self::default()
        }
    }

    pub(super) fn deciding(&self) -> Inputs {
        &self.conditions | &self.left_by
    }

    pub(super) fn for_closure(&self) -> Self {
        Self {
            class: self.class.clone(),
            variables: self.variables.clone(),
            conditions: self.deciding(),
            is_in_try: self.is_in_try,
            script: self.script.clone(),
            ..Self::default()
        }
    }

    /// What a value depends on once it is assigned or returned here.
    pub(super) fn settled(&self, expression: &[Piece], mut value: Value) -> Value {
        let is_handed_on = |piece: &Piece| match piece {
            Piece::Variable(name) => self.parameters.contains(name),
            _ => piece.is_any(&["null", "(", ")", "[", "]", ",", "..."]),
        };
        if self.parameters.is_empty() || !expression.iter().all(is_handed_on) {
            value.inputs.extend(self.deciding());
        }
        value
    }
}
