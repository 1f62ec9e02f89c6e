//! What an operator should know about `http_cache` on their shop.

use super::settings::{CacheSettings, is_on};
use crate::shop::Shop;

/// Each problem, and what to do about it.
pub(crate) fn warnings(shop: &Shop) -> Vec<(String, String)> {
    match CacheSettings::of(shop.settings()) {
        Err(error) => return vec![(error.to_string(), "correct it in env.php".into())],
        Ok(_) if !is_on(shop) => return Vec::new(),
        Ok(_) => {}
    }
    let concerns = shop.code_of_hits(None).concerns.into_iter();
    Vec::from_iter(concerns.filter_map(|it| Some((it.to_string(), it.advice()?))))
}
