//! `portico config nginx`. With `--out` it changes the address of PHP, as `portico enable` does.
//! A file that stands alone cannot do that, and the three programs each need an address of their
//! own. Both get a `copy` of the site's PHP location instead.

mod copy;
mod site;

use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use super::ShopSettings;
use super::install;
use super::plan::nginx::Planner;
use super::plan::{self, StandIn};
use super::sockets::Sockets;
use crate::cli::host::nginx::{self, Block};
use crate::cli::host::{Config, Host, Kind, as_it_is};
use crate::error::{Error, Result};
use crate::gateway::Backend;
use copy::Connections;

const UPSTREAMS: &str = include_str!("../../../../nginx/upstreams.conf");
const WEBP: &str = include_str!("../../../../nginx/webp.conf");

const USUAL_NGINX_FOLDER: &str = "/etc/nginx";

#[derive(clap::Args)]
pub(in crate::cli) struct Options {
    /// The file with the shop's server block [default: the running nginx's, or the shop's nginx.conf]
    #[arg(long, value_name = "FILE")]
    site: Option<PathBuf>,

    /// Change --site itself, and write what it then needs into this folder of nginx's
    #[arg(long, value_name = "DIR", requires = "site")]
    out: Option<PathBuf>,

    #[command(flatten)]
    sockets: Sockets,
}

pub(super) fn run(options: &Options, shop: &ShopSettings) -> Result<String> {
    let webp = match shop.media_webp.clone().map_err(Error::new)? {
        true => format!("\n{WEBP}"),
        false => String::new(),
    };
    let (Some(site), Some(out)) = (&options.site, &options.out) else {
        return Ok(options.sockets.applied_to(&printed(options, &shop.root)?) + &webp);
    };
    let folder = std::path::absolute(out)?;
    let config = site::read(site, &folder, &site::without_copies)?;
    let blocks = site::blocks(&config, site, &shop.root)?;
    let addresses = Vec::from_iter(blocks.iter().flat_map(|block| &block.site.php));
    let named = addresses
        .iter()
        .find(|it| Some(it.as_str()) == shop.php.as_deref());
    let php = named
        .or(addresses.first())
        .filter(|it| Backend::parse(it).is_ok());
    let has_copies = site::read(site, &folder, &as_it_is)?.files != config.files;
    match php {
        Some(php) if !has_copies && !options.sockets.has_only_programs() => {
            let advice = if webp.is_empty() {
                ""
            } else {
                "For WebP, also include nginx/webp.conf.\n"
            };
            Ok(change_address(&config, &blocks, &folder, php, options)? + advice)
        }
        _ => write_copies(
            &config,
            &blocks,
            &std::path::absolute(site)?,
            &folder,
            &webp,
            &options.sockets,
        ),
    }
}

fn printed(options: &Options, root: &Path) -> Result<String> {
    let host = Host::through(root, None, &original).ok();
    let host = host.filter(|host| host.server.kind == Kind::Nginx);
    let running = host.iter().flat_map(|it| &it.sites).map(|site| &site.file);
    let stock = ["nginx.conf", "nginx.conf.sample"].map(|name| root.join(name));
    let mut sites = match &options.site {
        Some(site) => IndexSet::from([site]),
        None => running.collect(),
    };
    if sites.is_empty() {
        log::warn!(
            "no running nginx has this shop, so this copies Magento's own PHP location. \
             It overrules your site's passwords and parameters: name the site with --site"
        );
        sites.extend(stock.iter().find(|path| path.is_file()));
    }
    let folder = host
        .as_ref()
        .map_or(USUAL_NGINX_FOLDER.as_ref(), |it| it.server.folder());
    let mut copies = IndexSet::new();
    for site in &sites {
        let config = site::read(site, folder, &original)?;
        for block in site::blocks(&config, site, root)? {
            copies.insert(copy::of(&config, &block, Connections::New)?);
        }
    }
    if copies.len() > 1 {
        let names = Vec::from_iter(sites.iter().map(|it| it.display().to_string()));
        return Err(Error::new(format!(
            "the server blocks in {} each need their own config: use --out with --site",
            names.join(" and ")
        )));
    }
    Ok(copies.pop().unwrap_or_else(copy::of_stock_location))
}

/// A file's text without any copy, whether that was printed or written.
fn original(path: &Path, text: Vec<u8>) -> Vec<u8> {
    copy::removed_from(&site::without_copies(path, text))
}

/// The files with a copy that is no longer equal to the PHP location of the shop in `root`.
pub(in crate::cli) fn outdated_copies(host: &Host, root: &Path) -> Vec<PathBuf> {
    let read = (host.server.kind == Kind::Nginx).then(|| host.server.read(&original));
    let Some(Ok(config)) = read else {
        return Vec::new();
    };
    let anew = |block: &Block| copy::of(&config, block, Connections::New).ok();
    let fresh = Vec::from_iter(nginx::blocks(&config, root).iter().filter_map(anew));
    let is_outdated = |file: &&Path| {
        let text = String::from_utf8_lossy(&host.config.files[*file]);
        let mut marks = fresh.iter().filter_map(|it| copy::mark(it));
        copy::mark(&text).is_some() && !marks.any(|mark| text.contains(mark))
    };
    let blocks = nginx::blocks(&host.config, root);
    let inside = blocks.iter().flat_map(|block| block.server.inside());
    let fallbacks = inside.filter(|it| it.argument(0).starts_with("@portico_down"));
    let files = IndexSet::<&Path>::from_iter(fallbacks.map(|it| &*it.file));
    Vec::from_iter(files.into_iter().filter(is_outdated).map(PathBuf::from))
}

fn change_address(
    config: &Config,
    blocks: &[Block],
    folder: &Path,
    php: &str,
    options: &Options,
) -> Result<String> {
    let socket = options.sockets.of_daemon();
    let label = &plan::label(&blocks[0].site.folder.root);
    let planner = Planner {
        config,
        blocks,
        folder,
        label,
    };
    let stand_in = StandIn {
        socket: socket.clone(),
        signs_of_life: Vec::new(),
    };
    let mut plan = planner.addresses(&[(php.to_owned(), stand_in)].into())?;
    plan.extend(planner.precautions());
    plan.extend(planner.directories()?);
    let report = plan.write_own_files()? + &plan.make_edits(config)? + &plan.differences(config);
    let setting = match blocks.iter().any(|block| block.site.rewrites_bodies) {
        true => "The site replaces text in pages, so turn the setting page_cache_compress off.\n",
        false => "",
    };
    Ok(format!(
        "{report}{setting}The site needs: portico daemon --listen unix:{socket} --php {php}\n\
         The units of portico config systemd run that. Then run: nginx -s reload\n\
         Whenever the daemon is stopped, PHP answers as before.\n"
    ))
}

fn write_copies(
    config: &Config,
    blocks: &[Block],
    site: &Path,
    folder: &Path,
    webp: &str,
    sockets: &Sockets,
) -> Result<String> {
    let heading = format!("# For {site:?}.\n");
    let name = folder_name(site, &folder.join(plan::FOLDER), &heading);
    let mut plan = plan::Plan::default();
    let upstreams = sockets.applied_to(UPSTREAMS);
    (plan.files).insert(folder.join("conf.d/portico.conf"), upstreams);
    for (number, block) in (1..).zip(blocks) {
        let own = format!("{}/{name}/{number}", plan::FOLDER);
        let text = format!(
            "{heading}{}{webp}",
            copy::of(config, block, Connections::Kept)?
        );
        (plan.files).insert(folder.join(&own).join("server.conf"), text);
        // A pattern may match nothing, so deleting the folder is all it takes to go back.
        plan.insert(format!("include {own}/*.conf;"), &block.server.block[0]);
    }
    let mut report = plan.write_own_files()?;
    for file in plan.edited_files() {
        report += &install::edit(file, &plan.edited(file, config))?;
    }
    Ok(format!(
        "{report}This is a copy of the site's PHP location: run this again after you change that.\n\
         Now run: nginx -s reload\nTo go back, delete {} and reload again.\n",
        folder.join(plan::FOLDER).display()
    ))
}

/// The name of the site's file, unless another site's file of that name has the folder already.
fn folder_name(site: &Path, parent: &Path, heading: &str) -> String {
    let name = site.file_name().unwrap_or_default().to_string_lossy();
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    match std::fs::read_to_string(parent.join(&name).join("1/server.conf")) {
        Ok(text) if !text.starts_with(heading) => {
            format!("{name}-{}", plan::digest(&site.to_string_lossy()))
        }
        _ => name,
    }
}
