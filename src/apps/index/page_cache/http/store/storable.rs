//! Which answers may be given to other visitors.

use super::super::clock::Micros;
use super::super::key::CACHE_ID;
use super::super::settings::{CacheSettings, variable_of};
use super::headers::{CacheControl, items};
use crate::apps::index::page_cache::cookie::{has_nonce, set_by};
use crate::apps::index::page_cache::status::NoCacheReason;
use crate::apps::index::page_cache::visitor::{FORM_KEY, STORE, VARY, Visitor};
use crate::http::Response;

pub(in super::super) struct Storable {
    pub(in super::super) lifetime: Micros,
    /// The server variables of the request headers that the answer's `Vary` names.
    pub(in super::super) varies_by: Vec<String>,
}

/// How an answer says whom it was rendered for.
#[derive(Clone, Copy, PartialEq)]
pub(in super::super) enum Contract {
    /// By the cookie `X-Magento-Vary`, which Magento sets or removes with every page.
    Storefront,
    /// By the header `X-Magento-Cache-Id`.
    Graphql,
}

pub(in super::super) fn check(
    answer: &Response,
    visitor: &Visitor,
    contract: Contract,
    settings: &CacheSettings,
    session_cookie: &str,
) -> Result<Storable, NoCacheReason> {
    // This comes first, as it says nothing about the page: 2.4.8 makes such an answer private.
    if changes_audience(answer, visitor, contract, settings) {
        return Err(NoCacheReason::OtherAudience);
    }
    let lifetime = CacheControl::of(answer).lifetime();
    let mut varies_by = items(answer, "Vary");
    let lifetime = (lifetime.filter(|_| !varies_by.iter().any(|name| name == "*")))
        .ok_or(NoCacheReason::NotPublic)?;
    if !matches!(answer.status, 200 | 404) {
        return Err(NoCacheReason::Status);
    } else if answer.headers.iter().any(|(_, value)| has_nonce(value)) {
        return Err(NoCacheReason::Nonce);
    }
    let is_confirmed = match contract {
        Contract::Storefront => visitor.vary.is_none() || set_by(answer, VARY).is_some(),
        Contract::Graphql => !has_unknown_session(answer, visitor, settings, session_cookie),
    };
    if !is_confirmed {
        return Err(NoCacheReason::OtherAudience);
    }
    varies_by.retain(|name| !name.eq_ignore_ascii_case("Accept-Encoding"));
    Ok(Storable {
        lifetime,
        varies_by: varies_by.iter().map(|name| variable_of(name)).collect(),
    })
}

/// Whether PHP renews a cookie that is not in the key, as it does where `session.name` is not the
/// one in our settings. Nothing else in such an answer says that it has a customer's prices.
fn has_unknown_session(
    answer: &Response,
    visitor: &Visitor,
    settings: &CacheSettings,
    session_cookie: &str,
) -> bool {
    let is_known = |name: &str| {
        [session_cookie, FORM_KEY, VARY, STORE].contains(&name)
            || settings.vary_cookies.iter().any(|it| it == name)
    };
    let sent = visitor.request.cookies();
    let mut names = sent.filter_map(|(name, _)| str::from_utf8(name).ok());
    names.any(|name| !is_known(name) && set_by(answer, name).is_some())
}

/// Whether the visitor's next request will have another key, as after an expired session.
fn changes_audience(
    answer: &Response,
    visitor: &Visitor,
    contract: Contract,
    settings: &CacheSettings,
) -> bool {
    let request = visitor.request;
    let is_changed = |name: &str| {
        let sent = request.cookies().find(|(it, _)| *it == name.as_bytes());
        let sent = sent.map(|(_, value)| value);
        set_by(answer, name).is_some_and(|value| value.map(str::as_bytes) != sent)
    };
    let cache_id = request.var(CACHE_ID).filter(|id| !id.is_empty());
    let has_other_id = cache_id.is_some() && cache_id != answer.header("X-Magento-Cache-Id");
    let listed = settings.vary_cookies.iter().chain(&settings.pass_cookies);
    (contract == Contract::Graphql && has_other_id)
        || [VARY, STORE]
            .into_iter()
            .chain(listed.map(String::as_str))
            .any(is_changed)
}
