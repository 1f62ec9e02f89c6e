//! What an operator should know about `http_cache` on their shop.

use super::settings::{CacheSettings, is_on};
use crate::shop::{Change, Part, Shop};

const USER_AGENT: &str = "HTTP_USER_AGENT";

/// Each problem, and what to do about it.
pub(crate) fn warnings(shop: &Shop) -> Vec<(String, String)> {
    let settings = match CacheSettings::of(shop.settings()) {
        Err(error) => return vec![(error.to_string(), "correct it in env.php".into())],
        Ok(_) if !is_on(shop) => return Vec::new(),
        Ok(settings) => settings,
    };
    let parts = [Part::Pages, Part::PageKey, Part::PageSending];
    let changes = parts.into_iter().flat_map(|part| shop.changes_in(part));
    Vec::from_iter(changes.filter_map(|change| {
        skipped_script(&change).or_else(|| unseen_variation(&change, &settings))
    }))
}

/// A prepended script is often a firewall, which no setting makes up for.
fn skipped_script(change: &Change) -> Option<(String, String)> {
    change.author.starts_with("pub/.").then(|| {
        (
            format!("{change}, and a hit of http_cache skips that file"),
            format!(
                "if it must see every request, run `portico cache disable`; \
                 if not, add {} to trusted_extensions",
                change.author
            ),
        )
    })
}

/// No PHP runs for a hit, so a first visit gets the page that others got.
fn unseen_variation(change: &Change, settings: &CacheSettings) -> Option<(String, String)> {
    let headers = || settings.vary_headers.iter().chain(&settings.pass_headers);
    let browser = change.varies_by.browser && headers().all(|name| name != USER_AGENT);
    let country = change.varies_by.country && headers().all(|name| name == USER_AGENT);
    let (by, example) = match (browser, country) {
        (true, true) => ("browser or country", "User-Agent or CF-IPCountry"),
        (true, false) => ("browser", "User-Agent"),
        (false, true) => ("country", "CF-IPCountry"),
        (false, false) => return None,
    };
    Some((
        format!("pages may differ by {by}, which http_cache does not see: {change}"),
        format!(
            "name the header that decides, such as {example}, in http_cache_vary_headers; \
             if pages do not differ, add {}:page_cache to trusted_extensions",
            change.author
        ),
    ))
}
