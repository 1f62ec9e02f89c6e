//! The server variables that PHP calls `$_SERVER`.

use std::sync::Weak;
use std::time::Instant;

use super::Caller;

/// Server variables in the order they came, packed into one buffer.
#[derive(Debug, Clone, Default)]
pub(crate) struct Vars {
    bytes: Vec<u8>,
    /// Where each name starts, where its value starts, and where that ends.
    spans: Vec<[usize; 3]>,
    /// A moment at which the request had already begun to arrive, if the gateway knows one.
    pub(crate) arrived_by: Option<Instant>,
    /// The web server, while a daemon is answering it.
    pub(crate) caller: Weak<Caller>,
}

impl Vars {
    pub(crate) fn with_capacity(bytes: usize) -> Self {
        Self {
            bytes: Vec::with_capacity(bytes),
            spans: Vec::with_capacity(40),
            ..Self::default()
        }
    }

    pub(crate) fn push(&mut self, name: &[u8], value: &[u8]) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(name);
        self.bytes.extend_from_slice(value);
        self.spans
            .push([start, start + name.len(), self.bytes.len()]);
    }

    /// Of several values the last counts, as in PHP.
    pub(crate) fn get(&self, name: &str) -> Option<&[u8]> {
        // A request makes dozens of look-ups, and the length rules out nearly every name.
        let &[_, value, end] = self.spans.iter().rfind(|&&[start, value, _]| {
            value - start == name.len() && self.bytes[start..value] == *name.as_bytes()
        })?;
        Some(&self.bytes[value..end])
    }

    /// A copy for a request of our own, which has none of these variables.
    pub(crate) fn without(&self, names: &[&str]) -> Self {
        let mut copy = Self {
            arrived_by: None,
            ..self.clone()
        };
        copy.remove(names);
        copy
    }

    /// Gives a variable this value and no other.
    pub(crate) fn set(&mut self, name: &str, value: &[u8]) {
        self.remove(&[name]);
        self.push(name.as_bytes(), value);
    }

    pub(crate) fn remove(&mut self, names: &[&str]) {
        let is_kept = |name: &[u8]| names.iter().all(|other| other.as_bytes() != name);
        (self.spans).retain(|&[name, value, _]| is_kept(&self.bytes[name..value]));
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = (&[u8], &[u8])> {
        self.spans
            .iter()
            .map(|&[name, value, end]| (&self.bytes[name..value], &self.bytes[value..end]))
    }
}

impl<N: AsRef<[u8]>, V: AsRef<[u8]>> FromIterator<(N, V)> for Vars {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(pairs: I) -> Self {
        let mut vars = Self::default();
        for (name, value) in pairs {
            vars.push(name.as_ref(), value.as_ref());
        }
        vars
    }
}
