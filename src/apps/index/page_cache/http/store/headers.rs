//! What the origin's headers say to a cache, and what of them a browser may see.

use bytes::Bytes;

use super::super::clock::{Micros, SECOND};
use crate::http::Response;

pub(in super::super) const TAGS: &str = "X-Magento-Tags";
pub(in super::super) const DEBUG: &str = "X-Magento-Cache-Debug";

/// These are for the cache alone. The tags can also be too long for a web server.
const FOR_THE_CACHE: [&str; 4] = [TAGS, DEBUG, "X-Magento-Debug", "X-Pool"];

/// These could make a CDN or a browser keep a page that it cannot purge.
const FOR_OTHER_CACHES: [&str; 6] = [
    "Cache-Control",
    "Pragma",
    "Expires",
    "Age",
    "Surrogate-Control",
    "CDN-Cache-Control",
];

const NOT_TO_BE_KEPT: [(&str, &str); 3] = [
    (
        "Cache-Control",
        "no-store, no-cache, must-revalidate, max-age=0",
    ),
    ("Pragma", "no-cache"),
    ("Expires", "-1"),
];

/// The comma-separated items of every header of this name.
pub(in super::super) fn items(response: &Response, name: &str) -> Vec<String> {
    let headers = response.headers.iter();
    let named = headers.filter(|(other, _)| other.eq_ignore_ascii_case(name.as_bytes()));
    let items = named.flat_map(|(_, value)| value.split(|byte| *byte == b','));
    (items
        .map(<[u8]>::trim_ascii)
        .filter(|item| !item.is_empty()))
    .map(|item| String::from_utf8_lossy(item).into_owned())
    .collect()
}

pub(in super::super) struct CacheControl(Vec<String>);

impl CacheControl {
    pub(in super::super) fn of(response: &Response) -> Self {
        let mut directives = items(response, "Cache-Control");
        directives
            .iter_mut()
            .for_each(|it| it.make_ascii_lowercase());
        Self(directives)
    }

    /// How long a shared cache may keep the answer, if it is marked public.
    pub(in super::super) fn lifetime(&self) -> Option<Micros> {
        let is_forbidden = ["private", "no-store", "no-cache"]
            .iter()
            .any(|it| self.has(it));
        let seconds = self.value("s-maxage").or_else(|| self.value("max-age"))?;
        let lifetime = seconds.parse::<u64>().ok()?.saturating_mul(SECOND);
        (self.has("public") && !is_forbidden && lifetime > 0).then_some(lifetime)
    }

    pub(in super::super) fn is_for_shared_caches(&self) -> bool {
        self.has("public") || self.has("s-maxage")
    }

    fn has(&self, name: &str) -> bool {
        self.value(name).is_some()
    }

    fn value(&self, wanted: &str) -> Option<&str> {
        self.0.iter().find_map(|directive| {
            let (name, value) = directive.split_once('=').unwrap_or((directive, ""));
            (name.trim() == wanted).then(|| value.trim_matches([' ', '"']))
        })
    }
}

/// The headers of `response` as a browser gets them.
pub(in super::super) fn for_browser(response: &Response) -> Vec<(Bytes, Bytes)> {
    let is_public = CacheControl::of(response).is_for_shared_caches();
    let is_dropped = |name: &[u8]| {
        is_any(name, &FOR_THE_CACHE) || (is_public && is_any(name, &FOR_OTHER_CACHES))
    };
    let kept = response
        .headers
        .iter()
        .filter(|(name, _)| !is_dropped(name));
    let added = NOT_TO_BE_KEPT.into_iter().filter(|_| is_public);
    (kept.cloned())
        .chain(added.map(|(name, value)| (name.into(), value.into())))
        .collect()
}

pub(in super::super) fn is_any(name: &[u8], names: &[&str]) -> bool {
    names
        .iter()
        .any(|it| name.eq_ignore_ascii_case(it.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_public_answer_with_a_lifetime_may_be_kept() {
        for (header, seconds) in [
            ("max-age=86400, public, s-maxage=86400", Some(86400)),
            ("max-age=0, Public, S-Maxage=\"60\"", Some(60)),
            ("public, max-age=5", Some(5)),
            ("public, max-age=5, s-maxage=0", None),
            ("public, s-maxage=5, no-store", None),
            ("public, s-maxage=5, private=\"Set-Cookie\"", None),
            ("public, s-maxage=-1", None),
            ("max-age=5", None),
            ("public", None),
        ] {
            let response = Response::new(200).with_header("Cache-Control", header);
            let lifetime = CacheControl::of(&response).lifetime();
            assert_eq!(lifetime.map(|it| it / SECOND), seconds, "{header}");
        }
    }
}
