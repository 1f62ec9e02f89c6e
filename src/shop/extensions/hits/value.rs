//! What is known of an expression that is never run.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::input::Input;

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
