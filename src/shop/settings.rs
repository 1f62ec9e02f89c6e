//! Portico's own settings: the key `portico` in `env.php`, under `PORTICO_<NAME>` in the process
//! environment.

use std::collections::BTreeMap;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::php::Value;

pub(super) const PREFIX: &str = "PORTICO_";

/// Each setting as text, by its name in lower case. A list's items are joined with commas.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings(BTreeMap<String, String>);

impl Settings {
    /// The settings that a deployment config holds.
    pub(super) fn in_config(config: &Value) -> Self {
        let entries = config.at("portico").into_iter().flat_map(Value::entries);
        Self(
            entries
                .map(|(name, value)| (name.to_ascii_lowercase(), as_text(value)))
                .collect(),
        )
    }

    /// The same, with those of the process environment laid over them.
    pub(crate) fn under_environment(mut self) -> Self {
        self.0
            .extend(std::env::vars_os().filter_map(|(name, value)| {
                let name = name.to_str()?.strip_prefix(PREFIX)?.to_ascii_lowercase();
                Some((name, value.to_string_lossy().into_owned()))
            }));
        self
    }

    pub(super) fn set(&mut self, name: &str, value: &str) {
        self.0.insert(name.into(), value.into());
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// A setting that is not blank.
    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        Some(self.0.get(name)?.trim()).filter(|text| !text.is_empty())
    }

    pub(crate) fn flag(&self, name: &str, default: bool) -> Result<bool> {
        let Some(text) = self.text(name) else {
            return Ok(default);
        };
        let is_any = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        match (
            is_any(["1", "true", "on", "yes"]),
            is_any(["0", "false", "off", "no"]),
        ) {
            (false, false) => Err(invalid(name, text, "true or false")),
            (on, _) => Ok(on),
        }
    }

    pub(crate) fn number<T: FromStr>(&self, name: &str, default: T) -> Result<T> {
        let parse = |text: &str| {
            text.parse()
                .map_err(|_| invalid(name, text, "a number in range"))
        };
        self.text(name).map_or(Ok(default), parse)
    }

    /// A length of time, given in seconds.
    pub(crate) fn seconds(&self, name: &str, default: u32) -> Result<std::time::Duration> {
        match self.number(name, f64::from(default))? {
            seconds @ 0.001..1e9 => Ok(std::time::Duration::from_secs_f64(seconds)),
            other => Err(invalid(
                name,
                &other.to_string(),
                "a number of seconds above 0",
            )),
        }
    }

    /// The items of an array, or of text with commas or spaces between them.
    pub(crate) fn list(&self, name: &str) -> impl Iterator<Item = &str> {
        let items = self
            .text(name)
            .unwrap_or_default()
            .split([',', ' ', '\t', '\r', '\n']);
        items.filter(|item| !item.is_empty())
    }
}

fn as_text(value: &Value) -> String {
    match value {
        Value::Bool(false) => "0".into(),
        Value::Array(items) => items.values().map(as_text).collect::<Vec<_>>().join(","),
        scalar => String::from_utf8_lossy(&scalar.to_bytes().unwrap_or_default()).into_owned(),
    }
}

/// A mistyped setting of ours is no reason to fail a request that PHP can answer.
fn invalid(name: &str, value: &str, expected: &str) -> Error {
    Error::new(format!(
        "the setting `{name}` is {value:?}, but must be {expected}"
    ))
    .lasting()
}
