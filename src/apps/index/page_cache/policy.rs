//! What the shop's config and its release say about the page cache.

use std::collections::BTreeSet;

use regex::Regex;
use serde::{Deserialize, Serialize};

use super::digest::{Digest, Parts};
use super::kept_apart::KeptApart;
use crate::error::Result;
use crate::files::text;
use crate::shop::{Rows, Scope, ScopedConfig, Shop};

pub(crate) const APPLICATION: &str = "system/full_page_cache/caching_application";

/// The values of [`APPLICATION`].
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Application {
    BuiltIn,
    Varnish,
    /// Such as Fastly, which gets purges in a way of its own.
    Other,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Policy {
    /// The header by which a proxy says that the visitor uses HTTPS.
    pub(super) offloader_header: String,
    pub(super) application: Option<Application>,
    /// Each store's design exceptions, as they are stored.
    pub(super) design_exceptions: Vec<String>,
    /// The hosts of the base URLs.
    pub(super) hosts: Vec<String>,
    /// Stands for all the config in the database.
    pub(super) rows: Digest,
    /// The expressions by which the release takes marketing parameters out of a URL.
    pub(super) marketing: Vec<String>,
    /// As `portico cache enable` left them.
    pub(super) kept_apart: KeptApart,
}

impl Application {
    pub(super) fn of(value: &str) -> Self {
        match value.trim() {
            "1" => Self::BuiltIn,
            "2" => Self::Varnish,
            _ => Self::Other,
        }
    }
}

impl Policy {
    pub(super) fn read(shop: &Shop) -> Result<Self> {
        let config = shop.scoped_config_with(Rows::Fresh)?;
        let application = config.get(Scope::Default, APPLICATION);
        let offloader_header = config.get(Scope::Default, "web/secure/offloader_header");
        let exceptions = of_each_scope(&config, "design/theme/ua_regexp");
        let mut rows = Parts::default();
        for (key, value) in config.rows() {
            rows.add(key.as_bytes())
                .add(value.unwrap_or("\0").as_bytes());
        }
        Ok(Self {
            offloader_header: offloader_header
                .unwrap_or("X-Forwarded-Proto")
                .trim()
                .into(),
            application: application.map(Application::of),
            design_exceptions: (exceptions.into_iter())
                .filter(|rules| !matches!(*rules, "" | "[]" | "{}" | "a:0:{}"))
                .map(String::from)
                .collect(),
            hosts: Self::hosts_in(&config),
            rows: rows.digest(),
            marketing: marketing_patterns(shop)?,
            kept_apart: KeptApart::recorded(shop)?,
        })
    }

    pub(super) fn hosts_in(config: &ScopedConfig) -> Vec<String> {
        let paths = ["web/unsecure/base_url", "web/secure/base_url"];
        let urls = paths.iter().flat_map(|path| of_each_scope(config, path));
        urls.filter_map(|url| Some(url.split('/').nth(2)?.to_owned()))
            .collect()
    }

    /// One that does not compile is left out, which at worst leaves a page to PHP.
    pub(super) fn compile_marketing(&self) -> Vec<Regex> {
        let compile = |pattern: &String| Regex::new(pattern).ok();
        self.marketing.iter().filter_map(compile).collect()
    }
}

fn of_each_scope<'a>(config: &'a ScopedConfig, path: &str) -> BTreeSet<&'a str> {
    let values = config.scopes().filter_map(|scope| config.get(scope, path));
    values.map(str::trim).collect()
}

/// The list differs from release to release, so it is read from the shop's own source.
fn marketing_patterns(shop: &Shop) -> Result<Vec<String>> {
    let components = shop.components()?;
    let Some(framework) = components.library("magento/framework") else {
        return Ok(Vec::new());
    };
    let source = text::read(&framework.path.join("App/PageCache/Identifier.php"))?;
    Ok(patterns_in(&source.unwrap_or_default()))
}

fn patterns_in(source: &str) -> Vec<String> {
    let pattern = |line: &str| {
        let rest = line.trim().strip_prefix("'/&?")?;
        let body = rest.trim_end_matches(',').strip_suffix("/'")?;
        Some(format!(
            "&?{}",
            body.replace(r"\\=", "=").replace(r"\=", "=")
        ))
    };
    source.lines().filter_map(pattern).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_are_read_from_a_list_in_the_source() {
        let source =
            "return [\r\n  '/&?ad\\=[^&]+/',\r\n  // '/&?off=/',\n  '/&?x_(.*?)\\=[^&]+/'\n];";
        assert_eq!(patterns_in(source), ["&?ad=[^&]+", "&?x_(.*?)=[^&]+"]);
    }
}
