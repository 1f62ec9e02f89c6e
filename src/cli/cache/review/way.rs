//! The two ways to ask PHP for a page.

use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use super::pages::Page;
use super::sample::Sample;
use super::visitor::{self, Visitor};
use crate::apps::index::page_cache;
use crate::cli::host::Client;
use crate::error::Result;
use crate::gateway::Backend;
use crate::http::Vars;
use crate::shop::{Dir, Shop};

const TIMEOUT: Duration = Duration::from_secs(60);
const MAX_BODY: u64 = 16 << 20;

/// `http_cache` leaves a request to PHP whose query has the name of this cookie in it.
const PAST_THE_CACHE: &str = "portico_review_skips=X-Magento-Vary";

pub(super) enum Way {
    /// Straight to PHP-FPM, with this as the plain visitor's address.
    Backend(Backend, String),
    /// The web server sets the address itself, and may ask for a password.
    Site(Client),
}

impl Way {
    pub(super) fn can_choose_address(&self) -> bool {
        matches!(self, Self::Backend(..))
    }

    pub(super) fn ask(
        &self,
        shop: &Shop,
        page: &Page,
        query: &str,
        visitor: &Visitor,
    ) -> Result<Sample> {
        let headers = visitor::headers(visitor);
        match self {
            Self::Backend(backend, address) => {
                let mut vars = variables(shop, page, query);
                vars.set(
                    "REMOTE_ADDR",
                    visitor::address(visitor).unwrap_or(address).as_bytes(),
                );
                for (name, value) in &headers {
                    let name = format!("HTTP_{}", name.to_ascii_uppercase().replace('-', "_"));
                    vars.set(&name, value.as_bytes());
                }
                let answer = backend.send(&vars, io::empty(), TIMEOUT)?;
                let mut body = Vec::new();
                (answer.body.into_reader()?.take(MAX_BODY)).read_to_end(&mut body)?;
                let headers = answer
                    .headers
                    .iter()
                    .map(|(name, value)| (&name[..], &value[..]));
                Ok(Sample::of(answer.status, headers, &body))
            }
            Self::Site(client) => {
                let past = page_cache::is_http_cache(shop).then_some(PAST_THE_CACHE);
                let parts = past.into_iter().chain([query]).filter(|it| !it.is_empty());
                let uri = uri(page, &Vec::from_iter(parts).join("&"));
                let headers = Vec::from_iter(headers.iter().map(|(name, value)| (*name, &**value)));
                let answer = client.ask("GET", &uri, &headers)?;
                let headers = answer.headers.iter();
                let headers = headers.map(|(name, value)| (name.as_ref(), value.as_bytes()));
                Ok(Sample::of(answer.status, headers, &answer.body))
            }
        }
    }
}

fn uri(page: &Page, query: &str) -> String {
    match query {
        "" => page.path.clone(),
        _ => format!("{}?{query}", page.path),
    }
}

/// Those that a web server would send.
fn variables(shop: &Shop, page: &Page, query: &str) -> Vars {
    let is_secure = page.origin.scheme_str() == Some("https");
    let port = (page.origin.port_u16()).unwrap_or(if is_secure { 443 } else { 80 });
    let mut vars = Vars::from_iter([
        ("GATEWAY_INTERFACE", "CGI/1.1"),
        ("SERVER_PROTOCOL", "HTTP/1.1"),
        ("REQUEST_METHOD", "GET"),
        ("REQUEST_SCHEME", page.origin.scheme_str().unwrap_or("http")),
        ("REQUEST_URI", &uri(page, query)),
        ("QUERY_STRING", query),
        ("SCRIPT_NAME", &format!("{}index.php", page.folder)),
        (
            "HTTP_HOST",
            page.origin.authority().map_or("", |it| it.as_str()),
        ),
        ("SERVER_NAME", page.origin.host().unwrap_or_default()),
        ("SERVER_PORT", &port.to_string()),
        ("SERVER_ADDR", "127.0.0.1"),
    ]);
    let public = shop.dir(Dir::Pub);
    vars.set("DOCUMENT_ROOT", public.as_os_str().as_bytes());
    vars.set(
        "SCRIPT_FILENAME",
        public.join(&page.script).as_os_str().as_bytes(),
    );
    if is_secure {
        vars.set("HTTPS", b"on");
    }
    if let Some(code) = &page.store {
        vars.set("MAGE_RUN_TYPE", b"store");
        vars.set("MAGE_RUN_CODE", code.as_bytes());
    }
    vars
}
