//! Decides whether a request may be answered from the cache, and which others are "the same".

use std::borrow::Cow;

use memchr::memmem;
use percent_encoding::percent_decode;

use super::digest::{Digest, Parts};
use super::verdict::Reason;
use crate::apps::index::{address, session};
use crate::http::Request;
use crate::shop::Area;

pub(super) const VARY: &str = "X-Magento-Vary";
pub(super) const FORM_KEY: &str = "form_key";

/// Routes that are left to PHP even if a faulty layout lets Magento cache them.
const PRIVATE_ROUTES: [&str; 3] = ["checkout", "customer", "multishipping"];
const API_ROUTES: [&str; 3] = ["rest", "soap", "graphql"];

/// A request that the cache may answer.
pub(super) struct Visit<'a> {
    pub(super) request: &'a Request,
    pub(super) vary: Option<&'a str>,
    pub(super) form_key: Option<&'a str>,
    /// Stands for all that can change PHP's answer, but for the path and the query.
    pub(super) audience: Digest,
    /// Stands for the audience, the path and the query.
    pub(super) identity: Digest,
}

impl<'a> Visit<'a> {
    /// `generation` stands for the shop and its deployment config.
    pub(super) fn new(request: &'a Request, generation: &Digest) -> Result<Self, Reason> {
        check_target(request)?;
        let mut parts = Parts::default();
        parts.add(generation);
        add_variables(request, &mut parts)?;

        let (mut vary, mut form_key) = (None, None);
        for (name, value) in request.cookies() {
            let token = || token(value).ok_or(Reason::Unusual("cookie"));
            // PHP reads `name[key]=…` as a cookie called `name`.
            let base = name.split(|byte| *byte == b'[').next().unwrap_or_default();
            let is = |wanted: &str| base == wanted.as_bytes();
            if (is(VARY) || is(FORM_KEY)) && base != name {
                return Err(Reason::Unusual("cookie"));
            } else if is(VARY) && vary.is_none() {
                vary = Some(token()?);
            } else if is(FORM_KEY) && form_key.is_none() {
                form_key = Some(token()?);
            } else if is("store") {
                parts.add(name).add(value);
            }
        }
        parts.add(vary.unwrap_or_default().as_bytes());
        let audience = parts.add(&[u8::from(form_key.is_some())]).digest();
        parts.add(request.uri()).add(request.query_string());
        Ok(Self {
            request,
            vary,
            form_key,
            audience,
            identity: parts.digest(),
        })
    }
}

fn check_target(request: &Request) -> Result<(), Reason> {
    if !matches!(request.method(), "GET" | "HEAD") {
        return Err(Reason::Method);
    }
    if !request.path().starts_with(b"/") {
        return Err(Reason::Unusual("path"));
    }
    // Magento answers a malformed one with a redirect, even on a hit.
    session::id(request, &Area::Frontend).map_err(|_| Reason::Unusual("session"))?;
    let path: Cow<[u8]> = percent_decode(address::path_info(request)).into();
    // The route is the first segment, or the second behind a store's code.
    let segments = path.split(|byte| *byte == b'/');
    for segment in segments.filter(|segment| !segment.is_empty()).take(2) {
        let is = |route: &&str| segment.eq_ignore_ascii_case(route.as_bytes());
        if PRIVATE_ROUTES.iter().any(is) {
            return Err(Reason::Private);
        } else if API_ROUTES.iter().any(is) {
            return Err(Reason::Area);
        }
    }
    // There it would beat the cookie.
    let query: Cow<[u8]> = percent_decode(request.query_string()).into();
    match memmem::find(&query, VARY.as_bytes()) {
        Some(_) => Err(Reason::Unusual("query")),
        None => Ok(()),
    }
}

fn add_variables(request: &Request, parts: &mut Parts) -> Result<(), Reason> {
    for (name, value) in request.vars().iter().filter(|(_, value)| !value.is_empty()) {
        let decides = match name {
            b"HTTP_AUTHORIZATION" | b"REDIRECT_HTTP_AUTHORIZATION" => {
                return Err(Reason::Authorization);
            }
            // Apache keeps the header to itself, and says who logged in.
            b"REMOTE_USER" => return Err(Reason::Authorization),
            b"CONTENT_LENGTH" if value != b"0" => return Err(Reason::Method),
            b"HTTP_TRANSFER_ENCODING" => return Err(Reason::Method),
            b"HTTP_X_REWRITE_URL" | b"HTTP_X_ORIGINAL_URL" | b"UNENCODED_URL" => {
                return Err(Reason::Unusual("path"));
            }
            b"HTTP_HOST" | b"HTTPS" | b"SERVER_NAME" | b"SERVER_PORT" | b"SCRIPT_NAME" => true,
            _ if name == VARY.as_bytes() => return Err(Reason::Unusual("server variable")),
            // Any header can be the one by which a proxy says that the visitor uses HTTPS.
            _ => value == b"https" || is_read_by_magento(name),
        };
        if decides {
            parts.add(name).add(value);
        }
    }
    Ok(())
}

/// Whether a variable is a parameter of Magento's, or overrides its config.
pub(super) fn is_read_by_magento(name: &[u8]) -> bool {
    name.starts_with(b"MAGE") || name.starts_with(b"CONFIG__")
}

/// A value that reads the same in a cookie, in JSON and in a header, and that PHP takes for true.
pub(super) fn token(value: &[u8]) -> Option<&str> {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-".contains(byte);
    let is_token = (1..=128).contains(&value.len()) && value != b"0" && value.iter().all(is_plain);
    str::from_utf8(value).ok().filter(|_| is_token)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn identity(vars: &[(&str, &str)]) -> Result<Digest, Reason> {
        let request = Request::new(vars.iter().copied());
        Visit::new(&request, &[0; 32]).map(|visit| visit.identity)
    }

    #[test]
    fn whatever_can_change_the_page_makes_another_identity() {
        let differing = [
            ("REQUEST_URI", "/"),
            ("REQUEST_URI", "/a"),
            ("QUERY_STRING", "p=2"),
            ("HTTP_HOST", "other.test"),
            ("HTTPS", "on"),
            ("SERVER_PORT", "443"),
            ("HTTP_X_FORWARDED_PROTO", "https"),
            ("HTTP_SSL_OFFLOADED", "https"),
            ("MAGE_RUN_CODE", "de"),
            ("MAGE_RUN_TYPE", "de"),
            ("CONFIG__DEFAULT__A__B", "1"),
            ("HTTP_COOKIE", "store=de"),
            ("HTTP_COOKIE", "X-Magento-Vary=de"),
            ("HTTP_COOKIE", "form_key=de"),
        ];
        let all = differing.map(|var| identity(&[var]).unwrap());
        assert_eq!(std::collections::HashSet::from(all).len(), all.len());
    }

    #[test]
    fn a_visitors_own_cookies_and_browser_change_nothing() {
        let first = [("HTTP_COOKIE", "form_key=aa; PHPSESSID=1; X-Magento-Vary=v")];
        let second = [
            (
                "HTTP_COOKIE",
                "X-Magento-Vary=v; X-Magento-Vary=w; form_key=bb",
            ),
            ("HTTP_USER_AGENT", "Other"),
            ("HTTP_AUTHORIZATION", ""),
            ("REQUEST_METHOD", "HEAD"),
        ];
        assert_eq!(identity(&first).unwrap(), identity(&second).unwrap());
    }

    #[test]
    fn doubtful_requests_are_left_to_php() {
        for (var, reason) in [
            (("REQUEST_METHOD", "POST"), Reason::Method),
            (("CONTENT_LENGTH", "3"), Reason::Method),
            (("HTTP_AUTHORIZATION", "Bearer x"), Reason::Authorization),
            (("REQUEST_URI", "/checkout/cart/"), Reason::Private),
            (
                ("REQUEST_URI", "/index.php/de//%43ustomer"),
                Reason::Private,
            ),
            (("REQUEST_URI", "/de/graphql?query=1"), Reason::Area),
            (
                ("HTTP_COOKIE", "PHPSESSID=../a"),
                Reason::Unusual("session"),
            ),
            (("REQUEST_URI", "http://other/"), Reason::Unusual("path")),
            (
                ("QUERY_STRING", "X%2DMagento-Vary=v"),
                Reason::Unusual("query"),
            ),
            (
                ("HTTP_COOKIE", "X-Magento-Vary[a]=v"),
                Reason::Unusual("cookie"),
            ),
            (
                ("HTTP_COOKIE", "X-Magento-Vary=0"),
                Reason::Unusual("cookie"),
            ),
            (
                ("HTTP_COOKIE", "form_key=a%0D%0Ab"),
                Reason::Unusual("cookie"),
            ),
        ] {
            assert_eq!(identity(&[var]), Err(reason), "{var:?}");
        }
        assert!(identity(&[("REQUEST_URI", "/customer-service")]).is_ok());
    }
}
