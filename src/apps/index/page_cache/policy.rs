//! What the shop's config and its release say about the page cache.

use regex::Regex;
use serde::{Deserialize, Serialize};

use super::verdict::Reason;
use crate::error::Result;
use crate::files::text;
use crate::shop::{Rows, Scope, Shop};

/// The value of `system/full_page_cache/caching_application` for Magento's own cache.
const BUILT_IN: &str = "1";

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Policy {
    /// The header by which a proxy says that the visitor uses HTTPS.
    pub(super) offloader_header: String,
    pub(super) outside_cache: bool,
    pub(super) design_exception: bool,
    /// The expressions by which the release takes marketing parameters out of a URL.
    pub(super) marketing: Vec<String>,
}

impl Policy {
    pub(super) fn read(shop: &Shop) -> Result<Self> {
        let config = shop.scoped_config_with(Rows::Fresh)?;
        let application = config.get(Scope::Default, "system/full_page_cache/caching_application");
        let offloader_header = config.get(Scope::Default, "web/secure/offloader_header");
        let has_rules = |scope| {
            let rules = config.get(scope, "design/theme/ua_regexp").map(str::trim);
            !matches!(rules, None | Some("" | "[]" | "{}" | "a:0:{}"))
        };
        Ok(Self {
            offloader_header: offloader_header
                .unwrap_or("X-Forwarded-Proto")
                .trim()
                .into(),
            outside_cache: application.is_some_and(|value| value.trim() != BUILT_IN),
            design_exception: config.scopes().any(has_rules),
            marketing: marketing_patterns(shop)?,
        })
    }

    pub(super) fn check(&self) -> Result<(), Reason> {
        if self.outside_cache {
            Err(Reason::OutsideCache)
        } else if self.design_exception {
            Err(Reason::DesignException)
        } else {
            Ok(())
        }
    }

    /// One that does not compile is left out, which at worst leaves a page to PHP.
    pub(super) fn compile_marketing(&self) -> Vec<Regex> {
        let compile = |pattern: &String| Regex::new(pattern).ok();
        self.marketing.iter().filter_map(compile).collect()
    }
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
