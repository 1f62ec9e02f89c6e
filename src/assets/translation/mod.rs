//! `js-translation.json`: the phrases of scripts and templates whose translation differs.

mod csv;
#[cfg(feature = "fuzzing")]
pub(super) mod fuzz;
mod message;
mod packs;
mod pattern;
mod phrases;
mod sources;

use std::time::UNIX_EPOCH;

use super::package::Package;
use super::pipeline::Pipeline;
use super::text::{self, Slashes};
use crate::error::{Error, Result};
use crate::shop::{Scope, ScopedConfig};
pub(super) use packs::Packs;
pub(super) use phrases::phrases;
use sources::Translations;

pub(super) const DICTIONARY: &str = "js-translation.json";

const STRATEGY: &str = "dev/js/translate_strategy";

/// Unsure where Magento writes the translations into the scripts themselves.
pub(super) fn require_dictionary_strategy(pipeline: &Pipeline) -> Result<()> {
    let is_embedded =
        |config: &ScopedConfig| config.get(Scope::Default, STRATEGY) == Some("embedded");
    let is_embedded = match pipeline.config_if_read() {
        Some(config) => is_embedded(config),
        // Every request for a script asks, so the processes of one second share an answer.
        None => {
            let second = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
            let in_files = pipeline
                .shop
                .config()?
                .text_at(&format!("system/default/{STRATEGY}"));
            let read = |_: &mut _| pipeline.config().map(is_embedded);
            *pipeline
                .shop
                .memo("translate-strategy", (second, in_files), read)?
        }
    };
    match is_embedded {
        true => Err(Error::unsure(format!(
            "{STRATEGY} is `embedded`, and Portico only has `dictionary`"
        ))),
        false => Ok(()),
    }
}

pub(super) fn dictionary(package: &Package) -> Result<Vec<u8>> {
    let phrases = phrases(package.pipeline, package.area())?;
    let keys: Vec<String> = phrases
        .iter()
        .map(|phrase| phrases::unescape(phrase))
        .collect();
    let translations = Translations::load(package, &keys)?;
    let mut entries = Vec::new();
    for (phrase, key) in phrases.iter().zip(&keys) {
        let text = translations.get(key)?.unwrap_or(phrase);
        let formatted = text.contains('{').then(|| message::format(text)).flatten();
        let text = formatted.unwrap_or_else(|| text.to_owned());
        let is_same_number = number(phrase).is_some_and(|value| number(&text) == Some(value));
        if text != *phrase && !is_same_number {
            entries.push((phrase.as_str(), text));
        }
    }
    order_numbers(&mut entries);
    Ok(match entries.is_empty() {
        true => b"[]".into(),
        false => text::json_object(entries, Slashes::Escaped).into_bytes(),
    })
}

/// PHP compares two strings that look like numbers as numbers.
fn number(text: &str) -> Option<f64> {
    let value: f64 = text.trim_ascii().parse().ok()?;
    value.is_finite().then_some(value)
}

/// Turns an order by bytes into that of PHP's `ksort`.
fn order_numbers(entries: &mut [(&str, String)]) {
    for run in entries.chunk_by_mut(|a, b| number(a.0).is_some() && number(b.0).is_some()) {
        run.sort_by(|a, b| {
            let [a, b] = [a, b].map(|entry| number(entry.0).unwrap_or_default());
            a.total_cmp(&b)
        });
    }
}
