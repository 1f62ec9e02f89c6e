//! Fuzz targets for what the page cache reads: ESI, purges and requests.

use std::sync::LazyLock;

use super::super::{cookie::Cookie, visitor};
use super::body::esi::{self, Node};
use super::key::url::{self, Url};
pub use super::purge::fuzz::purge;
use super::settings::CacheSettings;
use crate::http::Request;
use crate::shop::Settings;

static SETTINGS: LazyLock<CacheSettings> =
    LazyLock::new(|| CacheSettings::of(&Settings::default()).expect("the defaults are right"));

/// The text that is left is the page's own, in order. A page without ESI stays whole.
pub fn esi(page: &[u8]) {
    let (mut kept, mut done) = (Vec::new(), page.as_ptr());
    for node in esi::parse(page) {
        if let Node::Text(text) = node {
            assert!(done <= text.as_ptr());
            done = text.as_ptr_range().end;
            kept.extend_from_slice(text);
        }
    }
    if memchr::memmem::find(page, b"esi").is_none() {
        assert_eq!(kept, page);
    }
}

/// The URL that PHP is asked for has the key of the one that the visitor asked for, and a cookie
/// that goes back into a header is a plain word.
pub(crate) fn check_request(request: &Request) {
    let url = Url::of(request, &SETTINGS);
    let asked = Request::new([("REQUEST_URI", &url.uri), ("QUERY_STRING", &url.query)]);
    assert!(url.uri.is_empty() || Url::of(&asked, &SETTINGS).sorted == url.sorted);
    assert_eq!(url::ignored_in(&asked, &SETTINGS), b"");
    _ = visitor::check_url(request);
    if let Ok(visitor) = visitor::Visitor::of(request) {
        let words = visitor.vary.into_iter().chain(visitor.form_key);
        assert!((words.flat_map(str::bytes)).all(|it| it.is_ascii_graphic() && it != b';'));
        if let Ok(cookie) =
            Cookie::learn(request.header("Set-Cookie").unwrap_or_default(), &visitor)
        {
            cookie.for_visitor(&visitor, std::time::SystemTime::now());
        }
    }
}
