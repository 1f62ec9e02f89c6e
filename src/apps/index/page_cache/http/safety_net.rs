//! Keeps pages whole on a shop that has lost the setting `http_cache`, as when a deploy has written
//! its own `env.php`, while Magento still answers for Varnish. Nothing is cached: no purge arrives.

use std::sync::Arc;

use super::fetch::origin::Fetched;
use super::store::headers::{self, CacheControl};
use super::{guard, purge, renew_page, respond};
use crate::apps::index::page_cache::kept_apart::SWITCH_FLAG;
use crate::apps::index::page_cache::policy::{APPLICATION, Application};
use crate::apps::index::page_cache::status::wants_status;
use crate::bootstrap::{Bootstrap, probe};
use crate::error::Result;
use crate::http::Response;
use crate::shop::{Scope, Shop};
use crate::sync::Recent;

/// Whether Magento's answers for Varnish are ours to finish.
struct IsNeeded(bool);

/// PHP's `response`, with its ESI filled in and its headers fit for a browser if nobody else will.
pub(crate) fn make_whole(bootstrap: &Bootstrap, response: Response) -> Result<Response> {
    if response.header(headers::TAGS).is_none() || probe::is_behind_varnish(bootstrap.request()) {
        return Ok(response);
    }
    let shop = bootstrap.shop()?;
    let read = |_| Ok(Arc::new(IsNeeded(is_needed(shop))));
    if !shop.state::<Recent<IsNeeded>>().get(read)?.0 {
        return Ok(response);
    }
    // Our own commands ask the web server itself, also where Varnish stands in front of it.
    if !wants_status(bootstrap) && CacheControl::of(&response).is_for_shared_caches() {
        let message = "no page is cached: Magento is set to Varnish, but none is in front, and \
                       `http_cache` is off. Run `portico cache enable` or `portico cache disable`";
        shop.log_once(log::Level::Error, message);
    }
    respond::fetched(bootstrap, Fetched::of(response), renew_page)
}

/// Whether Portico has ever been this shop's HTTP cache. Any other shop's pages are left alone.
pub(crate) fn was_ever_enabled(shop: &Shop) -> bool {
    guard::is_there(shop.root())
        || purge::has_journal(shop)
        || shop.flag(SWITCH_FLAG).is_ok_and(|record| record.is_some())
}

/// Magento's cached config may still say Varnish when the database no longer does.
fn is_needed(shop: &Shop) -> bool {
    let is_for_another_cache = shop.scoped_config().is_ok_and(|config| {
        config.get(Scope::Default, APPLICATION).map(Application::of) == Some(Application::Other)
    });
    !is_for_another_cache && was_ever_enabled(shop)
}
