//! Answers storefront pages without PHP, in one of two ways.
//!
//! `built_in` reads Magento's own page cache. `http` takes Varnish's place, and is chosen by the
//! setting `http_cache`. In both, a request passes these steps once, and leaves at the first that
//! has an answer:
//!
//! ```text
//! check ──► key ──► lookup ──► lock ──► fetch ──► store ──► respond
//!   │                 │          │        │
//!   pass              hit        hit      miss, pass, or a hit while PHP is down
//! ```
//!
//! The files beside this one are what the two ways share: `visitor` (check and key), `storage`,
//! `encoding`, `policy` and `status`. `shared` holds one shop's instance of each, and its locks.

mod built_in;
mod cookie;
mod digest;
mod encoding;
mod http;
mod kept_apart;
mod policy;
mod shared;
mod status;
mod storage;
mod visitor;

#[cfg(feature = "fuzzing")]
pub(crate) use self::http::fuzz;
pub(crate) use self::http::{
    LEFT_OUT_HEADER, Purge, answer_purge, guard, make_whole, pause_left, purge, purges_received,
    warnings, was_ever_enabled,
};
pub(crate) use self::kept_apart::{KeptApart, SWITCH_FLAG};
pub(crate) use self::policy::APPLICATION;
pub(crate) use self::status::DEBUG_HEADER;
use self::status::{Answer, CacheStatus, Declined, wants_status};
use crate::bootstrap::Bootstrap;
use crate::error::{Error, Result};
use crate::http::Response;
use crate::shop::{Area, Shop};

const STATUS_HEADER: &str = "X-Portico-Cache";

/// The cached page, or PHP's answer. `None` leaves the request to the next router.
pub(crate) fn answer(bootstrap: &Bootstrap, area: &Area) -> Result<Option<Response>> {
    let answer = match http::is_on(bootstrap.shop()?) {
        true => http::answer(bootstrap, area),
        false => built_in::answer(bootstrap, area),
    };
    let answer = answer.unwrap_or_else(|declined| {
        let status = CacheStatus::Pass(declined.logged(bootstrap));
        match wants_status(bootstrap) {
            true => Answer::new(status, bootstrap.hand_to_php()),
            false => Answer::new(status, Ok(None)),
        }
    });
    report(bootstrap, answer)
}

/// A Rust controller's page, which `http_cache` keeps and purges as it does PHP's.
pub(crate) fn cached(
    bootstrap: &Bootstrap,
    render: impl Fn() -> Result<Response>,
) -> Result<Response> {
    let response = report(bootstrap, http::answer_with(bootstrap, &render))?;
    response.map_or_else(render, Ok)
}

/// Whether the setting `http_cache` is on, which no extension stands in the way of.
pub(crate) fn is_http_cache(shop: &Shop) -> bool {
    http::is_on(shop)
}

/// Fails with the reason, if PHP answers all of the pages of `shop`.
pub(crate) fn diagnose(shop: &Shop) -> Result<()> {
    let checked = match http::is_on(shop) {
        true => http::diagnose(shop),
        false => built_in::diagnose(shop),
    };
    checked.map_err(|declined| match declined {
        Declined::Because(reason) => Error::unsure(reason),
        Declined::Failed(error) => error,
    })
}

fn report(bootstrap: &Bootstrap, answer: Answer) -> Result<Option<Response>> {
    let Answer {
        status,
        response,
        saved,
    } = answer;
    log::debug!("page cache: {status}");
    match &status {
        CacheStatus::Hit | CacheStatus::Stale | CacheStatus::HitWithoutPhp => {
            bootstrap.report_hit(saved);
        }
        CacheStatus::Miss | CacheStatus::Proved => bootstrap.report_miss(),
        CacheStatus::Pass(reason) => bootstrap.report_pass(reason),
    }
    Ok(response?.map(|response| match wants_status(bootstrap) {
        true => response.with_header(STATUS_HEADER, status.to_string()),
        false => response,
    }))
}
