//! `portico cache enable`.
//!
//! Portico is ready for ESI tags and purges before Magento is told to send any. So the shop works
//! at each step, and a run that was killed can be repeated or undone.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;

use clap::Args;
use indexmap::IndexSet;

use super::env_file::EnvFile;
use super::installation::Installation;
use super::purge::Node;
use super::{disable, magento, review};
use crate::apps::index::page_cache::{self, Purge};
use crate::cli::host::base_urls;
use crate::cli::output::print;
use crate::cli::owner::while_owner;
use crate::cli::switch::{Whereabouts, purge_port};
use crate::error::{Context, Error, Result};
use crate::php::{Value, quoted};
use crate::shop::{Job, Shop};

const NEEDED_MODULES: [&str; 2] = ["Magento_PageCache", "Magento_CacheInvalidate"];

#[derive(Args)]
#[group(skip)]
pub(in crate::cli) struct Options {
    /// Where Magento reaches this node with purges, in plain HTTP [default: the first that works]
    #[arg(long, value_name = "HOST:PORT", value_parser = Node::parse)]
    purge_address: Option<Node>,

    /// Print the plan, and change nothing
    #[arg(long)]
    dry_run: bool,

    /// Go on even if a hit would skip a rule of the shop's
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    whereabouts: Whereabouts,
}

pub(super) fn run(root: &Path, options: &Options) -> Result<()> {
    let installation = Installation::find(root, &options.whereabouts);
    let shop = installation.shop()?;
    check_requirements(&shop)?;
    let findings = while_owner(root, || {
        Ok(review::findings(&shop, installation.host.as_ref()))
    })?;
    let (mut lists, mut steps) = (indexmap::IndexMap::<_, Vec<_>>::new(), Vec::new());
    for review::Finding { what, remedy } in findings {
        print(&format!("- {what}\n"))?;
        match remedy {
            review::Remedy::Setting { name, value } => {
                print(&format!("  add {value} to {name}\n"))?;
                lists.entry(name).or_default().push(quoted(&value));
            }
            review::Remedy::Refuse(step) => steps.push(step),
            review::Remedy::Note => {}
        }
    }
    if !steps.is_empty() && !options.force {
        return Err(Error::new(format!("{}. --force goes on", steps.join("; "))));
    } else if options.dry_run {
        return Ok(());
    }
    let had_outside_cache = magento::uses_outside_cache(&shop)? && !EnvFile::has_record(&shop);
    // Nothing changes unless Magento's commands run, since the way back needs them too.
    installation.magento(&["cache:status"])?;
    let mut env = EnvFile::of(&shop)?;
    env.set("portico/http_cache", "true")?;
    for (name, values) in lists {
        env.set(
            &format!("portico/{name}"),
            &format!("[{}]", values.join(", ")),
        )?;
    }
    env.save()?;
    if let Err(error) = switch_on(&installation, options.purge_address.as_ref()) {
        return Err(match disable::run(root, &options.whereabouts) {
            Ok(()) => error.context("the cache is not enabled"),
            Err(second) => Error::new(format!(
                "{error}. Undoing failed too: {second}. Run `portico cache disable`"
            )),
        });
    }
    print("A purge from Magento has arrived. Portico now caches this shop's pages.\n")?;
    if had_outside_cache {
        print("A Varnish in front of it now only passes requests on, and can go.\n")?;
    }
    print("`portico cache warm` fills the cache, and `portico cache disable` undoes this.\n")
}

fn check_requirements(shop: &Shop) -> Result<()> {
    shop.config()?;
    let is_off = |module: &&str| !is_on(shop, &format!("modules/{module}"));
    if let Some(module) = NEEDED_MODULES.into_iter().find(is_off) {
        return Err(Error::new(format!(
            "the cache needs the module {module}: run `bin/magento module:enable {module}`"
        )));
    }
    let settings = shop.settings();
    match settings.page_cache.get()? && !settings.php_jobs.contains(&Job::PageCache) {
        true => Ok(()),
        false => Err(Error::new(
            "the setting `page_cache` or `php_jobs` leaves all pages to PHP",
        )),
    }
}

fn is_on(shop: &Shop, path: &str) -> bool {
    shop.config()
        .is_ok_and(|config| config.at(path).is_some_and(Value::is_truthy))
}

fn switch_on(installation: &Installation, named: Option<&Node>) -> Result<()> {
    let shop = installation.shop()?;
    if !shop.settings().http_cache.get()? {
        return Err(Error::new(
            "the environment, or code in env.php, switches `http_cache` off",
        ));
    }
    page_cache::install_guard(&shop)?;
    let node = match named {
        Some(node) => first_to_reach(&shop, [node.clone()]),
        None => first_to_reach(&shop, candidates(installation, &shop)?),
    }?;
    print(&format!("Magento will send its purges to {node}.\n"))?;

    let mut env = EnvFile::of(&shop)?;
    let mut nodes = IndexSet::<_>::from_iter(Node::all_of(&shop)?);
    if nodes.insert(node) {
        env.set("http_cache_hosts", &as_code(&nodes))?;
    }
    if !is_on(&shop, "cache_types/full_page") {
        env.set("cache_types/full_page", "1")?;
    }
    env.save()?;
    installation.reload_env()?;

    if !magento::uses_outside_cache(&shop)? {
        magento::use_outside_cache(installation)?;
    }
    // Magento starts the first of these with its earlier config, which may send no purge.
    installation.magento(&magento::CLEAN)?;
    arrives(&shop, || {
        installation.magento(&["cache:clean", "full_page"])
    })
    .context(|| "Magento's own purge did not arrive, and its var/log/system.log may say why")
}

/// The places at which a purge may reach this node, the surest first.
fn candidates(installation: &Installation, shop: &Shop) -> Result<IndexSet<Node>> {
    let root = installation.root;
    let own_port = purge_port::open(root, &installation.whereabouts.state()?)?;
    let own_port = own_port.map(|port| SocketAddr::from((Ipv4Addr::LOCALHOST, port)));
    let sites = installation.host.iter().flat_map(|host| &host.sites);
    let plain = sites
        .flat_map(|site| &site.listeners)
        .filter(|it| !it.is_secure);
    let addresses = own_port.into_iter().chain(plain.map(|it| it.address));
    let mut nodes =
        IndexSet::from_iter(addresses.filter_map(|it| Node::parse(&it.to_string()).ok()));
    let urls = while_owner(root, || Ok(base_urls(shop)))?;
    nodes.extend(urls.iter().filter_map(|url| {
        let (scheme, rest) = url.split_once("://")?;
        let node = Node::parse(rest.split('/').next()?).ok()?;
        let port = if scheme == "http" { node.port } else { 80 };
        Some(Node { port, ..node })
    }));
    Ok(nodes)
}

fn first_to_reach(shop: &Shop, nodes: impl IntoIterator<Item = Node>) -> Result<Node> {
    // The server at one of these places may have another shop, whose pages this must not drop.
    let harmless = Purge::Tags(vec!["portico_check".into()]);
    let mut failures = String::new();
    for node in nodes {
        match arrives(shop, || node.send(&harmless)) {
            Ok(()) => return Ok(node),
            Err(error) => failures += &format!("\n  {node}: {error}"),
        }
    }
    Err(Error::new(format!(
        "no purge reaches Portico.{failures}\nRun `portico enable` first. If you have, name with \
         --purge-address a place where the web server passes `PURGE /` to index.php"
    )))
}

fn arrives(shop: &Shop, send: impl FnOnce() -> Result<()>) -> Result<()> {
    let received = || while_owner(shop.root(), || page_cache::purges_received(shop));
    let before = received()?;
    send()?;
    match received()? == before {
        true => Err(Error::new("this shop's cache got nothing")),
        false => Ok(()),
    }
}

fn as_code(nodes: &IndexSet<Node>) -> String {
    let entry =
        |Node { host, port }: &Node| format!("['host' => {}, 'port' => '{port}']", quoted(host));
    format!("[{}]", Vec::from_iter(nodes.iter().map(entry)).join(", "))
}
