//! Design exceptions: the rules by which Magento gives some browsers another theme.

use fancy_regex::Regex;
use serde_json::Value;

use crate::apps::index::page_cache::digest::Parts;
use crate::php;

/// The rules of all stores. `None` is one that we cannot follow.
pub(in super::super) struct DesignExceptions(Vec<Option<Regex>>);

impl DesignExceptions {
    pub(in super::super) fn parse(of_each_store: &[String]) -> Self {
        let rules = |stored: &String| match serde_json::from_str(stored) {
            Ok(Value::Array(rules)) => rules,
            Ok(Value::Object(rules)) => rules.into_values().collect(),
            _ => vec![Value::Null],
        };
        let compile = |rule: Value| from_php(rule.get("regexp")?.as_str()?);
        Self(of_each_store.iter().flat_map(rules).map(compile).collect())
    }

    /// Keeps apart any two browsers that a rule may tell apart.
    pub(in super::super) fn add_to(&self, audience: &mut Parts, user_agent: &[u8]) {
        for rule in &self.0 {
            let text = str::from_utf8(user_agent).ok().filter(|it| !it.is_empty());
            match rule
                .as_ref()
                .zip(text)
                .map(|(rule, text)| (rule, rule.is_match(text)))
            {
                Some((rule, Ok(matches))) => audience
                    .add(rule.as_str().as_bytes())
                    .add(&[matches.into()]),
                _ => audience.add(user_agent),
            };
        }
    }
}

/// From the form `/iPhone/i`.
fn from_php(pattern: &str) -> Option<Regex> {
    let (body, flags) = pattern.strip_prefix('/')?.rsplit_once('/')?;
    match flags {
        "" => php::regex(body)?.build().ok(),
        "i" => php::regex(&format!("(?i){body}"))?.build().ok(),
        _ => None,
    }
}
