//! Commands that people expect and Portico lacks. The nearest spelling may be the opposite in meaning.

use clap::error::{ContextKind, ContextValue, Error};

/// Words, and what to run for any of them. Magento's own commands have a colon.
const MEANT: [(&[&str], &str); 3] = [
    (
        &["install", "setup", "init", "start"],
        "to switch a shop over, run 'portico enable'",
    ),
    (
        &["uninstall", "remove", "stop"],
        "to switch a shop back, run 'portico disable'",
    ),
    (
        &["flush", "clean", "clear", "cache:flush", "cache:clean"],
        "to drop all cached pages, run 'portico cache purge --all'",
    ),
];

pub(super) fn with_advice(mut error: Error) -> Error {
    let Some(ContextValue::String(typed)) = error.get(ContextKind::InvalidSubcommand) else {
        return error;
    };
    if let Some((_, advice)) = MEANT
        .iter()
        .find(|(words, _)| words.contains(&typed.as_str()))
    {
        error.remove(ContextKind::SuggestedSubcommand);
        error.insert(
            ContextKind::Suggested,
            ContextValue::StyledStrs(vec![advice.into()]),
        );
    }
    error
}
