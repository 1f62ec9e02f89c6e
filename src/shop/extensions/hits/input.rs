//! What code can learn about a request, beyond its URL.

use std::fmt;

use crate::shop::Settings;

/// Every page has these in its key, or does not depend on them.
const HARMLESS_HEADERS: &str = "Host Authorization X-Requested-With X-Forwarded-Proto \
    X-Forwarded-Ssl X-Forwarded-Port Ssl-Offloaded Accept-Encoding Content-Type Content-Length \
    X-Rewrite-Url X-Original-Url Store Content-Currency X-Magento-Cache-Id";
const HARMLESS_COOKIES: &str = "store X-Magento-Vary form_key persistent_shopping_cart";
const ADDRESS_HEADERS: &str = "Forwarded Forwarded-For X-Forwarded X-Forwarded-For";

/// Those that are not written with one capital in each word.
const SPELLINGS: [&str; 2] = ["CF-IPCountry", "CloudFront-Viewer-Country"];

#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Input {
    /// Or what the web server derives from it.
    Address,
    Header(String),
    Cookie(String),
    /// Of the query.
    Parameter(String),
    Session,
    /// A cookie or a header whose name only running the code would tell.
    Unnamed,
    Time,
    Chance,
    /// A file that switches something on by being there.
    Flag,
}

impl Input {
    pub(crate) fn browser() -> Self {
        Self::header("User-Agent")
    }

    /// From any spelling, with dashes or underscores.
    pub(crate) fn header(name: &str) -> Self {
        let capital = |word: &str| {
            let (initial, rest) = word.split_at_checked(1).unwrap_or_default();
            initial.to_ascii_uppercase() + &rest.to_ascii_lowercase()
        };
        let name = Vec::from_iter(name.split(['-', '_']).map(capital)).join("-");
        let known = SPELLINGS.iter().find(|it| it.eq_ignore_ascii_case(&name));
        match name.as_str() {
            name if name.ends_with("-Ip") || lists(ADDRESS_HEADERS, name) => Self::Address,
            "Cookie" => Self::Unnamed,
            _ => Self::Header(known.map_or(name, |it| (*it).into())),
        }
    }

    /// What the server variable of this name holds, if it is about the visitor.
    pub(super) fn of_variable(name: &str) -> Option<Self> {
        let is_spelt_right = |it: u8| it.is_ascii_uppercase() || it.is_ascii_digit() || it == b'_';
        let is_place = name.starts_with("GEOIP") || name.starts_with("MM_COUNTRY");
        match name.strip_prefix("HTTP_") {
            _ if !name.bytes().all(is_spelt_right) => None,
            Some("") => Some(Self::Unnamed),
            Some(header) => Some(Self::header(header)),
            None => (is_place || ["REMOTE_ADDR", "REMOTE_HOST"].contains(&name))
                .then_some(Self::Address),
        }
    }

    /// Whether `http_cache` never gives a page to a visitor who differs in this.
    pub(crate) fn is_kept_apart(&self, settings: &Settings) -> bool {
        match self {
            Self::Header(name) => {
                let vary = settings.http_cache_vary_headers.iter();
                let mut listed = vary.chain(&settings.http_cache_pass_headers);
                lists(HARMLESS_HEADERS, name) || listed.any(|it| Self::header(it) == *self)
            }
            Self::Cookie(name) => {
                lists(HARMLESS_COOKIES, name)
                    || settings.http_cache_vary_cookies.contains(name)
                    || settings.http_cache_pass_cookies.contains(name)
            }
            Self::Parameter(name) => !settings.ignores_parameter(name.as_bytes()),
            _ => false,
        }
    }

    /// The list setting that keeps such visitors apart, and what to add to it.
    pub(crate) fn setting(&self) -> Option<(&'static str, &str)> {
        match self {
            Self::Header(name) => Some(("http_cache_vary_headers", name)),
            Self::Cookie(name) => Some(("http_cache_vary_cookies", name)),
            _ => None,
        }
    }
}

pub(super) fn lists(names: &str, name: &str) -> bool {
    names.split(' ').any(|it| it.eq_ignore_ascii_case(name))
}

/// What follows "differ by" in a sentence.
impl fmt::Display for Input {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            _ if *self == Self::browser() => formatter.write_str("browser (User-Agent)"),
            Self::Address => formatter.write_str("the visitor's address"),
            Self::Header(name) => write!(formatter, "the header {name}"),
            Self::Cookie(name) => write!(formatter, "the cookie {name}"),
            Self::Parameter(name) => write!(formatter, "the marketing parameter {name}"),
            Self::Session => formatter.write_str("the visitor's session"),
            Self::Unnamed => formatter.write_str("a cookie or header whose name is computed"),
            Self::Time => formatter.write_str("the time"),
            Self::Chance => formatter.write_str("chance"),
            Self::Flag => formatter.write_str("a flag file"),
        }
    }
}
