//! Splits a request's path into the folder that the shop is in, the script, and the rest.

use crate::http::Request;

/// The scripts under `pub/` that `index` stands in for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Script {
    Index,
    HealthCheck,
    NotFound,
    Unavailable,
    Report,
}

impl Script {
    const OTHERS: [Self; 4] = [
        Self::HealthCheck,
        Self::NotFound,
        Self::Unavailable,
        Self::Report,
    ];

    /// By the web server's word, or by the path where the server names our program instead.
    pub(super) fn of(request: &Request) -> Self {
        let named = |script: &Self| script.folder_in(request).is_some();
        let asked_for =
            |script: &Self| request.path().strip_prefix(b"/") == Some(script.file().as_bytes());
        Self::OTHERS
            .into_iter()
            .find(|script| named(script) || asked_for(script))
            .unwrap_or(Self::Index)
    }

    pub(super) fn file(self) -> &'static str {
        match self {
            Self::Index => "index.php",
            Self::HealthCheck => "health_check.php",
            Self::NotFound => "errors/404.php",
            Self::Unavailable => "errors/503.php",
            Self::Report => "errors/report.php",
        }
    }

    /// What precedes this script in `SCRIPT_NAME`, if that names it.
    fn folder_in(self, request: &Request) -> Option<&str> {
        request
            .text_var("SCRIPT_NAME")?
            .strip_suffix(self.file())?
            .strip_suffix('/')
    }
}

/// The folder that the shop's URLs start with: empty, or such as `/shop`.
pub(super) fn base_path(request: &Request) -> &str {
    let folder = Script::of(request).folder_in(request).unwrap_or_default();
    // A rewrite may have added `/pub` to the script's name, unseen by the visitor.
    let candidates = [folder, folder.strip_suffix("/pub").unwrap_or_default()];
    let is_base =
        |folder: &&str| !folder.starts_with("//") && below(request.path(), folder).is_some();
    candidates.into_iter().find(is_base).unwrap_or_default()
}

pub(super) fn home(request: &Request) -> String {
    format!("{}/", base_path(request))
}

/// The path inside the shop, still percent-encoded, without `/index.php`.
pub(super) fn path_info(request: &Request) -> &[u8] {
    let path = request.path();
    let program = request
        .text_var("SCRIPT_NAME")
        .filter(|_| request.text_var("PATH_INFO").is_some());
    let inside = program
        .and_then(|program| below(path, program))
        .unwrap_or(&path[base_path(request).len()..]);
    below(inside, "/index.php").unwrap_or(inside)
}

/// What follows `folder` in `path`, if that is a whole number of segments.
fn below<'a>(path: &'a [u8], folder: &str) -> Option<&'a [u8]> {
    path.strip_prefix(folder.as_bytes())
        .filter(|rest| matches!(rest, [] | [b'/', ..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_split_wherever_the_shop_stands() {
        for (script, uri, expected) in [
            ("/index.php", "/a/b?c", (Script::Index, "", "/a/b")),
            (
                "/index.php",
                "/index.php/admin",
                (Script::Index, "", "/admin"),
            ),
            (
                "/index.php",
                "/index.phpx",
                (Script::Index, "", "/index.phpx"),
            ),
            ("/pub/index.php", "/public", (Script::Index, "", "/public")),
            (
                "/shop/pub/index.php",
                "/shop/a",
                (Script::Index, "/shop", "/a"),
            ),
            (
                "/cgi-bin/index",
                "/cgi-bin/a",
                (Script::Index, "", "/cgi-bin/a"),
            ),
            (
                "/cgi-bin/index",
                "/health_check.php",
                (Script::HealthCheck, "", "/health_check.php"),
            ),
            (
                "/shop/errors/503.php",
                "/shop/a",
                (Script::Unavailable, "/shop", "/a"),
            ),
            (
                "/index.php",
                "/a/errors/404.php",
                (Script::Index, "", "/a/errors/404.php"),
            ),
        ] {
            let request = Request::new([("SCRIPT_NAME", script), ("REQUEST_URI", uri)]);
            let rest = str::from_utf8(path_info(&request)).unwrap();
            assert_eq!((Script::of(&request), base_path(&request), rest), expected);
        }
    }
}
