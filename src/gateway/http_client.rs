//! Asks the shop's own web server, at a known address and past any CDN.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use ureq::config::{AutoHeaderValue, Config};
use ureq::http::{self, Uri};
use ureq::tls::TlsConfig;
use ureq::unversioned::resolver::{ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};

use super::MAX_HEAD_SIZE;
use crate::error::{Context, Result};
use crate::http::Response;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);

/// A web server at this address, whatever host a URL names.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LocalSite(pub(crate) SocketAddr);

impl LocalSite {
    /// Follows no redirect, and leaves out headers that HTTP cannot carry. The body is a stream.
    pub(crate) fn get<N: AsRef<[u8]>, V: AsRef<[u8]>>(
        self,
        url: &str,
        headers: impl IntoIterator<Item = (N, V)>,
        timeout: Duration,
    ) -> Result<Response> {
        let tried = || format!("cannot ask the web server at {}", self.0);
        let mut request = http::Request::get(url).body(()).context(tried)?;
        request
            .headers_mut()
            .extend(headers.into_iter().filter_map(|(name, value)| {
                let name = http::HeaderName::from_bytes(name.as_ref()).ok()?;
                Some((name, http::HeaderValue::from_bytes(value.as_ref()).ok()?))
            }));
        let agent = ureq::Agent::with_parts(config(timeout), DefaultConnector::new(), self);
        let (head, body) = agent.run(request).context(tried)?.into_parts();
        let mut response = Response::new(head.status.as_u16()).with_stream(body.into_reader());
        for (name, value) in &head.headers {
            response = response.with_header(name.as_str(), value.as_bytes());
        }
        Ok(response)
    }
}

impl Resolver for LocalSite {
    fn resolve(
        &self,
        _: &Uri,
        _: &Config,
        _: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let mut addresses = self.empty();
        addresses.push(self.0);
        Ok(addresses)
    }
}

fn config(timeout: Duration) -> Config {
    #[expect(
        deprecated,
        reason = "it lacks post-quantum keys, which a request within one machine does not need"
    )]
    let provider = rustls::crypto::ring::default_provider();
    // The address says who the server is. Behind a CDN, its certificate is often its own make.
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(provider))
        .disable_verification(true);
    Config::builder()
        .tls_config(tls.build())
        .proxy(None)
        .http_status_as_error(false)
        .max_redirects(0)
        .max_idle_connections(0)
        .max_response_header_size(MAX_HEAD_SIZE)
        .input_buffer_size(MAX_HEAD_SIZE)
        .accept(AutoHeaderValue::None)
        .timeout_connect(Some(CONNECT_TIMEOUT))
        .timeout_per_read(Some(timeout))
        .timeout_per_write(Some(timeout))
        .build()
}
