//! The headers of PHP's answer to a hit: which may be sent to other visitors, and in what form.

use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::page::Page;
use crate::apps::index::page_cache::cookie::{self, Cookie, has_nonce, name_and_value};
use crate::apps::index::page_cache::digest::{Digest, digest};
use crate::apps::index::page_cache::encoding::OF_THE_TRANSFER;
use crate::apps::index::page_cache::shared::Shared;
use crate::apps::index::page_cache::status::NoCacheReason;
use crate::apps::index::page_cache::storage::Blob;
use crate::apps::index::page_cache::visitor::Visitor;
use crate::http::Response;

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
    pub(super) fn for_visitor(&self, visitor: &Visitor) -> (Bytes, Bytes) {
        match self {
            Self::Stored(name, value) | Self::Added(name, value) => {
                (name.0.clone(), value.0.clone())
            }
            Self::Cookie(cookie) => (
                Bytes::from_static(b"Set-Cookie"),
                cookie.for_visitor(visitor, SystemTime::now()).into(),
            ),
        }
    }
}

/// The headers of `answer` as every visitor of the same audience may get them.
///
/// One answer cannot show that a header is the same every time. So a header that PHP adds counts
/// only if an earlier answer had it too, and unless it is known to be impersonal, an answer to
/// another visitor. This answer counts for later ones, whatever its own outcome.
pub(super) fn learn(
    shared: &Shared,
    visitor: &Visitor,
    page: &Page,
    answer: &Response,
) -> Result<Vec<Header>, NoCacheReason> {
    let session = session(shared, visitor, answer);
    let learn = |header @ (name, value): &(Bytes, Bytes)| {
        let is_any = |names: &[&str]| {
            names
                .iter()
                .any(|n| name.eq_ignore_ascii_case(n.as_bytes()))
        };
        if is_any(&OF_THE_TRANSFER) {
            return None;
        } else if is_any(&["Set-Cookie"]) {
            let is_session = name_and_value(value).0 == shared.session_cookie;
            return (!is_session).then(|| Cookie::learn(value, visitor).map(Header::Cookie));
        } else if has_nonce(value) {
            return Some(Err(NoCacheReason::Nonce));
        } else if page.has_header(name, value) {
            return Some(Ok(Header::Stored(Blob::of(name), Blob::of(value))));
        }
        let earlier = first_to_get(shared, header, session);
        Some(match earlier {
            Some(earlier) if earlier != session || is_any(&IMPERSONAL) => {
                Ok(Header::Added(Blob::of(name), Blob::of(value)))
            }
            _ => Err(NoCacheReason::Unconfirmed(name.escape_ascii().to_string())),
        })
    };
    let mut learnt: Vec<_> = answer.headers.iter().filter_map(learn).collect();
    // What waiting will not mend is the more useful reason.
    learnt.sort_by_key(|header| {
        !matches!(header, Err(NoCacheReason::Nonce | NoCacheReason::Cookie(_)))
    });
    learnt.into_iter().collect()
}

/// The session that was first seen to get `header`. If there is none, it is now `session`.
fn first_to_get(shared: &Shared, header: &(Bytes, Bytes), session: Digest) -> Option<Digest> {
    let key = digest([b"header", &header.0, &header.1]);
    let first = shared.storage.get::<Digest>(&key);
    if first.is_none() {
        shared.storage.put(&key, Arc::new(session));
    }
    first.map(|first| *first)
}

/// Stands for the session in which PHP answered. Without one, every request is a new visitor.
fn session(shared: &Shared, visitor: &Visitor, answer: &Response) -> Digest {
    let started = cookie::set_by(answer, &shared.session_cookie).flatten();
    match (started, visitor.request.cookie(&shared.session_cookie)) {
        (Some(session), _) => digest([session.as_bytes()]),
        (None, Some(session)) => digest([&session]),
        (None, None) => digest([&fastrand::u128(..).to_le_bytes()]),
    }
}
