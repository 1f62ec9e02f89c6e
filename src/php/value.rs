//! A PHP value, and PHP's rules for turning one type into another.

use std::borrow::Cow;

use indexmap::IndexMap;
use serde::Serialize;

/// An ordered map. An integer key stands as its decimal digits, which PHP treats as the same key.
pub(crate) type Array = IndexMap<String, Value>;

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub(crate) enum Value {
    #[default]
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    String(Vec<u8>),
    Array(Array),
}

impl Value {
    /// What stands at a path of keys such as `db/connection/default`, unless it is missing or null.
    pub(crate) fn at(&self, path: &str) -> Option<&Self> {
        path.split('/')
            .try_fold(self, |value, key| value.as_array()?.get(key))
            .filter(|value| **value != Self::Null)
    }

    /// The scalar at `path` as text, unless it is missing or empty.
    pub(crate) fn text_at(&self, path: &str) -> Option<Cow<'_, str>> {
        self.at(path)?.to_text().filter(|text| !text.is_empty())
    }

    pub(crate) fn as_array(&self) -> Option<&Array> {
        match self {
            Self::Array(array) => Some(array),
            _ => None,
        }
    }

    /// The keys and values of an array; nothing for a scalar.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (&str, &Self)> {
        let entries = self.as_array().into_iter().flatten();
        entries.map(|(key, value)| (key.as_str(), value))
    }

    /// PHP's `(string)`. `None` for an array.
    pub(crate) fn to_bytes(&self) -> Option<Cow<'_, [u8]>> {
        Some(match self {
            Self::Null | Self::Bool(false) => Cow::Borrowed(b""),
            Self::Bool(true) => Cow::Borrowed(b"1"),
            Self::Int(number) => number.to_string().into_bytes().into(),
            Self::Float(number) => float_to_string(*number).into_bytes().into(),
            Self::String(bytes) => bytes.into(),
            Self::Array(_) => return None,
        })
    }

    /// PHP's `(string)`. `None` for an array, or for bytes that are not UTF-8.
    pub(crate) fn to_text(&self) -> Option<Cow<'_, str>> {
        match self.to_bytes()? {
            Cow::Borrowed(bytes) => str::from_utf8(bytes).ok().map(Cow::Borrowed),
            Cow::Owned(bytes) => String::from_utf8(bytes).ok().map(Cow::Owned),
        }
    }

    /// PHP's `(bool)`.
    pub(crate) fn is_truthy(&self) -> bool {
        match self {
            Self::Null => false,
            Self::Bool(flag) => *flag,
            Self::Int(number) => *number != 0,
            Self::Float(number) => *number != 0.0,
            Self::String(bytes) => !matches!(bytes.as_slice(), b"" | b"0"),
            Self::Array(array) => !array.is_empty(),
        }
    }

    /// PHP's `(int)`.
    pub(crate) fn to_int(&self) -> i64 {
        match self {
            Self::Int(number) => *number,
            Self::String(bytes) => leading_number(bytes)
                .parse()
                .unwrap_or_else(|_| self.to_float() as i64),
            _ => self.to_float() as i64,
        }
    }

    /// PHP's `(float)`.
    pub(crate) fn to_float(&self) -> f64 {
        match self {
            Self::Int(number) => *number as f64,
            Self::Float(number) => *number,
            Self::String(bytes) => leading_number(bytes).parse().unwrap_or(0.0),
            _ => f64::from(self.is_truthy()),
        }
    }

    /// PHP's `array_replace_recursive`.
    pub(crate) fn replace_recursive(&mut self, other: Self) {
        match (self, other) {
            (Self::Array(mine), Self::Array(theirs)) => {
                for (key, value) in theirs {
                    mine.entry(key).or_default().replace_recursive(value);
                }
            }
            (mine, theirs) => *mine = theirs,
        }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::String(text.into())
    }
}

/// What PHP's `json_decode` gives for associative arrays.
impl From<serde_json::Value> for Value {
    fn from(json: serde_json::Value) -> Self {
        use serde_json::Value as Json;
        match json {
            Json::Null => Self::Null,
            Json::Bool(flag) => Self::Bool(flag),
            Json::Number(number) => match number.as_i64() {
                Some(whole) => Self::Int(whole),
                None => Self::Float(number.as_f64().unwrap_or_default()),
            },
            Json::String(text) => Self::String(text.into()),
            Json::Array(items) => {
                let numbered = items.into_iter().enumerate();
                Self::Array(numbered.map(|(i, v)| (i.to_string(), v.into())).collect())
            }
            Json::Object(map) => Self::Array(map.into_iter().map(|(k, v)| (k, v.into())).collect()),
        }
    }
}

/// The longest start of `bytes` that is spelt like a decimal number, white space aside.
pub(super) fn leading_number(bytes: &[u8]) -> &str {
    let bytes = bytes.trim_ascii_start();
    let past_sign = |at: usize| at + usize::from(matches!(bytes.get(at), Some(b'+' | b'-')));
    let past_digits = |at: usize| {
        at + bytes[at..]
            .iter()
            .take_while(|b| b.is_ascii_digit())
            .count()
    };
    let mut end = past_digits(past_sign(0));
    if bytes.get(end) == Some(&b'.') {
        end = past_digits(end + 1);
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let exponent = past_sign(end + 1);
        if past_digits(exponent) > exponent {
            end = past_digits(exponent);
        }
    }
    str::from_utf8(&bytes[..end]).unwrap_or_default()
}

/// PHP rounds to 14 significant digits, and uses an exponent for very large and small numbers.
fn float_to_string(number: f64) -> String {
    let rounded: f64 = format!("{number:.13e}").parse().unwrap_or(number);
    if rounded == 0.0 || (1e-4..1e14).contains(&rounded.abs()) {
        return rounded.to_string();
    }
    let scientific = format!("{rounded:E}").to_uppercase();
    let Some((digits, exponent)) = scientific.split_once('E') else {
        return scientific;
    };
    let point = if digits.contains('.') { "" } else { ".0" };
    let sign = if exponent.starts_with('-') { "" } else { "+" };
    format!("{digits}{point}E{sign}{exponent}")
}
