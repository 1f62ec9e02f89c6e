//! One row of the table of Magento's classes.

use super::code::Code;
use super::part::Part;

/// Classes, interfaces or virtual types, and the parts of our jobs that they have a say in.
pub(super) struct Rule {
    pub(super) parts: &'static [Part],
    namespace: &'static str,
    /// With spaces between them. A `*` at the end stands for any rest.
    pub(super) names: &'static str,
    /// The methods that have a say, with spaces between them. If none is named, all do.
    methods: &'static str,
    condition: Condition,
    /// Whether a hook that meets this rule is held against no later one.
    pub(super) is_last: bool,
}

#[derive(Clone, Copy)]
enum Condition {
    None,
    Holds(fn(&Code) -> bool),
    Names(&'static str),
}

pub(super) const fn rule(
    parts: &'static [Part],
    namespace: &'static str,
    names: &'static str,
) -> Rule {
    Rule {
        parts,
        namespace,
        names,
        methods: "",
        condition: Condition::None,
        is_last: false,
    }
}

/// A rule that stands in for the later, wider ones about the same class.
pub(super) const fn exception(
    parts: &'static [Part],
    namespace: &'static str,
    names: &'static str,
) -> Rule {
    Rule {
        is_last: true,
        ..rule(parts, namespace, names)
    }
}

impl Rule {
    pub(super) const fn only(self, methods: &'static str) -> Self {
        Self { methods, ..self }
    }

    /// Only for a hook whose code can be read, and is of this kind.
    pub(super) const fn when(self, holds: fn(&Code) -> bool) -> Self {
        let condition = Condition::Holds(holds);
        Self { condition, ..self }
    }

    /// Only for a hook whose code can be read, and has one of these parts of a string or a name.
    pub(super) const fn naming(self, parts: &'static str) -> Self {
        let condition = Condition::Names(parts);
        Self { condition, ..self }
    }

    pub(super) fn fits(&self, code: Option<&Code>) -> bool {
        match self.condition {
            Condition::None => true,
            Condition::Holds(holds) => code.is_some_and(holds),
            Condition::Names(parts) => code.is_some_and(|code| code.names_any(parts)),
        }
    }

    pub(super) fn is_about_whole_class(&self) -> bool {
        self.methods.is_empty()
    }

    pub(super) fn names_method(&self, method: &str) -> bool {
        let mut methods = self.methods.split(' ');
        methods.any(|name| name.eq_ignore_ascii_case(method))
    }

    pub(super) fn covers_class(&self, class: &str) -> bool {
        strip_prefix(class, self.namespace).is_some_and(|rest| {
            self.names
                .split(' ')
                .any(|name| match name.strip_suffix('*') {
                    Some(start) => strip_prefix(rest, start).is_some(),
                    None => name.eq_ignore_ascii_case(rest),
                })
        })
    }
}

/// PHP ignores the case of a class's name.
fn strip_prefix<'a>(name: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = name.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}
