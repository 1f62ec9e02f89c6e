//! Finds an address at which Magento's purges reach this node.

use super::installation::{CacheState, Installation};
use crate::apps::index::page_cache::{self, Purge};
use crate::cli::host::base_urls;
use crate::cli::node::{Node, Nodes};
use crate::cli::switch::purge_port;
use crate::error::{Error, Result};

/// `named`, or else the first that works. It keeps to a port that the shop has had, since a deploy
/// may write that into `env.php` again.
pub(super) fn find(
    installation: &Installation,
    named: Option<&Node>,
    state: &CacheState,
    earlier_port: Option<u16>,
) -> Result<Node> {
    let nodes = match named {
        Some(node) => Nodes::from([node.clone()]),
        None => candidates(installation, state, earlier_port)?,
    };
    // The server at one of these places may have another shop, whose pages this must not drop.
    let harmless = Purge::Tags(vec!["portico_check".into()]);
    let mut failures = String::new();
    for node in nodes {
        match arrives(installation, || node.send(&harmless)) {
            Ok(()) => return Ok(node),
            Err(error) => failures += &format!("\n  {node}: {error}"),
        }
    }
    Err(Error::new(format!(
        "no purge reaches Portico.{failures}\nRun `portico enable` first. If you have, name with \
         --purge-address a place where the web server passes `PURGE /` to index.php"
    )))
}

/// Fails unless `send` makes a purge arrive.
pub(super) fn arrives(
    installation: &Installation,
    send: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let received = || installation.user.run(page_cache::purges_received);
    let before = received()?;
    send()?;
    match received()? == before {
        true => Err(Error::new("this shop's cache got nothing")),
        false => Ok(()),
    }
}

/// The surest first.
fn candidates(
    installation: &Installation,
    state: &CacheState,
    earlier_port: Option<u16>,
) -> Result<Nodes> {
    let listed = Vec::from_iter(state.hosts.iter().filter_map(Node::port_on_loopback));
    let records = installation.whereabouts.state()?;
    let own_port = purge_port::open(installation.root, &listed, earlier_port, &records)?;
    // Root may have opened the earlier one, in records that this user cannot see.
    let mut nodes = Nodes::from_iter(own_port.or(earlier_port).map(Node::on_loopback));
    if state.is_on {
        nodes.extend(state.hosts.clone());
    }
    let sites = installation.host.iter().flat_map(|host| &host.sites);
    let plain = sites
        .flat_map(|site| &site.listeners)
        .filter(|it| !it.is_secure);
    nodes.extend(plain.filter_map(|it| Node::parse(&it.address.to_string()).ok()));
    let urls = installation.user.run(|shop| Ok(base_urls(shop)))?;
    nodes.extend(urls.iter().filter_map(|url| {
        let (scheme, rest) = url.split_once("://")?;
        let node = Node::parse(rest.split('/').next()?).ok()?;
        let port = if scheme == "http" { node.port } else { 80 };
        Some(Node { port, ..node })
    }));
    Ok(nodes)
}
