//! `portico config apache`.

use super::ShopSettings;
use super::host::{self, Php};
use super::plan::apache::timeouts;
use super::sockets::Sockets;
use crate::cli::host::{Host, apache};
use crate::error::Result;

const PROXY_FCGI: &str = include_str!("../../../deploy/apache/proxy-fcgi.conf");
const FCGID: &str = include_str!("../../../deploy/apache/fcgid.conf");

#[derive(clap::Args)]
pub(in crate::cli) struct VirtualHostOptions {
    /// Let mod_fcgid start the programs, with no daemons
    #[arg(long, conflicts_with = "sockets")]
    fcgid: bool,

    /// The shop's PHP, for --fcgid [default: the setting `php`, or this machine's only PHP-FPM]
    #[arg(long, value_name = "BACKEND", requires = "fcgid")]
    php: Option<String>,

    #[command(flatten)]
    sockets: Sockets,
}

pub(super) fn virtual_host(options: &VirtualHostOptions, shop: &ShopSettings) -> Result<String> {
    let found = Host::of(&shop.root, None).ok();
    if !options.fcgid {
        let workers = found.iter().flat_map(|host| workers(host, shop));
        return Ok(options.sockets.applied_to(PROXY_FCGI) + &String::from_iter(workers));
    }
    let php = Php::choose(options.php.as_deref(), shop, || {
        host::find_php(found.as_ref())
    })?;
    // mod_fcgid splits its command at spaces.
    let programs = host::programs_folder()?.replace(' ', r"\ ");
    Ok(php
        .applied_to(FCGID)
        .replace(host::USUAL_PROGRAMS, &programs))
}

/// Gives the daemons as much time as the site gives PHP.
fn workers(host: &Host, shop: &ShopSettings) -> Option<String> {
    let hosts = apache::hosts(&host.config, &shop.root);
    let mut all = hosts
        .iter()
        .flat_map(|it| &it.routes)
        .map(|it| timeouts(&it.proxy));
    let timeouts = all.find(|it| !it.is_empty())?;
    let worker =
        |name| format!("\n<Proxy \"fcgi://portico-{name}\">\n    ProxySet{timeouts}\n</Proxy>\n");
    Some(host::PROGRAMS.map(worker).concat())
}
