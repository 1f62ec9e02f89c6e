//! The way in for the targets in `fuzz/`, which keeps the parsers private. Each function takes any
//! bytes, and panics if a rule does not hold. Not part of the library's API.

pub use crate::apps::index::page_cache::fuzz::{esi, purge};
pub use crate::assets::fuzz::{css, csv, message, resource, template};
pub use crate::cli::fuzz::server_config;
pub use crate::gateway::fuzz::fastcgi;
pub use crate::imaging::fuzz::jpeg;
pub use crate::php::fuzz::php;

use crate::apps::index::page_cache;
use crate::gateway;
use crate::http::Content;

/// The head of PHP's answer, or of a request: its URL, cookies, conditions and ranges.
pub fn http(head: &[u8]) {
    gateway::fuzz::check_answer(head);
    if let Some(request) = gateway::fuzz::request(head) {
        page_cache::fuzz::check_request(&request);
        let answer = Content::from_bytes("a.txt".as_ref(), "0123456789").respond(&request);
        assert!([200, 206, 304, 405, 412, 416].contains(&answer.status));
    }
}
