//! The session cookie: reading its ID, and getting rid of a malformed one.

use super::address;
use crate::error::{Error, ErrorKind, Result};
use crate::http::{Request, Response};
use crate::shop::Area;

const STOREFRONT_COOKIE: &str = "PHPSESSID";
const ADMIN_COOKIE: &str = "admin";
/// The longest ID that PHP accepts.
const MAX_LENGTH: usize = 256;
/// The most parent domains and folders for which a cookie is cleared.
const MAX_LEVELS: usize = 4;

pub(super) fn id(request: &Request, area: &Area) -> Result<Option<String>> {
    id_in(
        request,
        if *area == Area::Adminhtml {
            ADMIN_COOKIE
        } else {
            STOREFRONT_COOKIE
        },
    )
}

fn id_in(request: &Request, cookie: &str) -> Result<Option<String>> {
    let Some(id) = request.cookie(cookie).filter(|id| !id.is_empty()) else {
        return Ok(None);
    };
    let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b',' | b'-');
    if id.len() > MAX_LENGTH || !id.iter().all(is_allowed) {
        let message = format!("the cookie {cookie} holds no valid session ID");
        return Err(Error::new(message).with_kind(ErrorKind::InvalidSession));
    }
    Ok(Some(String::from_utf8_lossy(&id).into()))
}

/// A redirect to the home page that ends the session.
///
/// A browser removes a cookie only for the very domain and path that it was set with, and does not
/// tell us those. So it is cleared for each that it may have, or the redirect could loop.
pub(super) fn start_over(request: &Request) -> Response {
    let home = address::home(request);
    let (name, reach) = match id_in(request, ADMIN_COOKIE) {
        Err(_) if id_in(request, STOREFRONT_COOKIE).is_ok() => {
            (ADMIN_COOKIE, str::from_utf8(request.path()).unwrap_or("/"))
        }
        _ => (STOREFRONT_COOKIE, home.as_str()),
    };
    let mut response = Response::redirect(&home);
    for path in paths(reach) {
        for domain in domains(request) {
            let expired = "Expires=Thu, 01 Jan 1970 00:00:01 GMT; Max-Age=0";
            response = response.with_header(
                "Set-Cookie",
                format!("{name}=; {expired}; Path={path}{domain}; HttpOnly"),
            );
        }
    }
    response
}

/// `/`, and each folder on the way to `path`, with and without its last slash.
fn paths(path: &str) -> impl Iterator<Item = &str> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "/._-~".contains(c);
    let path = path
        .split(|c| !is_plain(c))
        .next()
        .filter(|path| path.len() < 256)
        .unwrap_or_default();
    let slashes = path.match_indices('/').skip(1).take(MAX_LEVELS - 2);
    std::iter::once("/").chain(slashes.flat_map(|(at, _)| [&path[..at], &path[..=at]]))
}

/// No domain attribute, then one for the host and for each of its parents.
fn domains(request: &Request) -> impl Iterator<Item = String> {
    let host = request
        .text_var("HTTP_HOST")
        .and_then(|host| host.split(':').next());
    let is_name = |host: &&str| {
        host.len() < 128
            && host
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b".-".contains(&b))
    };
    let parents = std::iter::successors(host.filter(is_name), |host| Some(host.split_once('.')?.1));
    let named = parents
        .filter(|domain| domain.contains('.'))
        .take(MAX_LEVELS);
    std::iter::once(String::new()).chain(named.map(|domain| format!("; Domain={domain}")))
}
