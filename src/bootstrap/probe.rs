//! Tells `portico status`, `enable` and `doctor`, through the web server, that Portico answers.

use std::os::unix::fs::MetadataExt;

use sha2::{Digest, Sha256};

use super::Bootstrap;
use super::handover::backend_of;
use crate::gateway::lifetime;
use crate::http::{Request, Response};
use crate::shop::Shop;

/// A probe has this in its URL. So no careless CDN can be made to keep our answer as a page.
pub(crate) const URL_MARK: &str = "portico-probe";
/// A probe has this header, with any value.
pub(crate) const REQUEST_HEADER: &str = "X-Portico-Probe";
const REQUEST_VARIABLE: &str = "HTTP_X_PORTICO_PROBE";
/// `daemon`, `fastcgi` or `cgi`.
pub(crate) const WAY_HEADER: &str = "X-Portico";
/// `ok` or `down`.
pub(crate) const PHP_HEADER: &str = "X-Portico-Php";
/// What [`fingerprint`] gives for the probe's value.
pub(crate) const SHOP_HEADER: &str = "X-Portico-Shop";
/// `varnish` or `none`: what the probe has passed on its way. The guard sends it too.
pub(crate) const FRONT_HEADER: &str = "X-Portico-Front";

/// Varnish sends the first with every request, and other caches that fill in ESI the second.
const OF_VARNISH: [&str; 2] = ["HTTP_X_VARNISH", "HTTP_SURROGATE_CAPABILITY"];

pub(crate) fn is_behind_varnish(request: &Request) -> bool {
    (OF_VARNISH.iter()).any(|name| request.var(name).is_some_and(|it| !it.is_empty()))
}

/// The answer to a `PURGE` that is only a probe, and drops nothing.
pub(crate) fn answer_to_purge(shop: &Shop, request: &Request) -> Option<Response> {
    let salt = request.var(REQUEST_VARIABLE)?;
    Some(
        Response::text(200, "Portico answers.\n").with_header(SHOP_HEADER, fingerprint(shop, salt)),
    )
}

/// Tells a shop from its copies, and tells a stranger nothing.
pub(crate) fn fingerprint(shop: &Shop, salt: &[u8]) -> String {
    let key = shop
        .config()
        .ok()
        .and_then(|config| config.text_at("crypt/key"));
    let inode = shop.root().metadata().map_or(0, |root| root.ino());
    let digest = Sha256::new()
        .chain_update(Sha256::digest(salt))
        .chain_update(inode.to_be_bytes())
        .chain_update(key.unwrap_or_default().as_bytes());
    hex::encode(&digest.finalize()[..8])
}

/// The value of a probe's header. `None` for any other request.
pub(super) fn salt(request: &Request) -> Option<&[u8]> {
    let salt = request.var(REQUEST_VARIABLE)?;
    memchr::memmem::find(request.uri(), URL_MARK.as_bytes()).map(|_| salt)
}

impl Bootstrap {
    pub(super) fn answer_probe(&self) -> Option<Response> {
        let salt = salt(self.request())?;
        let shop = self.shop().ok()?;
        let way = match (self.is_proxy, lifetime::is_cgi()) {
            (true, _) => "daemon",
            (_, true) => "cgi",
            _ => "fastcgi",
        };
        let php = if self.reaches_php(shop) { "ok" } else { "down" };
        let front = if is_behind_varnish(self.request()) {
            "varnish"
        } else {
            "none"
        };
        let response = Response::text(200, "Portico answers.\n")
            .with_header(FRONT_HEADER, front)
            .with_header(WAY_HEADER, way)
            .with_header(PHP_HEADER, php)
            .with_header(SHOP_HEADER, fingerprint(shop, salt));
        Some(response.never_cached())
    }

    fn reaches_php(&self, shop: &Shop) -> bool {
        let answer = match (self.site(), backend_of(shop)) {
            (Ok(Some(site)), _) => site.ping(),
            (_, Ok(Some(backend))) => backend
                .permit()
                .and_then(|_permit| backend.ping().map(drop)),
            _ => return false,
        };
        answer.inspect_err(|error| log::warn!("{error}")).is_ok()
    }
}
