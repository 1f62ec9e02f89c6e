//! Which requests get the same page.

pub(super) mod design;
pub(super) mod url;

use self::design::DesignExceptions;
use self::url::Url;
use super::settings::{CacheSettings, variable_of};
use crate::apps::index::page_cache::digest::{Digest, Parts, digest};
use crate::apps::index::page_cache::kept_apart::KeptApart;
use crate::apps::index::page_cache::status::NoCacheReason;
use crate::apps::index::page_cache::visitor::{Visitor, is_cookie};
use crate::bootstrap::EntryPoint;
use crate::http::Request;

pub(super) const CACHE_ID: &str = "HTTP_X_MAGENTO_CACHE_ID";

/// Extensions answer a script's request for a page with a part of it.
const OF_ANY_PAGE: [&str; 1] = ["HTTP_X_REQUESTED_WITH"];
const OF_GRAPHQL: [&str; 5] = [
    CACHE_ID,
    "HTTP_STORE",
    "HTTP_CONTENT_CURRENCY",
    "HTTP_PREVIEW_VERSION",
    "HTTP_ORIGIN",
];

/// Stands for all that can change a page, but for its URL.
#[derive(Clone, Copy)]
pub(super) struct Audience(Digest);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct CacheKey(pub(super) Digest);

impl Audience {
    pub(super) fn of(
        visitor: &Visitor,
        settings: &CacheSettings,
        lost: &KeptApart,
        design: &DesignExceptions,
    ) -> Result<Self, NoCacheReason> {
        let request = visitor.request;
        let has_header = |name: &String| request.var(name).is_some_and(|it| !it.is_empty());
        let has_cookie = |name: &String| request.cookies().any(|(it, _)| is_cookie(it, name));
        if settings.pass_headers.iter().any(has_header)
            || settings.pass_cookies.iter().any(has_cookie)
        {
            return Err(NoCacheReason::Listed);
        }
        let mut parts = visitor.audience.clone();
        // A web server may choose a store's own script for a URL that others answer too.
        if let Some(script) = EntryPoint::of(request) {
            parts.add(b"script").add(script.folder);
        }
        add_headers(&mut parts, request, &OF_ANY_PAGE);
        add_headers(&mut parts, request, &settings.vary_headers);
        for name in &lost.headers {
            add_headers(&mut parts, request, &[variable_of(name)]);
        }
        for name in settings.vary_cookies.iter().chain(&lost.cookies) {
            add_cookie(&mut parts, request, name);
        }
        let user_agent = request.var("HTTP_USER_AGENT").unwrap_or_default();
        design.add_to(&mut parts, user_agent);
        Ok(Self(parts.digest()))
    }

    /// GraphQL sets no Vary cookie. Its cache ID proves nothing, as anyone can send a customer's.
    /// So an answer to a token or a session is kept for that token or session alone.
    pub(super) fn in_graphql(
        self,
        request: &Request,
        session_cookie: &str,
    ) -> Result<Self, NoCacheReason> {
        let is_token = |name| {
            let value = request.var(name).unwrap_or_default().to_ascii_lowercase();
            !value.is_empty() && !value.starts_with(b"basic ")
        };
        let is_personal = is_token("HTTP_AUTHORIZATION")
            || is_token("REDIRECT_HTTP_AUTHORIZATION")
            || (request.cookies()).any(|(name, _)| is_cookie(name, session_cookie));
        if is_personal && request.text_var(CACHE_ID).is_none() {
            return Err(NoCacheReason::NoCacheId);
        }
        let mut parts = Parts::default();
        add_headers(parts.add(&self.0), request, &OF_GRAPHQL);
        add_cookie(&mut parts, request, session_cookie);
        Ok(Self(parts.digest()))
    }
}

impl CacheKey {
    pub(super) fn new(audience: Audience, url: &Url) -> Self {
        Self(digest([
            b"http",
            &audience.0,
            &url.sorted[0],
            &url.sorted[1],
        ]))
    }

    /// For a page whose `Vary` header names these variables.
    pub(super) fn variant(self, request: &Request, variables: &[String]) -> Self {
        let mut parts = Parts::default();
        add_headers(parts.add(&self.0), request, variables);
        Self(parts.digest())
    }
}

fn add_headers(parts: &mut Parts, request: &Request, variables: &[impl AsRef<str>]) {
    for name in variables.iter().map(AsRef::as_ref) {
        if let Some(value) = request.var(name).filter(|value| !value.is_empty()) {
            parts.add(name.as_bytes()).add(value);
        }
    }
}

fn add_cookie(parts: &mut Parts, request: &Request, wanted: &str) {
    for (name, value) in request
        .cookies()
        .filter(|(name, _)| is_cookie(name, wanted))
    {
        parts.add(b"cookie").add(name).add(value);
    }
}
