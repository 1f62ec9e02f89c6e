//! Where pages come from, and an answer from there that can be looked into and still be sent on.

use std::io::{Cursor, Read};

use bytes::Bytes;
use flate2::read::MultiGzDecoder;

use super::super::key::url::Url;
use crate::apps::index::page_cache::encoding::Encoding;
use crate::bootstrap::Bootstrap;
use crate::error::{Context, Result};
use crate::http::{Body, Request, Response};

/// A larger body is streamed as it is: never stored, and not searched for ESI.
const MAX_BODY_SIZE: u64 = 16 << 20;

/// Tells `guard.php` that this answer passes through the cache.
const THROUGH_THE_CACHE: (&str, &[u8]) = ("VIA_PORTICO_CACHE", b"1");

/// With these, PHP might send less than the whole page.
const CONDITIONS: [&str; 3] = ["HTTP_IF_NONE_MATCH", "HTTP_IF_MODIFIED_SINCE", "HTTP_RANGE"];

#[derive(Clone, Copy)]
pub(in super::super) enum Origin<'a> {
    Php,
    Controller(&'a dyn Fn() -> Result<Response>),
}

impl Origin<'_> {
    /// The answer to a GET of `url`, or without one to the request as it came.
    pub(in super::super) fn fetch(
        self,
        bootstrap: &Bootstrap,
        url: Option<&Url>,
    ) -> Result<Fetched> {
        let response = match self {
            Self::Controller(render) => render()?,
            Self::Php => (bootstrap
                .hand_to_php_as("index.php", &changes(bootstrap.request(), url))?)
            .context(|| "the setting `php` is not set")?,
        };
        // An answer to a GET must lose its body if the visitor sent a HEAD.
        let relayed = response.relayed && url.is_none();
        let mut fetched = Fetched::of(response);
        fetched.response.relayed = relayed;
        Ok(fetched)
    }
}

fn changes<'a>(request: &Request, url: Option<&'a Url>) -> Vec<(&'static str, &'a [u8])> {
    // PHP may compress, but only in a way that we can undo.
    let encoding = Encoding::gzip_if_accepted_by(request)
        .name()
        .unwrap_or("identity");
    let mut changes = vec![
        THROUGH_THE_CACHE,
        ("HTTP_ACCEPT_ENCODING", encoding.as_bytes()),
    ];
    if let Some(url) = url {
        changes.extend([
            ("REQUEST_METHOD", &b"GET"[..]),
            ("REQUEST_URI", &url.uri),
            ("QUERY_STRING", &url.query),
        ]);
        let sent = CONDITIONS
            .into_iter()
            .filter(|name| request.var(name).is_some());
        changes.extend(sent.map(|name| (name, &b""[..])));
    }
    changes
}

pub(in super::super) struct Fetched {
    pub(in super::super) response: Response,
    /// How the origin had encoded [`Self::text`].
    pub(in super::super) encoding: Encoding,
    text: Option<Option<Bytes>>,
}

impl Fetched {
    pub(in super::super) fn of(response: Response) -> Self {
        Self {
            response: Response {
                replayed: response.relayed,
                ..response
            },
            encoding: Encoding::Identity,
            text: None,
        }
    }

    /// The whole body, decoded. `None` if it is too large or in an unknown encoding. The response
    /// keeps its own body either way.
    pub(in super::super) fn text(&mut self) -> Result<Option<Bytes>> {
        if self.text.is_none() {
            self.text = Some(self.read()?);
        }
        Ok(self.text.clone().flatten())
    }

    fn read(&mut self) -> Result<Option<Bytes>> {
        let body = &mut self.response.body;
        let mut rest = std::mem::replace(body, Body::Bytes(Bytes::new())).into_reader()?;
        let start = Bytes::from(read_to_limit(&mut rest).context(|| "PHP's answer broke off")?);
        if start.len() as u64 > MAX_BODY_SIZE {
            *body = Body::Stream(Box::new(Cursor::new(start).chain(rest)));
            return Ok(None);
        }
        *body = Body::Bytes(start.clone());
        Ok(match self.response.header("Content-Encoding") {
            None => Some(start),
            Some(b"gzip") => {
                self.encoding = Encoding::Gzip;
                let text = read_to_limit(MultiGzDecoder::new(&*start)).ok();
                text.filter(|text| text.len() as u64 <= MAX_BODY_SIZE)
                    .map(Bytes::from)
            }
            Some(_) => None,
        })
    }

    /// Only HTML may have ESI. In JSON, a tag would be a visitor's text.
    pub(in super::super) fn is_html(&self) -> bool {
        let named = self.response.header("Content-Type").unwrap_or(b"text/html");
        let named = named.to_ascii_lowercase();
        named.starts_with(b"text/html") || named.starts_with(b"application/xhtml")
    }
}

/// One byte more than the limit, if there is that much.
fn read_to_limit(source: impl Read) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(MAX_BODY_SIZE + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
