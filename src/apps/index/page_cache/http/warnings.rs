//! What an operator should know about `http_cache` on their shop.

use super::guard::GUARD_FILE;
use super::settings::{Settings, is_on};
use crate::shop::Shop;

/// Each problem, and what to do about it.
pub(crate) fn warnings(shop: &Shop) -> Vec<(String, String)> {
    let mut warnings = Vec::new();
    let Some(_settings) = Settings::of(shop).ok().filter(|_| is_on(shop)) else {
        return warnings;
    };
    if !shop.root().join(GUARD_FILE).exists() {
        warnings.push((
            format!("{GUARD_FILE} is missing, so while Portico is down, pages have ESI tags"),
            "run `portico cache enable`, and add the file to the shop's repository".into(),
        ));
    }
    warnings
}
