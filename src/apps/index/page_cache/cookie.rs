//! What in PHP's headers belongs to one visitor, and cookies in a form that holds nothing of them.

use std::fmt::Write;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::status::NoCacheReason;
use super::visitor::{FORM_KEY, VARY, Visitor};
use crate::http::Response;

/// The value with which PHP removes a cookie.
const DELETED: &str = "deleted";

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Cookie {
    kind: Kind,
    /// `path=/`, `HttpOnly` and the like, in PHP's order.
    attributes: Vec<String>,
    /// `Max-Age`, from which `expires` is worked out afresh.
    lifetime: Option<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Kind {
    RenewVary,
    DeleteVary,
    RenewFormKey,
}

/// The name and the value in a `Set-Cookie` header.
pub(super) fn name_and_value(header: &[u8]) -> (&str, &str) {
    let pair = header
        .split(|byte| *byte == b';')
        .next()
        .unwrap_or_default();
    let pair = str::from_utf8(pair).unwrap_or_default();
    pair.split_once('=').unwrap_or((pair, ""))
}

/// The `Set-Cookie` header of `response` that decides about the cookie `name`.
pub(super) fn header_for<'a>(response: &'a Response, name: &str) -> Option<&'a [u8]> {
    let headers = response.headers.iter();
    let cookies = headers.filter(|(header, _)| header.eq_ignore_ascii_case(b"Set-Cookie"));
    (cookies.map(|(_, header)| &header[..])).rfind(|header| name_and_value(header).0 == name)
}

/// What `response` does to the cookie `name`: nothing, remove it (`Some(None)`), or set a value.
pub(super) fn set_by<'a>(response: &'a Response, name: &str) -> Option<Option<&'a str>> {
    let (_, value) = name_and_value(header_for(response, name)?);
    Some(Some(value).filter(|value| !matches!(*value, "" | DELETED)))
}

/// Whether a header has a CSP nonce, which is good for one answer only.
pub(super) fn has_nonce(value: &[u8]) -> bool {
    memchr::memmem::find(&value.to_ascii_lowercase(), b"'nonce-").is_some()
}

impl Cookie {
    /// Fails for any cookie that does more than hand back what the visitor sent, or remove it.
    pub(super) fn learn(header: &[u8], visitor: &Visitor) -> Result<Self, NoCacheReason> {
        let (name, value) = name_and_value(header);
        let refusal = || NoCacheReason::Cookie(name.to_owned());
        let kind = match name {
            VARY if value == DELETED => Kind::DeleteVary,
            VARY if Some(value) == visitor.vary => Kind::RenewVary,
            FORM_KEY if Some(value) == visitor.form_key => Kind::RenewFormKey,
            _ => return Err(refusal()),
        };
        Self::parse(kind, header).ok_or_else(refusal)
    }

    /// The renewal of `form_key`, from a header that sets it or the session cookie. Magento gives
    /// both the same domain, path and lifetime, but scripts must be able to read the form key.
    pub(super) fn form_key_like(header: &[u8]) -> Option<Self> {
        let mut cookie = Self::parse(Kind::RenewFormKey, header)?;
        (cookie.attributes).retain(|attribute| !attribute.eq_ignore_ascii_case("HttpOnly"));
        Some(cookie)
    }

    fn parse(kind: Kind, header: &[u8]) -> Option<Self> {
        let attributes = str::from_utf8(header).ok()?.split(';');
        let attributes: Vec<String> = attributes.skip(1).map(|a| a.trim().into()).collect();
        let lifetime = (attributes.iter())
            .find_map(|attribute| value_of(attribute, "Max-Age")?.parse().ok())
            .filter(|seconds| *seconds > 0);
        let has_date = attributes.iter().any(|a| value_of(a, "expires").is_some());
        (!has_date || lifetime.is_some() || kind == Kind::DeleteVary).then_some(Self {
            kind,
            attributes,
            lifetime,
        })
    }

    /// The value of `Set-Cookie` for this visitor.
    pub(super) fn for_visitor(&self, visitor: &Visitor, now: SystemTime) -> String {
        let (name, value) = match self.kind {
            Kind::RenewVary => (VARY, visitor.vary),
            Kind::DeleteVary => (VARY, Some(DELETED)),
            Kind::RenewFormKey => (FORM_KEY, visitor.form_key),
        };
        let mut header = format!("{name}={}", value.unwrap_or_default());
        for attribute in &self.attributes {
            _ = match self.lifetime {
                Some(seconds) if value_of(attribute, "expires").is_some() => {
                    let end = now + Duration::from_secs(seconds.into());
                    write!(header, "; expires={}", httpdate::HttpDate::from(end))
                }
                _ => write!(header, "; {attribute}"),
            };
        }
        header
    }
}

fn value_of<'a>(attribute: &'a str, wanted: &str) -> Option<&'a str> {
    let (name, value) = attribute.split_once('=')?;
    name.eq_ignore_ascii_case(wanted).then_some(value)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::http::Request;

    /// What a second visitor gets, a day after 1970 began, where PHP sent `header` to the first.
    fn replayed(header: &str) -> Result<String, NoCacheReason> {
        let [first, second] = ["first", "second"].map(|form_key| {
            Request::new([(
                "HTTP_COOKIE",
                format!("X-Magento-Vary=v1; form_key={form_key}"),
            )])
        });
        let visitor = |request| Visitor::of(request).unwrap();
        let now = SystemTime::UNIX_EPOCH + Duration::from_secs(86_400);
        Ok(Cookie::learn(header.as_bytes(), &visitor(&first))?.for_visitor(&visitor(&second), now))
    }

    #[test]
    fn a_renewed_cookie_has_the_visitors_own_value_and_a_fresh_date() {
        assert_eq!(
            replayed("form_key=first; expires=Mon, 21-Dec-2026 09:00:00 GMT; Max-Age=60; path=/"),
            Ok("form_key=second; expires=Fri, 02 Jan 1970 00:01:00 GMT; Max-Age=60; path=/".into())
        );
        for unchanged in [
            "X-Magento-Vary=v1; path=/; secure; HttpOnly",
            "X-Magento-Vary=deleted; expires=Thu, 01 Jan 1970 00:00:01 GMT; Max-Age=0",
        ] {
            assert_eq!(replayed(unchanged).unwrap(), unchanged);
        }
    }

    #[test]
    fn a_cookie_with_a_value_of_phps_making_is_never_replayed() {
        for header in [
            "form_key=fresh",
            "X-Magento-Vary=v2",
            "X-Magento-Vary=v1; expires=Mon, 21 Dec 2026 09:00:00 GMT",
            "tracker=first",
            "",
        ] {
            assert!(
                matches!(replayed(header), Err(NoCacheReason::Cookie(_))),
                "{header}"
            );
        }
    }
}
