//! The values that a text with variables can have in one server block.

use std::sync::LazyLock;

use indexmap::IndexSet;
use regex::Regex;

use crate::cli::host::site::{is_name_of, is_plain_name};
use crate::cli::host::tree::Directive;

/// A variable may be defined by itself.
const MAX_DEPTH: usize = 6;
const MAX_VALUES: usize = 16;

const HOST_VARIABLES: [&str; 3] = ["$host", "$http_host", "$server_name"];

static VARIABLE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\$(?:\{(\w+)\}|(\w+))").expect("the pattern is valid"));

pub(super) struct Variables<'a> {
    /// Each `set` and `map`.
    definitions: Vec<&'a Directive>,
    names: Vec<String>,
}

pub(super) fn names(server: &Directive) -> Vec<String> {
    let lines = server
        .inside()
        .into_iter()
        .filter(|it| it.is("server_name"));
    lines
        .flat_map(Directive::arguments)
        .map(String::from)
        .collect()
}

impl<'a> Variables<'a> {
    pub(super) fn new(server: &'a Directive, http: &[&'a Directive]) -> Self {
        let mut definitions = server.descendants();
        definitions.retain(|it| it.is("set"));
        definitions.extend(http.iter().filter(|it| it.is("map")));
        Self {
            definitions,
            names: names(server),
        }
    }

    /// None, if only a request can tell.
    pub(super) fn values(&self, text: &str) -> Vec<String> {
        self.expand(text, 0).into_iter().collect()
    }

    fn expand(&self, text: &str, depth: usize) -> IndexSet<String> {
        let Some(found) = VARIABLE.captures(text) else {
            return [text.into()].into();
        };
        let (whole, (_, [name])) = (found.get_match(), found.extract());
        let mut values = IndexSet::new();
        if depth < MAX_DEPTH {
            let ends = self.expand(&text[whole.end()..], depth + 1);
            for definition in self.defined(&format!("${name}")) {
                for value in self.expand(definition, depth + 1) {
                    let start = &text[..whole.start()];
                    values.extend(ends.iter().map(|end| format!("{start}{value}{end}")));
                }
                if values.len() >= MAX_VALUES {
                    break;
                }
            }
        }
        values
    }

    fn defined(&self, variable: &str) -> IndexSet<&str> {
        if HOST_VARIABLES.contains(&variable) {
            let names = self.names.iter().map(String::as_str);
            return names.filter(|name| is_plain_name(name)).collect();
        }
        let is_it = |name: &str| name.eq_ignore_ascii_case(variable);
        let values = self.definitions.iter().flat_map(|it| match it.is("set") {
            true if is_it(it.argument(0)) => vec![it.argument(1)],
            false if is_it(it.argument(1)) => self.mapped(it),
            _ => Vec::new(),
        });
        values.collect()
    }

    /// A map by host often serves many sites, and only this one's entries count.
    fn mapped(&self, map: &'a Directive) -> Vec<&'a str> {
        let mut entries = map.inside();
        entries.retain(|entry| entry.words.len() == 2 && !entry.is_transparent);
        let knows_names = !self.names.is_empty() && self.names.iter().all(|it| is_plain_name(it));
        if knows_names && HOST_VARIABLES.contains(&map.argument(0)) {
            let entry_of = |host: &String| {
                let exact = entries.iter().find(|entry| entry.is(host));
                (exact.or_else(|| entries.iter().find(|entry| is_name_of(entry.name(), host))))
                    .or_else(|| entries.iter().find(|entry| entry.is("default")))
                    .copied()
            };
            entries = self.names.iter().filter_map(entry_of).collect();
        }
        entries.sort_by_key(|entry| !entry.is("default"));
        entries.iter().map(|entry| entry.argument(0)).collect()
    }
}
