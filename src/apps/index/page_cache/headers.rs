//! The headers of PHP's answer to a hit: which may be sent to other visitors, and in what form.

use std::time::SystemTime;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::cookie::{Cookie, name_and_value};
use super::digest::{Digest, digest};
use super::page::Page;
use super::shelf::Blob;
use super::store::Store;
use super::verdict::Reason;
use super::visit::Visit;
use crate::http::Response;

/// These describe one transfer, not the page.
const OF_THE_TRANSFER: [&str; 5] = [
    "Content-Length",
    "Content-Encoding",
    "Transfer-Encoding",
    "Connection",
    "Date",
];

/// What Magento and PHP themselves add, none of which is about the visitor.
const IMPERSONAL: [&str; 13] = [
    "Cache-Control",
    "Content-Security-Policy",
    "Content-Security-Policy-Report-Only",
    "Content-Type",
    "Expires",
    "Pragma",
    "Report-To",
    "Strict-Transport-Security",
    "X-Content-Type-Options",
    "X-Frame-Options",
    "X-Magento-Cache-Debug",
    "X-Powered-By",
    "X-XSS-Protection",
];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Header {
    /// Part of the cached page.
    Stored(Blob, Blob),
    /// Added by PHP to the cached page.
    Added(Blob, Blob),
    Cookie(Cookie),
}

impl Header {
    pub(super) fn for_visit(&self, visit: &Visit) -> (Bytes, Bytes) {
        match self {
            Self::Stored(name, value) | Self::Added(name, value) => {
                (name.0.clone(), value.0.clone())
            }
            Self::Cookie(cookie) => (
                Bytes::from_static(b"Set-Cookie"),
                cookie.for_visit(visit, SystemTime::now()).into(),
            ),
        }
    }
}

/// The headers of `answer` as every visitor of the same audience may get them.
///
/// One answer cannot show that a header is the same every time. So a header that PHP adds counts
/// only if an earlier answer had it too, and unless it is known to be impersonal, an answer to
/// another visitor. This answer is a witness for later ones, whatever its own outcome.
pub(super) fn learn(
    store: &Store,
    visit: &Visit,
    page: &Page,
    answer: &Response,
) -> Result<Vec<Header>, Reason> {
    let visitor = visitor(store, visit, answer);
    let learn = |(name, value): &(Bytes, Bytes)| {
        let is_any = |names: &[&str]| {
            names
                .iter()
                .any(|n| name.eq_ignore_ascii_case(n.as_bytes()))
        };
        if is_any(&OF_THE_TRANSFER) {
            return None;
        } else if is_any(&["Set-Cookie"]) {
            let is_session = name_and_value(value).0 == store.session_cookie;
            return (!is_session).then(|| Cookie::learn(value, visit).map(Header::Cookie));
        } else if has_nonce(value) {
            return Some(Err(Reason::Nonce));
        } else if page.has_header(name, value) {
            return Some(Ok(Header::Stored(Blob::of(name), Blob::of(value))));
        }
        let earlier = store.witness(&digest([name, value]), visitor);
        Some(match earlier {
            Some(earlier) if earlier != visitor || is_any(&IMPERSONAL) => {
                Ok(Header::Added(Blob::of(name), Blob::of(value)))
            }
            _ => Err(Reason::Unconfirmed(name.escape_ascii().to_string())),
        })
    };
    let mut learnt: Vec<_> = answer.headers.iter().filter_map(learn).collect();
    // What waiting will not mend is the more useful reason.
    learnt.sort_by_key(|header| !matches!(header, Err(Reason::Nonce | Reason::Cookie(_))));
    learnt.into_iter().collect()
}

fn has_nonce(value: &[u8]) -> bool {
    memchr::memmem::find(&value.to_ascii_lowercase(), b"'nonce-").is_some()
}

/// Stands for the session in which PHP answered. Without one, every request is a new visitor.
fn visitor(store: &Store, visit: &Visit, answer: &Response) -> Digest {
    let cookies = answer.headers.iter();
    let started = cookies
        .filter(|(name, _)| name.eq_ignore_ascii_case(b"Set-Cookie"))
        .map(|(_, header)| name_and_value(header))
        .rfind(|(name, _)| *name == store.session_cookie);
    match (started, visit.request.cookie(&store.session_cookie)) {
        (Some((_, session)), _) => digest([session.as_bytes()]),
        (None, Some(session)) => digest([&session]),
        (None, None) => digest([&fastrand::u128(..).to_le_bytes()]),
    }
}
