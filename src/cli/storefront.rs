//! Fetches a shop's home page as a shopper would, and tells whether it is whole.

use std::time::{Duration, Instant};

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use ureq::http::Uri;

use super::host::{Answer, Client, Entrance, Host, Site, base_urls};
use super::output::print;
use super::owner::ShopUser;
use crate::apps::index::page_cache::{self, DEBUG_HEADER, LEFT_OUT_HEADER};
use crate::bootstrap::probe;
use crate::error::{Error, Result};
use crate::shop::Shop;

/// A shop whose caches were just emptied is slow, but not this slow.
const TIMEOUT: Duration = Duration::from_secs(90);
const PROBE_TIMEOUT: Duration = Duration::from_secs(20);
const MAX_REDIRECTS: usize = 4;

/// A site's limit on the rate of requests may say 503 too.
const PAUSE_AFTER_AN_ERROR: Duration = Duration::from_millis(1100);

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Page {
    Whole,
    /// With what is wrong.
    Broken(String),
    /// By maintenance mode, a password or the like, which this names.
    Hidden(String),
}

/// How to reach a shop. The ways are worked out anew for each look.
#[derive(Clone, Copy)]
pub(super) struct Storefront<'a> {
    pub(super) sites: &'a [Site],
    /// In place of the shop's base URL.
    pub(super) url: Option<&'a str>,
    pub(super) headers: &'a [(String, String)],
}

impl<'a> Storefront<'a> {
    /// At its base URL, by way of the sites of `host`.
    pub(super) fn of(host: Option<&'a Host>) -> Self {
        Self {
            sites: host.map_or(&[], |host| &host.sites),
            url: None,
            headers: &[],
        }
    }

    /// For a command that may be root's.
    pub(super) fn page_as(&self, user: &ShopUser) -> Page {
        let page = user.run(|shop| Ok(self.page(shop)));
        page.unwrap_or_else(|error| Page::Hidden(error.to_string()))
    }

    /// This machine's own answer counts, unless a cache in front of it has yet to finish that.
    pub(super) fn page(&self, shop: &Shop) -> Page {
        let Some(url) = self.base_url(shop) else {
            return Page::Hidden("the shop's URL is unknown".into());
        };
        let (mut first_obstacle, mut unfinished) = (None, None);
        for way in self.ways(&url) {
            unfinished = match self.fetch(&url, way) {
                Err(Page::Hidden(why)) => {
                    first_obstacle.get_or_insert(why);
                    None
                }
                Err(page) => return page,
                Ok((url, answer)) => match judge(&url, &answer, shop) {
                    Page::Broken(what) if answer.is_for_a_cache() && expects_varnish(shop) => {
                        first_obstacle = Some("the cache in front cannot be reached".into());
                        Some(Page::Broken(what))
                    }
                    Page::Hidden(why) => {
                        first_obstacle.get_or_insert(why);
                        None
                    }
                    page => return page,
                },
            };
        }
        // The last way is the shoppers' own, so nothing stands in front of that.
        unfinished.unwrap_or_else(|| Page::Hidden(first_obstacle.unwrap_or_default()))
    }

    /// Whether shoppers' requests pass through Varnish. `None` if that cannot be seen.
    pub(super) fn is_behind_varnish(&self, shop: &Shop) -> Option<bool> {
        let url = self.base_url(shop)?;
        let path = format!(
            "{}?{}={}",
            path_of(&url),
            probe::URL_MARK,
            fastrand::u64(..)
        );
        let mut found = None;
        for way in self.ways(&url) {
            let answer = self.get(way, &path, probe::REQUEST_HEADER, PROBE_TIMEOUT);
            let front = answer
                .ok()
                .and_then(|it| Some(it.header(probe::FRONT_HEADER)? == "varnish"));
            found = front;
            if found == Some(true) {
                break;
            }
        }
        found
    }

    fn base_url(&self, shop: &Shop) -> Option<String> {
        let of_site = || {
            Some(
                Entrance::all_of(self.sites.first()?, &[])
                    .first()?
                    .to_string(),
            )
        };
        let named = self.url.map(String::from);
        named
            .or_else(|| base_urls(shop).into_iter().next())
            .or_else(of_site)
    }

    /// From the web server itself, through this machine's public port, to where DNS leads.
    fn ways(&self, url: &str) -> IndexSet<Entrance> {
        let Ok(by_dns) = Entrance::to(url, &[]) else {
            return IndexSet::new();
        };
        let direct = Entrance::to(url, self.sites)
            .ok()
            .filter(|it| *it != by_dns);
        let local = by_dns.on_this_machine();
        direct.into_iter().chain(local).chain([by_dns]).collect()
    }

    /// Follows redirects that stay on the same way, as to a store's code.
    fn fetch(&self, url: &str, way: Entrance) -> Result<(String, Answer), Page> {
        let (mut path, mut has_failed) = (path_of(url), false);
        for _ in 0..=MAX_REDIRECTS {
            let (url, began) = (format!("{way}{path}"), Instant::now());
            let answer = self.get(way.clone(), &path, DEBUG_HEADER, TIMEOUT);
            let answer = answer.map_err(|error| match began.elapsed() >= TIMEOUT {
                true => Page::Broken(format!("{url} gives no answer in {} s", TIMEOUT.as_secs())),
                false => Page::Hidden(error.to_string()),
            })?;
            let next = answer.header("Location").filter(|next| way.leads_to(next));
            match (answer.status, next) {
                (300..400, Some(next)) => path = path_of(next),
                (503, _) if !std::mem::replace(&mut has_failed, true) => {
                    std::thread::sleep(PAUSE_AFTER_AN_ERROR);
                }
                _ => return Ok((url, answer)),
            }
        }
        Err(Page::Hidden(format!("{url} only redirects")))
    }

    fn get(&self, way: Entrance, path: &str, mark: &str, timeout: Duration) -> Result<Answer> {
        let given = self.headers.iter().map(|(name, value)| (&**name, &**value));
        let headers = Vec::from_iter(given.chain([(mark, "1")]));
        Client::with_timeout(way, timeout).ask("GET", path, &headers)
    }
}

impl Page {
    /// Fails if a command has broken the page. One that was broken `before` is not its doing.
    pub(super) fn expect_no_worse_than(self, before: &Self) -> Result<()> {
        match (self, before) {
            (Self::Broken(what), Self::Broken(_)) => print(&format!(
                "Warning: {what}. The page was broken before, too.\n"
            )),
            (page, _) => page.expect_not_broken(),
        }
    }

    pub(super) fn expect_not_broken(self) -> Result<()> {
        match self {
            Self::Whole => print("A shopper's page is whole.\n"),
            Self::Hidden(why) => print(&super::output::harmless(&format!(
                "No shopper's page could be checked: {why}.\n"
            ))),
            Self::Broken(what) => Err(Error::new(format!("a shopper's page is broken: {what}"))),
        }
    }
}

fn judge(url: &str, answer: &Answer, shop: &Shop) -> Page {
    let broken = |what: &str| Page::Broken(format!("{url} {what}"));
    match answer.status {
        503 if shop.maintenance().is_on() => Page::Hidden("maintenance mode is on".into()),
        status @ 500.. => broken(&format!("gives {status}")),
        _ if answer.has_esi() => broken("has a raw <esi:include> where a block should be"),
        _ if answer.is_for_a_cache() => broken("is marked public, so a CDN may keep it"),
        _ if answer.header(LEFT_OUT_HEADER).is_some() => {
            broken("lacks a block, such as the menu, and var/log/portico.log says why")
        }
        200 => Page::Whole,
        status => Page::Hidden(format!("{url} gives {status}")),
    }
}

fn expects_varnish(shop: &Shop) -> bool {
    !page_cache::is_http_cache(shop)
}

fn path_of(url: &str) -> String {
    let url = url.parse::<Uri>().ok();
    let path = url.as_ref().and_then(Uri::path_and_query);
    path.map_or("/", |path| path.as_str()).into()
}
