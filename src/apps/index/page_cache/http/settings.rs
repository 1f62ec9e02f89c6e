//! The settings of `http_cache`, checked once for each shop.

use super::clock::{Micros, SECOND};
use crate::error::{Error, Result};
use crate::shop::Shop;

/// Those of Magento's VCL in any release, and other common ones. `origin` is left out, because
/// shops filter products by it.
const MARKETING_PARAMETERS: &str = "utm_* mc_* _bta_* mtm_* pk_* hsa_* gclid gclsrc gad_source \
    gad_campaignid gbraid wbraid dclid srsltid _ga _gl _ke _kx _hsenc _hsmi fbclid msclkid ttclid \
    twclid igshid yclid epik li_fat_id mkt_tok zanpid cx ie cof siteurl";

/// In the setting's list, this word stands for all of the above.
const DEFAULTS: &str = "default";

const MAX_PAUSE_SECONDS: f64 = 10.0;

#[derive(Default)]
pub(super) struct Settings {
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
    shop.settings().flag("http_cache", false).unwrap_or(true)
}

impl Settings {
    pub(super) fn of(shop: &Shop) -> Result<Self> {
        let settings = shop.settings();
        let list = |name| Vec::from_iter(settings.list(name).map(String::from));
        let headers = |name| settings.list(name).map(variable_of).collect();
        let mut ignored_parameters = list("http_cache_ignored_parameters");
        if ignored_parameters.is_empty() || ignored_parameters.iter().any(|it| it == DEFAULTS) {
            ignored_parameters.retain(|name| name != DEFAULTS);
            ignored_parameters.extend(MARKETING_PARAMETERS.split(' ').map(String::from));
        }
        let pause = settings.number("http_cache_purge_pause", 8.0)?;
        if !(0.0..=MAX_PAUSE_SECONDS).contains(&pause) {
            let problem = format!("is {pause}, but must be from 0 to {MAX_PAUSE_SECONDS} seconds");
            return Err(Error::new(format!(
                "the setting `http_cache_purge_pause` {problem}"
            )));
        }
        Ok(Self {
            ignored_parameters,
            vary_cookies: list("http_cache_vary_cookies"),
            pass_cookies: list("http_cache_pass_cookies"),
            vary_headers: headers("http_cache_vary_headers"),
            pass_headers: headers("http_cache_pass_headers"),
            pause: (pause * SECOND as f64) as Micros,
            grace: Micros::from(settings.number::<u32>("http_cache_grace", 300)?) * SECOND,
            refresh: settings.number::<u16>("http_cache_refresh", 0)?.into(),
        })
    }

    /// A whole name counts, or its start where the list has a `*`.
    pub(super) fn ignores(&self, parameter: &[u8]) -> bool {
        (self.ignored_parameters.iter()).any(|name| match name.strip_suffix('*') {
            Some(start) => parameter.starts_with(start.as_bytes()),
            None => parameter == name.as_bytes(),
        })
    }
}

/// The server variable that holds a request header.
pub(super) fn variable_of(header: &str) -> String {
    format!("HTTP_{}", header.to_ascii_uppercase().replace('-', "_"))
}
