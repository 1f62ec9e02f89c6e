//! What is known of an expression that is never run.

use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexSet;

use super::input::Input;
use crate::php::Member;

/// A list of countries or of robots is long, and its start is enough to try.
const MAX_TEXTS: usize = 32;

pub(super) type Inputs = BTreeSet<Input>;

#[derive(Clone, Default)]
pub(super) struct Value {
    /// All that it may depend on.
    pub(super) inputs: Inputs,
    /// The strings that went into it.
    pub(super) texts: IndexSet<String>,
    /// Whether it may be another string than one of those.
    pub(super) is_computed: bool,
    /// Its class, if it is an object.
    pub(super) class: Option<String>,
    /// What the code calls it, in lower case.
    pub(super) label: String,
    pub(super) table: Option<Table>,
    /// Its code, if it is a closure.
    pub(super) closure: Option<Rc<Member>>,
}

/// All of a request's cookies, headers or parameters, by name.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Table {
    Cookies,
    Headers,
    Parameters,
}

impl Value {
    pub(super) fn of_text(text: &str) -> Self {
        Self {
            texts: [text.into()].into(),
            ..Self::default()
        }
    }

    pub(super) fn of_class(class: &str) -> Self {
        Self {
            class: Some(class.into()),
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.inputs.extend(other.inputs.iter().cloned());
        let room = MAX_TEXTS.saturating_sub(self.texts.len());
        self.texts.extend(other.texts.iter().take(room).cloned());
        self.is_computed |= other.is_computed;
        if other.class.is_some() {
            self.class.clone_from(&other.class);
        }
        self.label.clone_from(&other.label);
        self.table = other.table.or(self.table);
        self.closure = other.closure.clone().or(self.closure.take());
    }

    /// Until one entry is picked, it depends on any of them.
    pub(super) fn hold(&mut self, table: Table) {
        self.table = Some(table);
        self.inputs
            .extend((table != Table::Parameters).then_some(Input::Unnamed));
    }

    /// What this has under `key`.
    pub(super) fn entry(&self, mut key: Self) -> Self {
        let mut whole = self.clone();
        if whole.table.is_some() {
            whole.inputs.remove(&Input::Unnamed);
        }
        key.inputs.extend(match whole.table.take() {
            Some(Table::Cookies) => key.as_names(|name| Input::Cookie(name.into())),
            Some(Table::Headers) => key.as_names(Input::header),
            Some(Table::Parameters) => key.as_parameters(),
            None => Vec::new(),
        });
        key.add(&whole);
        (key.is_computed, key.label) = (true, String::new());
        key
    }

    pub(super) fn only_text(&self) -> Option<String> {
        (self.texts.first().cloned()).filter(|_| !self.is_computed && self.texts.len() == 1)
    }

    /// What is read where this is the name of a cookie or a header.
    pub(super) fn as_names(&self, input: fn(&str) -> Input) -> Vec<Input> {
        let is_plain = |it: u8| it.is_ascii_alphanumeric() || b"_-.".contains(&it);
        let is_name = |text: &String| !text.is_empty() && text.bytes().all(is_plain);
        match self.is_computed || self.texts.is_empty() || !self.texts.iter().all(is_name) {
            // Magento's own cookies are named by its constants, and are in the key.
            _ if ["cookie_vary_string", "store_cookie"].contains(&&*self.label) => Vec::new(),
            true => vec![Input::Unnamed],
            false => self.texts.iter().map(|name| input(name)).collect(),
        }
    }

    /// The same for a query parameter. One of unknown name is taken to be in the key.
    pub(super) fn as_parameters(&self) -> Vec<Input> {
        self.texts.iter().cloned().map(Input::Parameter).collect()
    }
}
