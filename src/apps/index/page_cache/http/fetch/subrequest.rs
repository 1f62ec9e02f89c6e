//! GET requests of our own, made on a visitor's behalf.

use super::super::key::url::Url;
use crate::apps::index::page_cache::cookie::{name_and_value, set_by};
use crate::http::{Request, Response, Vars};

/// These describe the visitor's own request, and no other.
const OF_ONE_REQUEST: [&str; 7] = [
    "REQUEST_METHOD",
    "REQUEST_URI",
    "QUERY_STRING",
    "CONTENT_LENGTH",
    "CONTENT_TYPE",
    "HTTP_TRANSFER_ENCODING",
    "HTTP_COOKIE",
];

/// A GET of `url` by the visitor of `request`, with the cookies that pass `keeps`.
pub(in super::super) fn get(request: &Request, url: &Url, keeps: impl Fn(&[u8]) -> bool) -> Vars {
    let cookies = request.cookies().filter(|(name, _)| keeps(name));
    with(request, &url.uri, &url.query, cookies)
}

/// A GET by the visitor of `request`, once they have taken the cookies of `answer`. So what is
/// included in a page is for the same audience as the page.
pub(in super::super) fn after(request: &Request, answer: &Response) -> Vars {
    let is_kept = |name| str::from_utf8(name).map_or(true, |name| set_by(answer, name).is_none());
    let kept = request.cookies().filter(|(name, _)| is_kept(name));
    let headers = answer.headers.iter();
    let headers = headers.filter(|(name, _)| name.eq_ignore_ascii_case(b"Set-Cookie"));
    let taken = headers.filter_map(|(_, header)| {
        let (name, _) = name_and_value(header);
        Some((name.as_bytes(), set_by(answer, name)??.as_bytes()))
    });
    with(request, request.path(), b"", kept.chain(taken))
}

fn with<'a>(
    request: &Request,
    uri: &[u8],
    query: &[u8],
    cookies: impl Iterator<Item = (&'a [u8], &'a [u8])>,
) -> Vars {
    let cookies = Vec::from_iter(cookies.map(|(name, value)| [name, b"=", value].concat()));
    let mut vars = request.vars().without(&OF_ONE_REQUEST);
    vars.push(b"REQUEST_METHOD", b"GET");
    vars.push(b"REQUEST_URI", uri);
    vars.push(b"QUERY_STRING", query);
    vars.push(b"HTTP_COOKIE", &cookies.join(&b"; "[..]));
    vars
}
