//! A page's path and query: as PHP is asked for them, and in the form that equal ones share.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode, percent_encode};
use serde::{Deserialize, Serialize};

use super::super::settings::CacheSettings;
use crate::error::{Context, Result};
use crate::http::{Request, Response};

const NOT_IN_A_URL: &AsciiSet = &CONTROLS.add(b' ');

/// Without marketing parameters, which PHP might otherwise write into a page for everyone.
#[derive(Serialize, Deserialize)]
pub(in super::super) struct Url {
    /// `REQUEST_URI`
    pub(in super::super) uri: Vec<u8>,
    /// `QUERY_STRING`, which the web server may have rewritten.
    pub(in super::super) query: Vec<u8>,
    /// The same two with their parameters sorted.
    pub(in super::super) sorted: [Vec<u8>; 2],
}

impl Url {
    pub(in super::super) fn of(request: &Request, settings: &CacheSettings) -> Self {
        Self::new(request.uri(), request.query_string(), settings)
    }

    /// `uri` starts with the path.
    pub(in super::super) fn parse(uri: &str, settings: &CacheSettings) -> Self {
        let uri = printable(uri.split('#').next().unwrap_or_default().as_bytes());
        Self::new(uri.as_bytes(), split(uri.as_bytes()).1, settings)
    }

    fn new(uri: &[u8], query: &[u8], settings: &CacheSettings) -> Self {
        let (path, own_query) = split(uri);
        let kept = |query| Vec::from_iter(pairs(query).filter(|it| !is_ignored(it, settings)));
        let (mut own, mut given) = (kept(own_query), kept(query));
        let (uri, query) = (join(path, &own), given.join(&b'&'));
        // The sort is stable, because the order of one name's values matters.
        own.sort_by_cached_key(|pair| name_in_php(pair));
        given.sort_by_cached_key(|pair| name_in_php(pair));
        let sorted = [join(path, &own), given.join(&b'&')];
        Self { uri, query, sorted }
    }

    pub(in super::super) fn path(&self) -> &[u8] {
        split(&self.uri).0
    }

    /// What a purge of this URL names.
    pub(in super::super) fn label(&self) -> String {
        printable(&self.sorted[0])
    }
}

/// The marketing parameters of `request`, with `&` between them.
pub(in super::super) fn ignored_in(request: &Request, settings: &CacheSettings) -> Vec<u8> {
    let pairs = pairs(split(request.uri()).1);
    Vec::from_iter(pairs.filter(|pair| is_ignored(pair, settings))).join(&b'&')
}

/// Gives the `ignored` parameters back to a redirect that only moves the page at `url`, so that
/// the scripts there still see where the visitor came from.
pub(in super::super) fn restore_in_redirect(answer: &mut Response, url: &Url, ignored: &[u8]) {
    let location = answer
        .header("Location")
        .and_then(|it| str::from_utf8(it).ok());
    let Some(location) = location.filter(|it| !ignored.is_empty() && !it.contains('#')) else {
        return;
    };
    let path = split_host(location).map(|(_, rest)| split(rest.as_bytes()).0);
    if answer.status == 301 || (answer.status == 302 && path == Some(url.path())) {
        let separator = if location.contains('?') { '&' } else { '?' };
        let location = format!("{location}{separator}{}", printable(ignored));
        answer.remove_header("Location");
        answer.headers.push(("Location".into(), location.into()));
    }
}

/// The host, empty if there is none, and the rest of a URL that a page or an operator wrote.
pub(in super::super) fn split_host(url: &str) -> Option<(&str, &str)> {
    let schemes = ["http://", "https://", "//"];
    let Some(rest) = schemes.iter().find_map(|scheme| url.strip_prefix(scheme)) else {
        return url.starts_with('/').then_some(("", url));
    };
    Some(rest.find('/').map_or((rest, "/"), |at| rest.split_at(at)))
}

/// In lower case and without a port, which some web servers do not pass on.
pub(in super::super) fn bare_host(host: &str) -> String {
    let is_port = |(_, port): &(&str, &str)| port.bytes().all(|byte| byte.is_ascii_digit());
    let split = host.rsplit_once(':').filter(is_port);
    split.map_or(host, |(host, _)| host).to_ascii_lowercase()
}

/// What the journal notes for a purge of `url`.
pub(in super::super) fn label(url: &str, settings: &CacheSettings) -> Result<String> {
    let (host, rest) = split_host(url.trim())
        .context(|| format!("{url:?} is no URL: start it with https://, http:// or /"))?;
    Ok(bare_host(host) + &Url::parse(rest, settings).label())
}

fn printable(bytes: &[u8]) -> String {
    percent_encode(bytes, NOT_IN_A_URL).collect()
}

fn split(uri: &[u8]) -> (&[u8], &[u8]) {
    memchr::memchr(b'?', uri).map_or((uri, &[]), |at| (&uri[..at], &uri[at + 1..]))
}

fn join(path: &[u8], pairs: &[&[u8]]) -> Vec<u8> {
    match pairs {
        [] => path.into(),
        _ => [path, b"?", &pairs.join(&b'&')].concat(),
    }
}

fn pairs(query: &[u8]) -> impl Iterator<Item = &[u8]> {
    query
        .split(|byte| *byte == b'&')
        .filter(|pair| !pair.is_empty())
}

fn name(pair: &[u8]) -> &[u8] {
    pair.split(|byte| *byte == b'=').next().unwrap_or_default()
}

fn is_ignored(pair: &[u8], settings: &CacheSettings) -> bool {
    settings.ignores(name(pair))
}

/// Equal for names that PHP takes for one, such as `a.b`, `%61_b` and `a_b[]`.
fn name_in_php(pair: &[u8]) -> Vec<u8> {
    let mut name = Vec::from_iter(percent_decode(name(pair)).take_while(|byte| *byte != 0));
    // A bracket that is never closed becomes part of the name.
    if let Some(open) = memchr::memchr(b'[', &name).filter(|at| name[*at..].contains(&b']')) {
        name.truncate(open);
    }
    name.retain(u8::is_ascii_alphanumeric);
    name
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shop::Settings;

    #[test]
    fn only_whole_marketing_names_go_and_only_order_that_cannot_matter() {
        let settings = CacheSettings::of(&Settings::default()).unwrap();
        for (url, expected) in [
            ("/a?movie=1&gclid=2", "/a?movie=1"),
            ("/a?utm_source=x&fbclid", "/a"),
            (
                "/a?xgclid=1&q=gclid&gclid_x=1",
                "/a?gclid_x=1&q=gclid&xgclid=1",
            ),
            ("/a?p=2&c[]=2&%63[]=1&p=1", "/a?c[]=2&%63[]=1&p=2&p=1"),
            ("/a?a_b=1&a.b=2&+a_b=3", "/a?a_b=1&a.b=2&+a_b=3"),
            (
                "/a?product_list_order=a&product_list_dir=b",
                "/a?product_list_dir=b&product_list_order=a",
            ),
            ("https://Shop.test:8443/thé?#top", "shop.test/th%C3%A9"),
            ("http://[::1]", "[::1]/"),
        ] {
            assert_eq!(label(url, &settings).unwrap(), expected);
        }
        assert!(label("shop.test/a", &settings).is_err());
    }
}
