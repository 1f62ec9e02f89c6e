//! The cookies of PHP's answer to a hit, in a form that holds nothing of the visitor who got it.

use std::fmt::Write;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::verdict::Reason;
use super::visit::{FORM_KEY, VARY, Visit};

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

impl Cookie {
    /// Fails for any cookie that does more than hand back what the visitor sent, or remove it.
    pub(super) fn learn(header: &[u8], visit: &Visit) -> Result<Self, Reason> {
        let (name, value) = name_and_value(header);
        let refusal = || Reason::Cookie(name.to_owned());
        let kind = match name {
            VARY if value == DELETED => Kind::DeleteVary,
            VARY if Some(value) == visit.vary => Kind::RenewVary,
            FORM_KEY if Some(value) == visit.form_key => Kind::RenewFormKey,
            _ => return Err(refusal()),
        };
        let attributes = str::from_utf8(header).map_err(|_| refusal())?.split(';');
        let attributes: Vec<String> = attributes.skip(1).map(|a| a.trim().into()).collect();
        let lifetime = (attributes.iter())
            .find_map(|attribute| value_of(attribute, "Max-Age")?.parse().ok())
            .filter(|seconds| *seconds > 0);
        let has_date = attributes.iter().any(|a| value_of(a, "expires").is_some());
        if has_date && lifetime.is_none() && kind != Kind::DeleteVary {
            return Err(refusal());
        }
        Ok(Self {
            kind,
            attributes,
            lifetime,
        })
    }

    /// The value of `Set-Cookie` for this visitor.
    pub(super) fn for_visit(&self, visit: &Visit, now: SystemTime) -> String {
        let (name, value) = match self.kind {
            Kind::RenewVary => (VARY, visit.vary),
            Kind::DeleteVary => (VARY, Some(DELETED)),
            Kind::RenewFormKey => (FORM_KEY, visit.form_key),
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
    fn replayed(header: &str) -> Result<String, Reason> {
        let [first, second] = ["first", "second"].map(|form_key| {
            Request::new([(
                "HTTP_COOKIE",
                format!("X-Magento-Vary=v1; form_key={form_key}"),
            )])
        });
        let visit = |request| Visit::new(request, &[0; 32]).unwrap();
        let now = SystemTime::UNIX_EPOCH + Duration::from_secs(86_400);
        Ok(Cookie::learn(header.as_bytes(), &visit(&first))?.for_visit(&visit(&second), now))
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
                matches!(replayed(header), Err(Reason::Cookie(_))),
                "{header}"
            );
        }
    }
}
