//! An address to which Magento sends its purges, and who answers there.

use std::fmt;
use std::time::Duration;

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::host::{Answer, Client, Entrance};
use crate::apps::index::page_cache::Purge;
use crate::bootstrap::probe;
use crate::error::{Context, Error, Result};
use crate::php::{Value, quoted};
use crate::shop::Shop;

pub(super) const HOSTS: &str = "http_cache_hosts";

/// Magento waits no longer either.
const TIMEOUT: Duration = Duration::from_secs(10);

/// An entry of `http_cache_hosts`.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Node {
    pub(super) host: String,
    pub(super) port: u16,
}

pub(super) type Nodes = IndexSet<Node>;

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) enum Recipient {
    ThisShop,
    /// Portico, for another node or another shop.
    OtherPortico,
    Varnish,
    /// No cache takes a purge there, for this reason.
    Nobody(String),
}

impl Node {
    pub(super) fn all_of(shop: &Shop) -> Result<Nodes> {
        let hosts = shop.config()?.at(HOSTS);
        let node = |(_, entry): (_, &Value)| {
            let port = entry.at("port").map_or(80, Value::to_int);
            Some(Self {
                host: entry.text_at("host")?.into(),
                port: port.try_into().ok()?,
            })
        };
        let nodes = Option::from_iter(hosts.into_iter().flat_map(Value::entries).map(node));
        nodes
            .context(|| format!("each entry of `{HOSTS}` in env.php needs a host and a valid port"))
    }

    /// `HOST` or `HOST:PORT`.
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let authority = text.parse::<ureq::http::uri::Authority>();
        let authority = authority.map_err(|_| "it must be HOST or HOST:PORT")?;
        Ok(Self {
            host: authority.host().into(),
            port: authority.port_u16().unwrap_or(80),
        })
    }

    pub(super) fn on_loopback(port: u16) -> Self {
        let host = "127.0.0.1".into();
        Self { host, port }
    }

    pub(super) fn port_on_loopback(&self) -> Option<u16> {
        (*self == Self::on_loopback(self.port)).then_some(self.port)
    }

    /// The value of `http_cache_hosts` that lists `nodes`.
    pub(super) fn as_code(nodes: &Nodes) -> String {
        let entry =
            |it: &Self| format!("['host' => {}, 'port' => '{}']", quoted(&it.host), it.port);
        format!("[{}]", Vec::from_iter(nodes.iter().map(entry)).join(", "))
    }

    pub(super) fn send(&self, purge: &Purge) -> Result<()> {
        let of_tag = |tag: &String| format!("((^|,){}(,|$))", regex::escape(tag));
        let (name, value) = match purge {
            Purge::Url(url) => ("X-Portico-Purge-Url", url.clone()),
            Purge::All => ("X-Magento-Tags-Pattern", ".*".into()),
            Purge::Tags(tags) => {
                let terms = Vec::from_iter(tags.iter().map(of_tag));
                ("X-Magento-Tags-Pattern", terms.join("|"))
            }
        };
        match self.ask((name, &value))?.status {
            200 => Ok(()),
            status => Err(Error::new(format!("{self} answers a purge with {status}"))),
        }
    }

    /// Asks with a purge that names no page, so that nothing is dropped.
    pub(super) fn recipient(&self, shop: &Shop) -> Recipient {
        let salt = format!("{:x}", fastrand::u64(..));
        let answer = match self.ask((probe::REQUEST_HEADER, &salt)) {
            Ok(answer) => answer,
            Err(error) => return Recipient::Nobody(error.to_string()),
        };
        let is_varnish = answer.header("X-Varnish").is_some()
            || answer.header("Server").is_some_and(|it| it == "Varnish");
        let text = String::from_utf8_lossy(&answer.body);
        let own = probe::fingerprint(shop, salt.as_bytes());
        match (
            answer.header(probe::SHOP_HEADER),
            text.strip_prefix("Refused: "),
        ) {
            _ if is_varnish => Recipient::Varnish,
            (Some(found), _) if found == own => Recipient::ThisShop,
            (Some(_), _) => Recipient::OtherPortico,
            // A daemon of an earlier release does not name its shop.
            (_, Some(_)) if answer.status == 400 => Recipient::ThisShop,
            (_, Some(why)) => Recipient::Nobody(format!(
                "it is refused, as {}",
                why.trim_end_matches(['.', '\n'])
            )),
            _ => Recipient::Nobody(format!("no cache answers there (status {})", answer.status)),
        }
    }

    /// Fails if nothing at all answers.
    pub(super) fn ping(&self) -> Result<()> {
        self.ask((probe::REQUEST_HEADER, "1")).map(drop)
    }

    /// As Magento does: in plain HTTP, to `/`, with no port in `Host`.
    fn ask(&self, header: (&str, &str)) -> Result<Answer> {
        let client = Client::with_timeout(Entrance::to(&format!("http://{self}"), &[])?, TIMEOUT);
        client.ask("PURGE", "/", &[("Host", &self.host), header])
    }
}

impl fmt::Display for Node {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.host, self.port)
    }
}
