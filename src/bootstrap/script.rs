//! Reads which PHP script the web server names, as PHP-FPM does.

use memchr::{memchr, memmem};

use crate::http::Request;

/// The scripts under `pub/` that an application can stand in for.
const ENTRY_POINTS: [&str; 7] = [
    "index.php",
    "static.php",
    "get.php",
    "health_check.php",
    "errors/404.php",
    "errors/503.php",
    "errors/report.php",
];

/// A script that has the name of one of Magento's.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct EntryPoint<'a> {
    /// What would be the shop's `pub`.
    pub(crate) folder: &'a [u8],
    pub(crate) name: &'static str,
}

impl<'a> EntryPoint<'a> {
    pub(crate) fn of(request: &'a Request) -> Option<Self> {
        let path = path(request)?;
        ENTRY_POINTS.into_iter().find_map(|name| {
            let folder = path.strip_suffix(name.as_bytes())?.strip_suffix(b"/")?;
            Some(Self { folder, name })
        })
    }
}

/// `None` where the web server names something else, such as this very program.
pub(super) fn path(request: &Request) -> Option<&[u8]> {
    let named = without_proxy(request.var("SCRIPT_FILENAME")?)?;
    let mut ends = memmem::find_iter(named, b".php").map(|at| at + ".php".len());
    let end = ends.find(|end| matches!(named.get(*end), None | Some(b'/')))?;
    Some(&named[..end])
}

/// Apache sends `proxy:fcgi://HOST/PATH`, in some configs with the query.
fn without_proxy(named: &[u8]) -> Option<&[u8]> {
    let schemes: [&[u8]; 2] = [b"proxy:fcgi://", b"proxy:balancer://"];
    let Some(url) = schemes
        .iter()
        .find_map(|scheme| named.strip_prefix(*scheme))
    else {
        return Some(named);
    };
    url[memchr(b'/', url)?..].split(|byte| *byte == b'?').next()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_script_is_found_in_each_form_that_web_servers_send() {
        for (named, expected) in [
            ("/s/pub/index.php", Some("index.php")),
            ("/s/pub/index.php/rest/get.php", Some("index.php")),
            ("/s/pub/errors/404.php", Some("errors/404.php")),
            ("proxy:fcgi://localhost/s/pub/get.php", Some("get.php")),
            (
                "proxy:fcgi://[::1]:9000/s/pub/static.php?a=b.php",
                Some("static.php"),
            ),
            (
                "proxy:balancer://pools/s/pub/index.php/a",
                Some("index.php"),
            ),
            ("/s/pub/myindex.php", None),
            ("/s/pub/index.phpx", None),
            ("/s/pub/other.php/index.php", None),
            ("proxy:fcgi://index.php", None),
        ] {
            let request = Request::new([("SCRIPT_FILENAME", named)]);
            let folder = b"/s/pub";
            let expected = expected.map(|name| EntryPoint { folder, name });
            assert_eq!(EntryPoint::of(&request), expected, "{named}");
        }
    }
}
