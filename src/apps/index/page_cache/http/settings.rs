//! The settings of `http_cache` in the units that the cache works in. A mistake in any of them
//! fails all.

use super::clock::{self, Micros};
use crate::error::Result;
use crate::shop::{Settings, Shop};

#[derive(Default)]
pub(super) struct CacheSettings {
    ignored_parameters: Vec<String>,
    pub(super) vary_cookies: Vec<String>,
    pub(super) pass_cookies: Vec<String>,
    /// As server variables.
    pub(super) vary_headers: Vec<String>,
    pub(super) pass_headers: Vec<String>,
    /// How long after a purge its pages are not kept.
    pub(super) pause: Micros,
    /// How long an expired page is served while it is refreshed.
    pub(super) grace: Micros,
    /// How many popular pages a daemon renders again after a purge.
    pub(super) refresh: usize,
}

/// A mistyped value counts as on, since ESI tags must then be filled in for sure.
pub(in super::super) fn is_on(shop: &Shop) -> bool {
    shop.settings().http_cache.get().unwrap_or(true)
}

impl CacheSettings {
    pub(super) fn of(settings: &Settings) -> Result<Self> {
        let variables = |headers: &[String]| headers.iter().map(|it| variable_of(it)).collect();
        Ok(Self {
            ignored_parameters: settings.http_cache_ignored_parameters.clone(),
            vary_cookies: settings.http_cache_vary_cookies.clone(),
            pass_cookies: settings.http_cache_pass_cookies.clone(),
            vary_headers: variables(&settings.http_cache_vary_headers),
            pass_headers: variables(&settings.http_cache_pass_headers),
            pause: clock::of(settings.http_cache_purge_pause.get()?),
            grace: clock::of(settings.http_cache_grace.get()?),
            refresh: settings.http_cache_refresh.get()?.into(),
        })
    }

    pub(super) fn ignores(&self, parameter: &[u8]) -> bool {
        Settings::lists_parameter(&self.ignored_parameters, parameter)
    }
}

/// The server variable that holds a request header.
pub(super) fn variable_of(header: &str) -> String {
    format!("HTTP_{}", header.to_ascii_uppercase().replace('-', "_"))
}
