//! The ways by which visitors reach a shop.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use indexmap::IndexSet;
use ureq::http::Uri;
use ureq::http::uri::Authority;

use super::site::{Listener, Site, is_name_of, is_plain_name};
use crate::error::{Context, Result};
use crate::shop::Shop;

/// A shop may have hundreds of stores, and each name costs PHP some pages.
const MAX_NAMES: usize = 3;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Entrance {
    pub(super) is_secure: bool,
    /// The host, with its port if the URL has one.
    pub(super) authority: String,
    /// Where to connect, whatever DNS says. That keeps a CDN or another node out of the way.
    pub(super) address: Option<SocketAddr>,
    /// Whether visitors use HTTPS, which a proxy in front of this server ends.
    pub(super) is_behind_proxy: bool,
    /// The path of a URL that no known site stands for. It is no part of what is asked.
    pub(crate) subfolder: Option<String>,
}

impl Entrance {
    /// The way to the host of `url`: straight to one of `sites` if it has that name, else by DNS.
    pub(crate) fn to(url: &str, sites: &[Site]) -> Result<Self> {
        let url = Self::by_dns(url).context(|| format!("`{url}` is no http:// or https:// URL"))?;
        let named = || sites.iter().filter(|site| url.is_named_by(site));
        let listeners = named().flat_map(|site| &site.listeners);
        let best = listeners.min_by_key(|listener| {
            let has_port = url
                .authority
                .ends_with(&format!(":{}", listener.address.port()));
            (!has_port, listener.is_secure != url.is_secure)
        });
        Ok(best.map_or_else(|| url.clone(), |listener| url.through(listener)))
    }

    /// For each scheme that `site` listens for, some of its names. Those of `base_urls` are best,
    /// since Magento redirects any other.
    pub(crate) fn all_of(site: &Site, base_urls: &[String]) -> Vec<Self> {
        let urls = Vec::from_iter(base_urls.iter().filter_map(|url| Self::by_dns(url)));
        let mut found = IndexSet::new();
        for is_secure in [false, true] {
            let of_scheme = site.listeners.iter().filter(|it| it.is_secure == is_secure);
            let Some(listener) = of_scheme.min_by_key(|it| it.address.is_ipv6()) else {
                continue;
            };
            let own = |name: &str| Self {
                is_secure,
                authority: match listener.address.port() {
                    80 | 443 => name.into(),
                    port => format!("{name}:{port}"),
                },
                address: Some(listener.address),
                is_behind_proxy: false,
                subfolder: None,
            };
            let named = urls.iter().filter(|url| url.is_named_by(site));
            let mut here = IndexSet::<_>::from_iter(named.map(|url| url.through(listener)));
            if here.is_empty() {
                let names = site.names.iter().map(|name| name.trim_start_matches('.'));
                here.extend(names.filter(|name| is_plain_name(name)).map(own));
            }
            if here.is_empty() {
                here.insert(Self {
                    authority: listener.address.to_string(),
                    ..own("")
                });
            }
            found.extend(here.into_iter().take(MAX_NAMES));
        }
        found.into_iter().collect()
    }

    /// The same URL at this machine's own port, unless it names an address already.
    pub(crate) fn on_this_machine(&self) -> Option<Self> {
        let authority: Authority = self.authority.parse().ok()?;
        let is_address = authority
            .host()
            .trim_matches(['[', ']'])
            .parse::<IpAddr>()
            .is_ok();
        let port = (authority.port_u16()).unwrap_or(if self.is_secure { 443 } else { 80 });
        (!is_address).then(|| Self {
            address: Some((Ipv4Addr::LOCALHOST, port).into()),
            ..self.clone()
        })
    }

    /// Whether a redirect to `location` stays with this host.
    pub(crate) fn leads_to(&self, location: &str) -> bool {
        let is_here = |url: Self| url.authority.eq_ignore_ascii_case(&self.authority);
        Self::by_dns(location).map_or(location.starts_with('/'), is_here)
    }

    fn by_dns(url: &str) -> Option<Self> {
        let url: Uri = url.parse().ok()?;
        let scheme = url.scheme_str()?;
        ["http", "https"].contains(&scheme).then_some(Self {
            is_secure: scheme == "https",
            authority: url.authority()?.as_str().rsplit('@').next()?.into(),
            address: None,
            is_behind_proxy: false,
            subfolder: (url.path() != "/").then(|| url.path().into()),
        })
    }

    /// A site without a name of its own takes any.
    fn is_named_by(&self, site: &Site) -> bool {
        let host = self.authority.split(':').next().unwrap_or_default();
        let mut names = site.names.iter();
        names.clone().all(|name| ["", "_"].contains(&name.as_str()))
            || names.any(|name| is_name_of(name, host))
    }

    fn through(&self, listener: &Listener) -> Self {
        Self {
            is_secure: listener.is_secure,
            authority: self.authority.clone(),
            address: Some(listener.address),
            is_behind_proxy: self.is_secure && !listener.is_secure,
            subfolder: None,
        }
    }
}

impl fmt::Display for Entrance {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = if self.is_secure { "https" } else { "http" };
        write!(formatter, "{scheme}://{}", self.authority)
    }
}

/// The URL that each of the shop's stores gives its visitors. None if the database is away.
pub(crate) fn base_urls(shop: &Shop) -> Vec<String> {
    let Ok(config) = shop.scoped_config() else {
        return Vec::new();
    };
    let urls = IndexSet::<_>::from_iter(config.scopes().filter_map(|scope| config.base_url(scope)));
    urls.into_iter().map(String::from).collect()
}
