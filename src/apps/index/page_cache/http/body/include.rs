//! What an `<esi:include>` may ask for.

use serde::{Deserialize, Serialize};

use super::super::key::url::{self, Url};
use super::super::settings::CacheSettings;
use crate::apps::index::page_cache::visitor::{check_query, check_route};
use crate::http::Request;

/// It is always asked of this shop's PHP, with the visitor's host and scheme. Magento writes
/// `http://` even on a secure page.
#[derive(Serialize, Deserialize)]
pub(in super::super) struct Include {
    pub(in super::super) url: Url,
    pub(in super::super) may_be_cached: bool,
}

impl Include {
    /// `None` for a source that is not on the request's host, or one of the shop's `hosts`.
    pub(in super::super) fn of(
        source: &str,
        request: &Request,
        hosts: &[String],
        settings: &CacheSettings,
    ) -> Option<Self> {
        let own = hosts
            .iter()
            .map(String::as_str)
            .chain(request.text_var("HTTP_HOST"));
        let is_own = |(host, _): &(&str, &str)| {
            host.is_empty() || own.map(url::bare_host).any(|it| it == url::bare_host(host))
        };
        let Some((_, rest)) = url::split_host(source).filter(is_own) else {
            log::warn!("an ESI include is left out, as it is not of this shop: {source:?}");
            return None;
        };
        let url = Url::parse(rest, settings);
        let may_be_cached = check_route(url.path()).and(check_query(&url.query)).is_ok();
        Some(Self { url, may_be_cached })
    }
}
