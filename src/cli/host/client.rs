//! Asks a shop through its real web server, as a visitor does. It follows no redirect.

use std::io::Read;
use std::net::ToSocketAddrs;
use std::sync::Arc;
use std::time::Duration;

use flate2::read::GzDecoder;
use ureq::config::Config;
use ureq::http::{HeaderMap, Request};
use ureq::tls::TlsConfig;
use ureq::unversioned::transport::DefaultConnector;
use ureq::{Agent, BodyReader};

use super::entrance::Entrance;
use crate::error::{Context, Result};
use crate::gateway::LocalSite;

/// A shop whose caches are empty is this slow.
const TIMEOUT: Duration = Duration::from_secs(180);
const CONNECTION_TIMEOUT: Duration = Duration::from_secs(15);

/// The rest of a longer body is not read.
const MAX_BODY: u64 = 16 << 20;

pub(crate) struct Client {
    pub(crate) entrance: Entrance,
    agent: Agent,
}

pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    /// Not compressed.
    pub(crate) body: Vec<u8>,
}

impl Client {
    pub(crate) fn new(entrance: Entrance) -> Self {
        Self::with_timeout(entrance, TIMEOUT)
    }

    pub(crate) fn with_timeout(entrance: Entrance, timeout: Duration) -> Self {
        // This machine's own server needs no proof, and behind a CDN it often has none.
        let is_local = entrance.address.is_some() || is_loopback(&entrance.authority);
        #[expect(deprecated, reason = "its successor needs a second C library")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(provider)
            .disable_verification(is_local);
        let config = Config::builder()
            .tls_config(tls.build())
            .http_status_as_error(false)
            .allow_non_standard_methods(true)
            .max_redirects(0)
            // A kept connection would lead to a worker with the config from before a reload.
            .max_idle_connections(0)
            .proxy(None)
            .user_agent(concat!("Portico/", env!("CARGO_PKG_VERSION")))
            .timeout_connect(Some(CONNECTION_TIMEOUT))
            .timeout_global(Some(timeout))
            .build();
        let agent = match entrance.address {
            Some(address) => Agent::with_parts(config, DefaultConnector::new(), LocalSite(address)),
            None => config.new_agent(),
        };
        Self { entrance, agent }
    }

    /// Sends a request without a body. `path` starts with a slash, and may have a query.
    pub(crate) fn ask(&self, method: &str, path: &str, headers: &[(&str, &str)]) -> Result<Answer> {
        let url = format!("{}{path}", self.entrance);
        let attempt = || -> Result<Answer> {
            let mut request = Request::builder().method(method).uri(&url);
            let proxy = (self.entrance.is_behind_proxy).then_some(("X-Forwarded-Proto", "https"));
            for (name, value) in [("Accept-Encoding", "gzip")]
                .iter()
                .chain(&proxy)
                .chain(headers)
            {
                request = request.header(*name, *value);
            }
            let response = match method {
                "GET" | "HEAD" => self.agent.run(request.body(())?),
                _ => self.agent.run(request.body("")?),
            };
            let (head, body) = response?.into_parts();
            let encoding = head.headers.get("Content-Encoding");
            let is_packed = method != "HEAD" && encoding.is_some_and(|name| name == "gzip");
            Ok(Answer {
                status: head.status.as_u16(),
                body: read(body.into_reader(), is_packed)?,
                headers: head.headers,
            })
        };
        attempt().context(|| format!("cannot fetch {url}"))
    }
}

impl Answer {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub(crate) fn has_esi(&self) -> bool {
        let is_html = self
            .header("Content-Type")
            .is_none_or(|it| it.contains("html"));
        is_html && memchr::memmem::find(&self.body, b"<esi:include").is_some()
    }

    /// Whether Magento has meant it for Varnish, and no cache has finished it.
    pub(crate) fn is_for_a_cache(&self) -> bool {
        let is_public = self
            .header("Cache-Control")
            .is_some_and(|it| it.contains("public"));
        self.has_esi() || (is_public && self.header("X-Magento-Tags").is_some())
    }
}

fn is_loopback(authority: &str) -> bool {
    let found = (authority.to_socket_addrs()).or_else(|_| (authority, 0).to_socket_addrs());
    found.is_ok_and(|mut addresses| addresses.all(|address| address.ip().is_loopback()))
}

fn read(body: BodyReader, is_packed: bool) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match is_packed {
        true => GzDecoder::new(body).take(MAX_BODY).read_to_end(&mut bytes),
        false => body.take(MAX_BODY).read_to_end(&mut bytes),
    }?;
    Ok(bytes)
}
