//! The settings as the operator wrote them: the key `portico` in `env.php`, and `PORTICO_<NAME>` in
//! the process environment.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::php::Value;

pub(in crate::shop) const PREFIX: &str = "PORTICO_";

/// Each setting as text, by its name in lower case. A list's items are joined with commas.
///
/// This is also the form in which they are stored for the time when `env.php` is unreadable.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::shop) struct Written(pub(super) BTreeMap<String, String>);

impl Written {
    pub(in crate::shop) fn in_config(config: &Value) -> Self {
        let entries = config.at("portico").into_iter().flat_map(Value::entries);
        let named = entries.map(|(name, value)| (name.to_ascii_lowercase(), as_text(value)));
        Self(named.collect())
    }

    /// The same, with those of the process environment laid over them.
    pub(in crate::shop) fn under_environment(mut self) -> Self {
        self.0
            .extend(std::env::vars_os().filter_map(|(name, value)| {
                let name = name.to_str()?.strip_prefix(PREFIX)?.to_ascii_lowercase();
                Some((name, value.to_string_lossy().into_owned()))
            }));
        self
    }
}

fn as_text(value: &Value) -> String {
    match value {
        Value::Bool(false) => "0".into(),
        Value::Array(items) => items.values().map(as_text).collect::<Vec<_>>().join(","),
        scalar => String::from_utf8_lossy(&scalar.to_bytes().unwrap_or_default()).into_owned(),
    }
}
