//! Whether the shop's databases and caches answer, and what may go wrong with `http_cache`.

use super::findings::Findings;
use crate::apps::index::page_cache::{self, guard};
use crate::cli::cache::health;
use crate::error::{ErrorKind, Result};
use crate::php::Value;
use crate::shop::Shop;
use crate::shop::cache::Cache;

pub(super) fn check(shop: &Shop, findings: &mut Findings) {
    for (problem, advice) in page_cache::warnings(shop) {
        findings.warn(problem, advice);
    }
    check_guard(shop, findings);
    let connections = shop
        .config()
        .ok()
        .and_then(|config| config.at("db/connection"));
    let mut lines = Vec::new();
    for (name, entry) in connections.into_iter().flat_map(Value::entries) {
        let state = state_of(database(shop, name), "db/connection", findings);
        let database = entry.text_at("dbname").unwrap_or_default();
        let host = entry.text_at("host").map(|host| format!(" on {host}"));
        lines.push(format!(
            "{name}: {database}{}, {state}",
            host.unwrap_or_default()
        ));
    }
    findings.fact(
        "database",
        if lines.is_empty() {
            "none".into()
        } else {
            lines.join("\n")
        },
    );

    for (fact, cache_type) in [("cache", "config"), ("page_cache", "full_page")] {
        let state = state_of(cache(shop, cache_type), "cache/frontend", findings);
        findings.fact(fact, state);
    }
}

fn check_guard(shop: &Shop, findings: &mut Findings) {
    if !page_cache::is_http_cache(shop) {
        return;
    }
    if let Some((what, fix)) = health::of_guard(shop) {
        findings.broken(what, fix);
    } else if !guard::is_current(shop.root()) {
        let fix = "let the shop's user write app/code/Portico, run `portico cache enable`, and add \
                   the file to the shop's repository";
        findings.warn(format!("{} is not this release's guard", guard::FILE), fix);
    }
}

fn database(shop: &Shop, name: &str) -> Result<String> {
    if let Some(database) = shop.database(name)? {
        database.query("SELECT 1", &[])?;
    }
    Ok("answers".into())
}

fn cache(shop: &Shop, cache_type: &str) -> Result<String> {
    match Cache::of_type_in_any_format(shop, cache_type) {
        Ok(cache) => cache.ping().map(|()| cache.to_string()),
        Err(error) if error.kind() == ErrorKind::Unsure => Ok(format!("left to PHP: {error}")),
        Err(error) => Err(error),
    }
}

/// `key` is the part of `env.php` that describes the service.
fn state_of(asked: Result<String>, key: &str, findings: &mut Findings) -> String {
    asked.unwrap_or_else(|error| {
        let advice = format!(
            "start that server, or correct {key} in env.php. Until then PHP answers what needs it"
        );
        findings.broken(error, advice);
        "does not answer".into()
    })
}
