//! Finds out whether Portico is the one that answers a shop's visitors.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};

use ureq::http::Uri;

use crate::bootstrap::probe;
use crate::bootstrap::statistics::{self, Tally};
use crate::cli::host::base_urls;
use crate::error::{Context, Error, Result};
use crate::gateway::LocalSite;
use crate::http::Response;
use crate::shop::Shop;

const TIMEOUT: Duration = Duration::from_secs(20);
/// Where no process lasts, a request within so many seconds shows that Portico is in use.
const RECENT: u64 = 600;

pub(super) struct Liveness {
    pub(super) is_live: bool,
    /// Whether requests are taken, and never answered.
    pub(super) is_frozen: bool,
    /// `None` if that could not be asked.
    pub(super) reaches_php: Option<bool>,
    /// How we know.
    pub(super) evidence: String,
}

/// Asks the web server. Where that cannot be done, goes by the traces that requests have left.
pub(super) fn find(shop: &Shop, url: Option<&Uri>, tally: &Tally) -> Liveness {
    let began = Instant::now();
    ask(shop, url, tally).unwrap_or_else(|error| {
        let is_frozen = began.elapsed() >= TIMEOUT || statistics::has_frozen_daemon(shop);
        let is_recent = (tally.latest).is_some_and(|latest| {
            !latest.by_daemon && statistics::now().abs_diff(latest.time) < RECENT
        });
        let (is_live, trace) = match (statistics::has_daemon(shop), is_recent) {
            _ if is_frozen => (
                false,
                "it does not answer, so its daemon may be frozen. Kill that, and PHP answers",
            ),
            (true, _) => (true, "a daemon that has served this shop is running"),
            (_, true) => (true, "it has had a request in the last ten minutes"),
            _ => (false, "no running daemon has served this shop"),
        };
        Liveness {
            is_live,
            is_frozen,
            reaches_php: None,
            evidence: format!("{trace} (not checked through the web server: {error})"),
        }
    })
}

fn ask(shop: &Shop, named: Option<&Uri>, tally: &Tally) -> Result<Liveness> {
    let url = named.cloned().map_or_else(|| base_url(shop), Ok)?;
    let usual_port = if url.scheme_str() == Some("https") {
        443
    } else {
        80
    };
    let in_url = named.and_then(|url| url.host()?.trim_matches(['[', ']']).parse().ok());
    let address = in_url.or(tally.latest.and_then(|latest| latest.server));
    let site = LocalSite(SocketAddr::new(
        address.unwrap_or(Ipv4Addr::LOCALHOST.into()),
        url.port_u16().unwrap_or(usual_port),
    ));
    let (base, salt) = (url.to_string(), format!("{:x}", fastrand::u64(..)));
    let target = format!("{}/{}?{salt}", base.trim_end_matches('/'), probe::URL_MARK);
    let answer = site.get(&target, [(probe::REQUEST_HEADER, &salt)], TIMEOUT)?;
    judge(&answer, &base, &probe::fingerprint(shop, salt.as_bytes()))
}

fn judge(answer: &Response, url: &str, fingerprint: &str) -> Result<Liveness> {
    let text = |name| answer.header(name).map(String::from_utf8_lossy);
    match text(probe::WAY_HEADER) {
        Some(way) if text(probe::SHOP_HEADER).as_deref() == Some(fingerprint) => Ok(Liveness {
            is_live: true,
            is_frozen: false,
            reaches_php: Some(text(probe::PHP_HEADER).as_deref() == Some("ok")),
            evidence: format!("it answers {url} ({way})"),
        }),
        Some(_) => Err(Error::new(format!("{url} is another shop"))),
        // Magento sends this with every page, and a web server's own refusal does not.
        None if text("Pragma").is_some() => Ok(Liveness {
            is_live: false,
            is_frozen: false,
            reaches_php: None,
            evidence: format!("PHP answers {url} by itself"),
        }),
        None => Err(Error::new(format!(
            "{url} answers with status {}",
            answer.status
        ))),
    }
}

fn base_url(shop: &Shop) -> Result<Uri> {
    let url = base_urls(shop).iter().find_map(|url| parse_url(url).ok());
    url.context(|| "the shop's base URL is unknown; name it with --url")
}

pub(super) fn parse_url(text: &str) -> Result<Uri, &'static str> {
    let is_absolute = |url: &Uri| matches!(url.scheme_str(), Some("http" | "https"));
    let url = text.trim().parse().ok().filter(is_absolute);
    url.ok_or("write a URL such as https://shop.example/")
}
