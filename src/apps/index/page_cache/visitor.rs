//! Decides whether a request may be answered from a cache, and which others get the same page.

use std::borrow::Cow;

use memchr::memmem;
use percent_encoding::percent_decode;

use super::digest::Parts;
use super::status::NoCacheReason;
use crate::apps::index::{address, session};
use crate::http::Request;
use crate::shop::Area;

pub(super) const VARY: &str = "X-Magento-Vary";
pub(super) const FORM_KEY: &str = "form_key";
pub(super) const STORE: &str = "store";
/// With this cookie alone, Magento_Persistent makes a visitor a customer before the cache lookup.
/// It is the only stock plugin that changes the HTTP context so early.
pub(super) const REMEMBERED: &str = "persistent_shopping_cart";

/// Routes that are left to PHP even if a faulty layout lets Magento cache them.
const PRIVATE_ROUTES: [&str; 3] = ["checkout", "customer", "multishipping"];
const API_ROUTES: [&str; 3] = ["rest", "soap", "graphql"];

/// Who asks, as far as Magento tells its visitors apart.
pub(super) struct Visitor<'a> {
    pub(super) request: &'a Request,
    pub(super) vary: Option<&'a str>,
    pub(super) form_key: Option<&'a str>,
    /// Whether the request has credentials, or the web server has checked some.
    pub(super) is_authorized: bool,
    /// All that can change stock Magento's answer, but for the path and the query.
    pub(super) audience: Parts,
}

impl<'a> Visitor<'a> {
    pub(super) fn of(request: &'a Request) -> Result<Self, NoCacheReason> {
        if !matches!(request.method(), "GET" | "HEAD") {
            return Err(NoCacheReason::Method);
        }
        // Magento answers a malformed one with a redirect, even on a hit.
        session::id(request, &Area::Frontend).map_err(|_| NoCacheReason::Unusual("session"))?;
        let mut visitor = Self {
            request,
            vary: None,
            form_key: None,
            is_authorized: false,
            audience: Parts::default(),
        };
        visitor.read_variables()?;
        visitor.read_cookies()?;
        Ok(visitor)
    }

    fn read_variables(&mut self) -> Result<(), NoCacheReason> {
        let mut deciding = Vec::with_capacity(8);
        let is_secure = self.request.var("HTTPS") == Some(b"on");
        let vars = self.request.vars().iter();
        for (name, value) in vars.filter(|(_, value)| !value.is_empty()) {
            let decides = match name {
                // Apache keeps the header to itself, and says who logged in.
                b"HTTP_AUTHORIZATION" | b"REDIRECT_HTTP_AUTHORIZATION" | b"REMOTE_USER" => {
                    self.is_authorized = true;
                    true
                }
                b"CONTENT_LENGTH" if value != b"0" => return Err(NoCacheReason::Method),
                b"HTTP_TRANSFER_ENCODING" => return Err(NoCacheReason::Method),
                b"HTTP_X_REWRITE_URL" | b"HTTP_X_ORIGINAL_URL" | b"UNENCODED_URL" => {
                    return Err(NoCacheReason::Unusual("path"));
                }
                b"HTTP_HOST" | b"HTTPS" | b"SERVER_NAME" | b"SERVER_PORT" | b"SCRIPT_NAME" => true,
                _ if name == VARY.as_bytes() => {
                    return Err(NoCacheReason::Unusual("server variable"));
                }
                // Any header can be the one by which a proxy says that the visitor uses HTTPS.
                // Magento reads none if the web server says so itself.
                _ => (!is_secure && value == b"https") || is_read_by_magento(name),
            };
            if decides {
                deciding.push((name, value));
            }
        }
        // Clients and web servers each have an order of their own.
        deciding.sort_by_key(|(name, _)| *name);
        for (name, value) in deciding {
            self.audience.add(name).add(value);
        }
        Ok(())
    }

    fn read_cookies(&mut self) -> Result<(), NoCacheReason> {
        let mut is_remembered = false;
        for (name, value) in self.request.cookies() {
            let token = || token(value).ok_or(NoCacheReason::Unusual("cookie"));
            let is = |wanted| is_cookie(name, wanted);
            if (is(VARY) || is(FORM_KEY)) && name.contains(&b'[') {
                return Err(NoCacheReason::Unusual("cookie"));
            } else if is(VARY) && self.vary.is_none() {
                self.vary = Some(token()?);
            } else if is(FORM_KEY) && self.form_key.is_none() {
                self.form_key = Some(token()?);
            } else if is(STORE) {
                self.audience.add(name).add(value);
            }
            is_remembered |= is(REMEMBERED) && !value.is_empty();
        }
        if is_remembered && self.vary.is_none() {
            return Err(NoCacheReason::Remembered);
        }
        self.audience.add(self.vary.unwrap_or_default().as_bytes());
        Ok(())
    }
}

/// Whether PHP reads the cookie `name` as `wanted`. It takes `a[key]` for `a`, and `a.b` for `a_b`.
pub(super) fn is_cookie(name: &[u8], wanted: &str) -> bool {
    let respelt = |byte: u8| if b". [".contains(&byte) { b'_' } else { byte };
    name.split_at_checked(wanted.len())
        .is_some_and(|(start, rest)| {
            matches!(rest, [] | [b'[', ..])
                && (start.iter().zip(wanted.bytes())).all(|(a, b)| respelt(*a) == respelt(b))
        })
}

/// Fails unless `request` is for a storefront page that is the same for a whole audience.
pub(super) fn check_url(request: &Request) -> Result<(), NoCacheReason> {
    if !request.path().starts_with(b"/") {
        return Err(NoCacheReason::Unusual("path"));
    }
    check_route(address::path_info(request))?;
    check_query(request.query_string())
}

pub(super) fn check_route(path: &[u8]) -> Result<(), NoCacheReason> {
    let path: Cow<[u8]> = percent_decode(path).into();
    // The route is the first segment, or the second behind a store's code.
    let segments = path.split(|byte| *byte == b'/');
    for segment in segments.filter(|segment| !segment.is_empty()).take(2) {
        let is = |route: &&str| segment.eq_ignore_ascii_case(route.as_bytes());
        if PRIVATE_ROUTES.iter().any(is) {
            return Err(NoCacheReason::Private);
        } else if API_ROUTES.iter().any(is) {
            return Err(NoCacheReason::Area);
        }
    }
    Ok(())
}

/// In the query, `X-Magento-Vary` would beat the cookie.
pub(super) fn check_query(query: &[u8]) -> Result<(), NoCacheReason> {
    let query: Cow<[u8]> = percent_decode(query).into();
    match memmem::find(&query, VARY.as_bytes()) {
        Some(_) => Err(NoCacheReason::Unusual("query")),
        None => Ok(()),
    }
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
    use super::super::digest::Digest;
    use super::NoCacheReason::{Area, Method, Private, Remembered, Unusual};
    use super::*;

    fn audience(vars: &[(&str, &str)]) -> Result<Digest, NoCacheReason> {
        let request = Request::new(vars.iter().copied());
        check_url(&request)?;
        Visitor::of(&request).map(|visitor| visitor.audience.digest())
    }

    #[test]
    fn whatever_can_change_the_page_makes_another_audience() {
        let differing = [
            ("REQUEST_URI", "/"),
            ("HTTP_HOST", "other.test"),
            ("HTTPS", "on"),
            ("SERVER_PORT", "443"),
            ("HTTP_X_FORWARDED_PROTO", "https"),
            ("HTTP_SSL_OFFLOADED", "https"),
            ("HTTP_AUTHORIZATION", "Bearer a"),
            ("HTTP_AUTHORIZATION", "Bearer b"),
            ("MAGE_RUN_CODE", "de"),
            ("MAGE_RUN_TYPE", "de"),
            ("CONFIG__DEFAULT__A__B", "1"),
            ("HTTP_COOKIE", "store=de"),
            ("HTTP_COOKIE", "store[_data][code]=de"),
            ("HTTP_COOKIE", "X-Magento-Vary=de"),
        ];
        let all = differing.map(|var| audience(&[var]).unwrap());
        assert_eq!(std::collections::HashSet::from(all).len(), all.len());
    }

    #[test]
    fn a_visitors_own_cookies_and_browser_and_the_order_of_variables_change_nothing() {
        let first = [
            ("HTTPS", "on"),
            ("HTTP_HOST", "shop.test"),
            ("HTTP_COOKIE", "form_key=aa; PHPSESSID=1; X-Magento-Vary=v"),
        ];
        let second = [
            (
                "HTTP_COOKIE",
                "X-Magento-Vary=v; X-Magento-Vary=w; stores=1",
            ),
            ("HTTP_HOST", "shop.test"),
            ("HTTPS", "on"),
            ("HTTP_USER_AGENT", "Other"),
            ("HTTP_AUTHORIZATION", ""),
            ("REQUEST_METHOD", "HEAD"),
        ];
        assert_eq!(audience(&first).unwrap(), audience(&second).unwrap());
    }

    #[test]
    fn doubtful_requests_are_left_to_php() {
        for (name, value, reason) in [
            ("REQUEST_METHOD", "POST", Method),
            ("CONTENT_LENGTH", "3", Method),
            ("REQUEST_URI", "/checkout/cart/", Private),
            ("REQUEST_URI", "/index.php/de//%43ustomer", Private),
            ("REQUEST_URI", "/de/graphql?query=1", Area),
            ("REQUEST_URI", "http://other/", Unusual("path")),
            ("QUERY_STRING", "X%2DMagento-Vary=v", Unusual("query")),
            ("HTTP_COOKIE", "PHPSESSID=../a", Unusual("session")),
            ("HTTP_COOKIE", "X-Magento-Vary[a]=v", Unusual("cookie")),
            ("HTTP_COOKIE", "X-Magento-Vary=0", Unusual("cookie")),
            ("HTTP_COOKIE", "form_key=a%0D%0Ab", Unusual("cookie")),
            ("HTTP_COOKIE", "persistent_shopping_cart=a", Remembered),
            ("HTTP_COOKIE", "persistent.shopping cart=a", Remembered),
        ] {
            assert_eq!(audience(&[(name, value)]), Err(reason), "{value}");
        }
        assert!(audience(&[("REQUEST_URI", "/customer-service")]).is_ok());
    }
}
