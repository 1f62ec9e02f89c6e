//! Portico's own settings, with their types and their defaults. They are read once for each state
//! of a shop's `env.php`. `docs/settings.md` says what each means, and a test holds it to this list.

mod reader;
#[cfg(test)]
mod tests;
mod written;

use std::time::Duration;

use super::address_list::AddressList;
use super::job::Job;
use reader::{Checked, Reader, Review};
pub(super) use written::{PREFIX, Written};

/// Those of Magento's VCL in any release, and other common ones. `origin` is left out, because
/// shops filter products by it.
const MARKETING_PARAMETERS: &str = "utm_* mc_* _bta_* mtm_* pk_* hsa_* gclid gclsrc gad_source \
    gad_campaignid gbraid wbraid dclid srsltid _ga _gl _ke _kx _hsenc _hsmi fbclid msclkid ttclid \
    twclid igshid yclid epik li_fat_id mkt_tok zanpid cx ie cof siteurl";

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub(crate) php: Option<String>,
    pub(crate) php_cli: Option<String>,
    /// Without it, [`Self::PHP_TIMEOUT`] counts, and a daemon waits as long as the web server does.
    pub(crate) php_timeout: Checked<Option<Duration>>,
    pub(crate) database_timeout: Checked<Duration>,
    pub(crate) trusted_proxies: AddressList,

    pub(crate) source_maps: Checked<bool>,
    pub(crate) media_placeholder: Checked<bool>,
    pub(crate) media_webp: Checked<bool>,

    pub(crate) page_cache: Checked<bool>,
    /// In MiB.
    pub(crate) page_cache_memory: Checked<u16>,
    /// In MiB.
    pub(crate) page_cache_disk: Checked<u16>,
    pub(crate) page_cache_compress: Checked<bool>,
    pub(crate) page_cache_wait: Checked<Duration>,
    pub(crate) page_cache_session_cookie: String,
    pub(crate) page_cache_unproved: Checked<bool>,

    pub(crate) http_cache: Checked<bool>,
    pub(crate) http_cache_ignored_parameters: Vec<String>,
    pub(crate) http_cache_vary_cookies: Vec<String>,
    pub(crate) http_cache_vary_headers: Vec<String>,
    pub(crate) http_cache_pass_cookies: Vec<String>,
    pub(crate) http_cache_pass_headers: Vec<String>,
    pub(crate) http_cache_purge_from: AddressList,
    pub(crate) http_cache_purge_pause: Checked<Duration>,
    pub(crate) http_cache_soft_purge: Checked<bool>,
    pub(crate) http_cache_grace: Checked<Duration>,
    pub(crate) http_cache_refresh: Checked<u16>,

    pub(crate) php_jobs: Vec<Job>,
    pub(crate) native_jobs: Vec<Job>,
    pub(crate) trusted_extensions: Vec<String>,

    pub(crate) review: Review,
}

impl Settings {
    /// Just under the 600 seconds that Magento's nginx config waits.
    pub(crate) const PHP_TIMEOUT: Duration = Duration::from_secs(590);

    pub(crate) fn ignores_parameter(&self, parameter: &[u8]) -> bool {
        Self::lists_parameter(&self.http_cache_ignored_parameters, parameter)
    }

    /// A whole name counts, or its start where the list has a `*`.
    pub(crate) fn lists_parameter(names: &[String], parameter: &[u8]) -> bool {
        names.iter().any(|name| match name.strip_suffix('*') {
            Some(start) => parameter.starts_with(start.as_bytes()),
            None => parameter == name.as_bytes(),
        })
    }

    pub(super) fn read(written: Written) -> Self {
        let mut read = Reader::new(written);
        Self {
            php: read.text("php"),
            php_cli: read.text("php_cli"),
            php_timeout: read.optional_timeout("php_timeout"),
            database_timeout: read.timeout("database_timeout", 5),
            trusted_proxies: read.addresses("trusted_proxies"),

            source_maps: read.switch("source_maps", false),
            media_placeholder: read.switch("media_placeholder", true),
            media_webp: read.switch("media_webp", false),

            page_cache: read.switch("page_cache", true),
            page_cache_memory: read.number("page_cache_memory", 128),
            page_cache_disk: read.number("page_cache_disk", 1024),
            page_cache_compress: read.switch("page_cache_compress", true),
            page_cache_wait: read.timeout("page_cache_wait", 10),
            page_cache_session_cookie: (read.text("page_cache_session_cookie"))
                .unwrap_or_else(|| "PHPSESSID".into()),
            page_cache_unproved: read.switch("page_cache_unproved", true),

            http_cache: read.switch("http_cache", false),
            http_cache_ignored_parameters: with_marketing_parameters(
                read.list("http_cache_ignored_parameters"),
            ),
            http_cache_vary_cookies: read.list("http_cache_vary_cookies"),
            http_cache_vary_headers: read.list("http_cache_vary_headers"),
            http_cache_pass_cookies: read.list("http_cache_pass_cookies"),
            http_cache_pass_headers: read.list("http_cache_pass_headers"),
            http_cache_purge_from: read.addresses("http_cache_purge_from"),
            http_cache_purge_pause: read.seconds_up_to("http_cache_purge_pause", 8, 10),
            http_cache_soft_purge: read.switch("http_cache_soft_purge", false),
            http_cache_grace: read.seconds_up_to("http_cache_grace", 300, u32::MAX),
            http_cache_refresh: read.number("http_cache_refresh", 0),

            php_jobs: read.jobs("php_jobs"),
            native_jobs: read.jobs("native_jobs"),
            trusted_extensions: read.list("trusted_extensions"),

            review: read.finish(),
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::read(Written::default())
    }
}

/// The word `default` stands for them, and so does an empty list.
fn with_marketing_parameters(mut names: Vec<String>) -> Vec<String> {
    if names.is_empty() || names.iter().any(|name| name == "default") {
        names.retain(|name| name != "default");
        names.extend(MARKETING_PARAMETERS.split(' ').map(String::from));
    }
    names
}
