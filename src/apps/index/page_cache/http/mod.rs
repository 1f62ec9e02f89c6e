//! Takes Varnish's place, by Magento's contract with an outside cache: `Cache-Control`,
//! `X-Magento-Tags`, `X-Magento-Vary`, ESI and `PURGE`.
//!
//! | step | where |
//! |---|---|
//! | check, key | `key` |
//! | lookup, lock | `exchange`, which checks an entry against the `epoch` and the `purge` journal |
//! | fetch | `fetch`; in the background, `refresh` |
//! | store | `store` |
//! | respond | `respond`, with the pieces of `body` |
//!
//! `guard` covers the requests that reach PHP by another way, and `safety_net` those of a shop
//! that has lost the setting.

mod body;
mod cache;
mod clock;
mod epoch;
mod exchange;
mod fetch;
#[cfg(feature = "fuzzing")]
pub(crate) mod fuzz;
pub(crate) mod guard;
mod key;
mod popular;
mod purge;
mod refresh;
mod respond;
mod safety_net;
mod settings;
mod store;
mod warnings;
mod watched;

use std::time::Duration;

use self::cache::HttpCache;
pub(super) use self::cache::diagnose;
use self::exchange::{Exchange, Page};
use self::fetch::origin::Origin;
use self::key::url::Url;
pub(crate) use self::purge::{Purge, answer_purge, pause_left, purge, purges_received};
pub(crate) use self::respond::LEFT_OUT_HEADER;
pub(crate) use self::safety_net::{make_whole, was_ever_enabled};
pub(super) use self::settings::is_on;
use self::store::headers;
use self::store::storable::Contract;
pub(crate) use self::warnings::warnings;
use super::status::{Answer, CacheStatus, Declined, NoCacheReason};
use super::visitor;
use crate::bootstrap::Bootstrap;
use crate::error::Result;
use crate::http::Response;
use crate::shop::Area;

pub(super) fn answer(bootstrap: &Bootstrap, area: &Area) -> Result<Answer, Declined> {
    let contract = match area {
        _ if bootstrap.shop()?.settings().php.is_none() => {
            return Err(NoCacheReason::NoPhp.into());
        }
        Area::Frontend => Contract::Storefront,
        Area::Graphql => Contract::Graphql,
        _ => return Err(NoCacheReason::Area.into()),
    };
    if refresh::is_this_process() {
        renew(bootstrap, contract);
        return Ok(Answer::new(CacheStatus::Miss, Ok(Some(Response::new(204)))));
    }
    Ok(run(bootstrap, contract, Origin::Php))
}

/// The same for a page that `render` makes.
pub(super) fn answer_with(bootstrap: &Bootstrap, render: &dyn Fn() -> Result<Response>) -> Answer {
    run(bootstrap, Contract::Storefront, Origin::Controller(render))
}

fn run(bootstrap: &Bootstrap, contract: Contract, origin: Origin) -> Answer {
    let answer = match check(bootstrap, contract) {
        Ok((exchange, url)) => through_cache(&exchange, &url, origin),
        Err(declined) => Ok(pass(bootstrap, declined.logged(bootstrap), origin)),
    };
    let failed = |error| Answer::new(CacheStatus::Pass(NoCacheReason::NoAnswer), Err(error));
    let mut answer = answer.unwrap_or_else(failed);
    // Magento's VCL sends this, and operators' tools look for it.
    let word = match answer.status {
        CacheStatus::Miss | CacheStatus::Pass(NoCacheReason::JustPurged) => "MISS",
        CacheStatus::Pass(_) => "UNCACHEABLE",
        _ => "HIT",
    };
    if let Ok(Some(response)) = &mut answer.response {
        response.headers.push((headers::DEBUG.into(), word.into()));
    }
    answer
}

fn check(bootstrap: &Bootstrap, contract: Contract) -> Result<(Exchange<'_>, Url), Declined> {
    let request = bootstrap.request();
    // First, so that any request puts the guard in place.
    HttpCache::of(bootstrap)?;
    match contract {
        _ if bootstrap.is_profiling() => return Err(NoCacheReason::Profiler.into()),
        Contract::Storefront => visitor::check_url(request)?,
        Contract::Graphql => visitor::check_query(request.query_string())?,
    }
    let refresh = match contract {
        Contract::Storefront => renew_page,
        Contract::Graphql => |bootstrap: &Bootstrap| renew(bootstrap, Contract::Graphql),
    };
    let exchange = Exchange::begin(bootstrap, contract, refresh)?;
    let url = Url::of(request, &exchange.cache.settings);
    Ok((exchange, url))
}

fn through_cache(exchange: &Exchange, url: &Url, origin: Origin) -> Result<Answer> {
    Ok(match exchange.get(url, origin)? {
        (status, Page::Stored(entry)) => {
            if matches!(origin, Origin::Php) {
                exchange.count_hit(url)?;
            }
            Answer {
                saved: Some(Duration::from_micros(entry.took)),
                ..Answer::new(status, respond::stored(exchange, &entry).map(Some))
            }
        }
        (status, Page::Fetched(page)) => {
            let response = respond::fetched(exchange.bootstrap, page, renew_page);
            Answer::new(status, response.map(Some))
        }
    })
}

/// A page that is not cached has ESI tags too.
fn pass(bootstrap: &Bootstrap, reason: NoCacheReason, origin: Origin) -> Answer {
    let page = origin.fetch(bootstrap, None);
    let response = page.and_then(|page| respond::fetched(bootstrap, page, renew_page));
    Answer::new(CacheStatus::Pass(reason), response.map(Some))
}

fn renew_page(bootstrap: &Bootstrap) {
    renew(bootstrap, Contract::Storefront);
}

fn renew(bootstrap: &Bootstrap, contract: Contract) {
    if let Ok((exchange, url)) = check(bootstrap, contract)
        && let Err(error) = exchange.renew(&url)
    {
        log::debug!("cannot refresh a cached page: {error}");
    }
}
