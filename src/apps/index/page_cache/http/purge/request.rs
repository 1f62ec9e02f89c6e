//! Answers Magento's `PURGE` requests.

use std::net::IpAddr;

use super::super::clock;
use super::super::key::url;
use super::super::settings::{CacheSettings, is_on};
use super::journal::Journal;
use super::pattern::{Expression, Pattern};
use super::record::{Kind, Record, Source};
use crate::bootstrap::{Bootstrap, probe};
use crate::error::{Context, Result};
use crate::http::{Request, Response};
use crate::shop::Shop;

/// Behind a proxy on this machine every visitor has the loopback address, and one of these.
const OF_A_PROXY: [&str; 10] = [
    "HTTP_FORWARDED",
    "HTTP_VIA",
    "HTTP_X_FORWARDED_FOR",
    "HTTP_X_FORWARDED_HOST",
    "HTTP_X_FORWARDED_PROTO",
    "HTTP_X_REAL_IP",
    "HTTP_X_VARNISH",
    "HTTP_CLIENT_IP",
    "HTTP_TRUE_CLIENT_IP",
    "HTTP_CF_CONNECTING_IP",
];

/// The only tag that a config save purges, before its commit. Any page may show the change.
const STORE_CONFIG: &str = "gql_store_config";

/// `None` unless this is a `PURGE`, and `http_cache` is on.
pub(crate) fn answer_purge(bootstrap: &Bootstrap) -> Option<Response> {
    let request = bootstrap.request();
    let shop = (request.method() == "PURGE").then(|| bootstrap.shop().ok())??;
    is_on(shop).then(|| respond(shop, request).never_cached())
}

fn respond(shop: &Shop, request: &Request) -> Response {
    if let Err(why) = check_sender(shop, request) {
        shop.log_once(log::Level::Warn, &format!("a purge was refused: {why}"));
        return Response::text(405, format!("Refused: {why}.\n"));
    }
    if let Some(response) = probe::answer_to_purge(shop, request) {
        return response;
    }
    let purges = match asked_for(shop, request) {
        Ok(purges) => purges,
        Err(error) => return Response::text(400, format!("Refused: {error}.\n")),
    };
    let time = clock::now();
    let records = Vec::from_iter(purges.iter().map(|(kind, text)| Record {
        time,
        source: Source::Request,
        kind: *kind,
        text,
    }));
    match Journal::lock(shop).and_then(|journal| journal.append(&records)) {
        Ok(()) if purges[0].0 == Kind::All => Response::text(200, "Purged every page.\n"),
        Ok(()) => Response::text(200, "Purged.\n"),
        Err(error) => {
            log::error!("a purge cannot be noted, so no cached page is served: {error}");
            Response::text(500, "The purge cannot be noted. The log has the details.\n")
        }
    }
}

fn check_sender(shop: &Shop, request: &Request) -> Result<(), &'static str> {
    if OF_A_PROXY
        .iter()
        .any(|name| request.var(name).is_some_and(|it| !it.is_empty()))
    {
        return Err("it came through a proxy");
    }
    let address = |name| {
        Some(
            request
                .text_var(name)?
                .parse::<IpAddr>()
                .ok()?
                .to_canonical(),
        )
    };
    let is_allowed = address("REMOTE_ADDR").is_some_and(|sender| {
        sender.is_loopback()
            || Some(sender) == address("SERVER_ADDR")
            || shop.settings().http_cache_purge_from.contains(sender)
    });
    is_allowed
        .then_some(())
        .ok_or("its address is not this server's, and not in http_cache_purge_from")
}

/// At least one purge.
fn asked_for(shop: &Shop, request: &Request) -> Result<Vec<(Kind, String)>> {
    let everything = vec![(Kind::All, String::new())];
    let pattern = request.var("HTTP_X_MAGENTO_TAGS_PATTERN");
    let Some(pattern) = pattern.filter(|pattern| !pattern.trim_ascii().is_empty()) else {
        // Magento's VCL drops the pages of that pool. We keep no pools apart, so all go.
        if request.text_var("HTTP_X_POOL").is_some() {
            return Ok(everything);
        }
        let url = (request.text_var("HTTP_X_PORTICO_PURGE_URL"))
            .context(|| "a purge needs X-Magento-Tags-Pattern or X-Portico-Purge-Url")?;
        return Ok(vec![(
            Kind::Url,
            url::label(url, &CacheSettings::of(shop.settings())?)?,
        )]);
    };
    let pattern = String::from_utf8_lossy(pattern);
    let Pattern::Some { tags, expression } = Pattern::parse(&pattern) else {
        return Ok(everything);
    };
    let is_unusable = |text: &String| Expression::compile(text).is_none();
    if expression.iter().any(is_unusable) || tags.iter().any(|tag| tag.starts_with(STORE_CONFIG)) {
        return Ok(everything);
    }
    let is_soft = shop.settings().http_cache_soft_purge.get().unwrap_or(false)
        || request
            .text_var("HTTP_X_MAGENTO_PURGE_SOFT")
            .is_some_and(|it| it != "0");
    let kind = if is_soft { Kind::SoftTags } else { Kind::Tags };
    let tags = (!tags.is_empty()).then(|| (kind, tags.join(",")));
    let expression = expression.map(|text| (Kind::Expression, text));
    Ok(tags.into_iter().chain(expression).collect())
}
