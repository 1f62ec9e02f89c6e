//! Serves pages from Magento's built-in page cache, without PHP.
//!
//! Nothing is served on trust. A request is a [`Visit`](visit::Visit) unless something about it is
//! in doubt. While no [`Proof`](proof::Proof) covers it, [`miss`] hands it to PHP and compares the
//! answer with the cache entry; a match becomes the proof, with PHP's headers in it. From then on
//! such a request costs two `stat` calls or one round trip to Redis, which show that the entry and
//! the shop's config are unchanged. Proofs and compressed bodies lie on a [`Shelf`](shelf::Shelf),
//! so they also hold from one CGI process to the next.

mod cookie;
mod digest;
mod encoding;
mod headers;
mod key;
mod miss;
mod page;
mod policy;
mod proof;
mod shelf;
mod store;
mod turn;
mod verdict;
mod visit;

use self::encoding::Encoding;
use self::proof::Proof;
use self::store::Store;
use self::verdict::{Reason, Verdict};
use self::visit::Visit;
use crate::bootstrap::Bootstrap;
use crate::error::{Error, Result};
use crate::http::Response;
use crate::shop::{Area, Job, Shop};

/// The request header `X-Portico-Debug`, which asks for [`VERDICT_HEADER`].
const DEBUG_VARIABLE: &str = "HTTP_X_PORTICO_DEBUG";
const VERDICT_HEADER: &str = "X-Portico-Cache";

struct Answer {
    verdict: Verdict,
    /// As [`answer`] returns it.
    response: Result<Option<Response>>,
}

/// Why the page cache has no part in a request.
enum Declined {
    Because(Reason),
    Failed(Error),
}

/// The cached page, or PHP's answer. `None` leaves the request to the next router.
pub(crate) fn answer(bootstrap: &Bootstrap, area: &Area) -> Result<Option<Response>> {
    let wants_verdict = bootstrap.request().text_var(DEBUG_VARIABLE).is_some();
    let Answer { verdict, response } = look_up(bootstrap, area).unwrap_or_else(|declined| Answer {
        verdict: Verdict::Pass(declined.logged(bootstrap)),
        response: match wants_verdict {
            true => bootstrap.hand_to_php(),
            false => Ok(None),
        },
    });
    log::debug!("page cache: {verdict}");
    Ok(response?.map(|response| match wants_verdict {
        true => response.with_header(VERDICT_HEADER, verdict.to_string()),
        false => response,
    }))
}

/// Where the cached pages of `shop` are read from, or as an error, why PHP answers them all.
pub(crate) fn diagnose(shop: &Shop) -> Result<String> {
    let check = || {
        let store = open(shop)?;
        store.pages.ping()?;
        store.policy(store.current_config()?)?.check()?;
        Ok(store.pages.to_string())
    };
    check().map_err(|declined| match declined {
        Declined::Because(reason) => Error::unsure(reason),
        Declined::Failed(error) => error,
    })
}

fn look_up(bootstrap: &Bootstrap, area: &Area) -> Result<Answer, Declined> {
    if *area != Area::Frontend {
        return Err(Reason::Area.into());
    } else if bootstrap.is_profiling() {
        return Err(Reason::Profiler.into());
    }
    let store = open(bootstrap.shop()?)?;
    let visit = Visit::new(bootstrap.request(), &store.generation)?;
    match serve_if_proved(&store, &visit)? {
        Some(hit) => Ok(hit),
        None => miss::answer(bootstrap, &store, &visit),
    }
}

fn open(shop: &Shop) -> Result<Store<'_>, Declined> {
    let config = shop.config()?;
    let is_on = |path| config.at(path).map(crate::php::Value::is_truthy);
    let reason = if !shop.settings().flag("page_cache", true)? {
        Reason::SwitchedOff
    } else if is_on("cache_types/full_page") != Some(true)
        || is_on("modules/Magento_PageCache") == Some(false)
    {
        Reason::Disabled
    } else if shop.settings().text("php").is_none() {
        Reason::NoPhp
    } else if shop.steps_aside(Job::PageCache).is_some() {
        Reason::SteppedAside
    } else {
        return Ok(Store::of(shop)?);
    };
    Err(reason.into())
}

fn serve_if_proved(store: &Store, visit: &Visit) -> Result<Option<Answer>> {
    match store.proof(visit)? {
        Some(proof) => serve(store, visit, &proof, Verdict::Hit),
        None => Ok(None),
    }
}

fn serve(store: &Store, visit: &Visit, proof: &Proof, verdict: Verdict) -> Result<Option<Answer>> {
    let encoding = Encoding::accepted_by(visit.request);
    Ok(store.body(proof, encoding)?.map(|body| Answer {
        verdict,
        response: Ok(Some(proof.respond(visit, encoding, body))),
    }))
}

impl Declined {
    /// The reason that a visitor may be told. The details of a failure go to the log.
    fn logged(self, bootstrap: &Bootstrap) -> Reason {
        match self {
            Self::Because(reason) => reason,
            Self::Failed(error) => {
                if let Ok(shop) = bootstrap.shop() {
                    let message = format!("cached pages are left to PHP: {error}");
                    shop.log_once(log::Level::Warn, &message);
                }
                Reason::Unreadable
            }
        }
    }
}

impl From<Reason> for Declined {
    fn from(reason: Reason) -> Self {
        Self::Because(reason)
    }
}

impl From<Error> for Declined {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}
