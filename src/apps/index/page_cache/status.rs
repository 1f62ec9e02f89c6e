//! What became of a request, in words that any visitor may read.

use std::fmt;
use std::time::Duration;

use crate::bootstrap::Bootstrap;
use crate::error::{Error, Result};
use crate::http::Response;

/// The request header that asks what the cache has done.
pub(crate) const DEBUG_HEADER: &str = "X-Portico-Debug";
const DEBUG_VARIABLE: &str = "HTTP_X_PORTICO_DEBUG";

pub(super) fn wants_status(bootstrap: &Bootstrap) -> bool {
    bootstrap.request().text_var(DEBUG_VARIABLE).is_some()
}

pub(super) struct Answer {
    pub(super) status: CacheStatus,
    /// `None` leaves the request to the next router.
    pub(super) response: Result<Option<Response>>,
    /// For a hit, how long PHP took to render the page, if that is known.
    pub(super) saved: Option<Duration>,
}

impl Answer {
    pub(super) fn new(status: CacheStatus, response: Result<Option<Response>>) -> Self {
        Self {
            status,
            response,
            saved: None,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum CacheStatus {
    Hit,
    /// A hit on an expired page, which is being refreshed.
    Stale,
    /// A hit on a page that PHP could not be asked about.
    HitWithoutPhp,
    /// PHP rendered the page and cached it.
    Miss,
    /// PHP answered with the cached page, and the next such request is a hit.
    Proved,
    Pass(NoCacheReason),
}

/// Why PHP answers. None of these holds a path, an address or a visitor's data.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub(super) enum NoCacheReason {
    #[error("the setting page_cache is off")]
    SwitchedOff,
    #[error("the job page_cache is left to PHP")]
    SteppedAside,
    #[error("the cache type full_page is disabled")]
    Disabled,
    #[error("Varnish or another outside cache is configured")]
    OutsideCache,
    #[error("a design exception is configured")]
    DesignException,
    #[error("the cache or the config cannot be read; the log says why")]
    Unreadable,
    #[error("the setting php is not set")]
    NoPhp,
    #[error("the profiler is on")]
    Profiler,
    #[error("the store has its own index.php, and `http_cache` is off")]
    OwnScript,
    #[error("not a storefront page")]
    Area,
    #[error("a cart, checkout or customer page")]
    Private,
    #[error("not a plain GET or HEAD")]
    Method,
    #[error("the request has an Authorization header")]
    Authorization,
    #[error("the request's {0} is unusual")]
    Unusual(&'static str),
    #[error("a remembered customer has no X-Magento-Vary yet")]
    Remembered,
    #[error("a setting passes on one of the request's cookies or headers")]
    Listed,
    #[error("a GraphQL request has a session or a token, and no cache ID")]
    NoCacheId,
    #[error("maintenance mode is on")]
    Maintenance,
    #[error("Magento sends no purges here")]
    NoPurges,
    #[error("the answer is not public")]
    NotPublic,
    #[error("the status is neither 200 nor 404")]
    Status,
    #[error("the answer is too large, or in an unknown encoding")]
    Body,
    #[error("the answer is for another audience than the request named")]
    OtherAudience,
    #[error("the page was purged or changed a moment ago")]
    JustPurged,
    #[error("PHP did not answer")]
    NoAnswer,
    #[error("PHP did not cache the page")]
    NotCached,
    #[error("a HEAD request proves nothing")]
    Head,
    #[error("PHP's answer differs from the cached page")]
    Differs,
    #[error("PHP's answer has a nonce")]
    Nonce,
    #[error("PHP sets the cookie {0}")]
    Cookie(String),
    #[error("PHP's header {0} has not been seen to be the same for everyone")]
    Unconfirmed(String),
}

impl fmt::Display for CacheStatus {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hit => formatter.write_str("hit"),
            Self::Stale => formatter.write_str("hit; stale"),
            Self::HitWithoutPhp => formatter.write_str("hit; PHP is down"),
            Self::Miss => formatter.write_str("miss"),
            Self::Proved => formatter.write_str("miss; now proved"),
            Self::Pass(reason) => write!(formatter, "pass; {reason}"),
        }
    }
}

/// Why the page cache has no part in a request.
pub(super) enum Declined {
    Because(NoCacheReason),
    Failed(Error),
}

impl Declined {
    /// The reason that a visitor may be told. The details of a failure go to the log.
    pub(super) fn logged(self, bootstrap: &Bootstrap) -> NoCacheReason {
        match self {
            Self::Because(reason) => reason,
            Self::Failed(error) => {
                if let Ok(shop) = bootstrap.shop() {
                    let message = format!("cached pages are left to PHP: {error}");
                    shop.log_once(log::Level::Warn, &message);
                }
                NoCacheReason::Unreadable
            }
        }
    }
}

impl From<NoCacheReason> for Declined {
    fn from(reason: NoCacheReason) -> Self {
        Self::Because(reason)
    }
}

impl From<Error> for Declined {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}
