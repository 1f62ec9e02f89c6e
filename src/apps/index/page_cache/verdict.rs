//! What became of a request, in words that any visitor may read.

use std::fmt;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Verdict {
    Hit,
    /// A hit on a page that PHP could not be asked about.
    HitWithoutPhp,
    /// PHP rendered the page and cached it.
    Miss,
    /// PHP answered with the cached page, and the next such request is a hit.
    Proved,
    Pass(Reason),
}

/// Why PHP answers. None of these holds a path, an address or a visitor's data.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub(crate) enum Reason {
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

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hit => formatter.write_str("hit"),
            Self::HitWithoutPhp => formatter.write_str("hit; PHP is down"),
            Self::Miss => formatter.write_str("miss"),
            Self::Proved => formatter.write_str("miss; now proved"),
            Self::Pass(reason) => write!(formatter, "pass; {reason}"),
        }
    }
}
