//! `portico cache purge`, and the `PURGE` request that reaches a node.

use std::fmt;
use std::path::Path;

use clap::Args;

use crate::apps::index::page_cache::{self, Purge};
use crate::cli::host::{Client, Entrance};
use crate::cli::{output, owner};
use crate::error::{Context, Error, Result};
use crate::php::Value;
use crate::shop::Shop;

#[derive(Args)]
#[group(required = true, multiple = false)]
pub(in crate::cli) struct Options {
    /// A page's URL or path. It is dropped for every kind of visitor
    url: Option<String>,
    /// Drop the pages with this Magento tag, such as cat_p_12. May be repeated
    #[arg(long = "tag", value_name = "TAG", value_delimiter = ',')]
    tags: Vec<String>,
    /// Drop every page
    #[arg(long)]
    all: bool,
}

/// An entry of `http_cache_hosts`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub(super) host: String,
    pub(super) port: u16,
}

pub(super) fn run(root: &Path, options: &Options) -> Result<()> {
    let shop = Shop::at(root)?;
    owner::act_as_owner(&shop)?;
    if !shop.settings().http_cache.get()? {
        return Err(Error::new(
            "this shop uses Magento's built-in cache: run `bin/magento cache:clean full_page`",
        ));
    }
    let purge = match options {
        Options { url: Some(url), .. } => Purge::Url(url.clone()),
        Options { all: true, .. } => Purge::All,
        Options { tags, .. } => Purge::Tags(tags.clone()),
    };
    page_cache::purge(&shop, &purge)?;
    // A single node is this one.
    let nodes = Some(Node::all_of(&shop)?).filter(|nodes| nodes.len() > 1);
    let sent = nodes.iter().flatten().map(|node| node.send(&purge));
    let failures = Vec::from_iter(sent.filter_map(|sent| Some(sent.err()?.to_string())));
    match failures.is_empty() {
        true => output::print("Purged.\n"),
        false => Err(Error::new(failures.join("; ")).context("purged here, but not everywhere")),
    }
}

impl Node {
    pub(super) fn all_of(shop: &Shop) -> Result<Vec<Self>> {
        let hosts = shop.config()?.at("http_cache_hosts");
        let node = |(_, entry): (_, &Value)| {
            let port = entry.at("port").map_or(80, Value::to_int);
            Some(Self {
                host: entry.text_at("host")?.into(),
                port: port.try_into().ok()?,
            })
        };
        let nodes = Option::from_iter(hosts.into_iter().flat_map(Value::entries).map(node));
        nodes
            .context(|| "each entry of `http_cache_hosts` in env.php needs a host and a valid port")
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

    /// Sends the purge as Magento would: in plain HTTP, to `/`, with no port in `Host`.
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
        let client = Client::new(Entrance::to(&format!("http://{self}"), &[])?);
        match client
            .ask("PURGE", "/", &[("Host", &self.host), (name, &value)])?
            .status
        {
            200 => Ok(()),
            status => Err(Error::new(format!("{self} answers a purge with {status}"))),
        }
    }
}

impl fmt::Display for Node {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.host, self.port)
    }
}
