//! `portico config apache`.

use super::Sockets;
use super::host::{self, Php};
use crate::error::Result;
use crate::shop::Shop;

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

pub(super) fn virtual_host(options: &VirtualHostOptions, shop: &Shop) -> Result<String> {
    if !options.fcgid {
        return Ok(options.sockets.applied_to(PROXY_FCGI));
    }
    let php = Php::choose(options.php.as_deref(), shop, host::only_php_fpm)?;
    // mod_fcgid splits its command at spaces.
    let programs = host::programs_folder()?.replace(' ', r"\ ");
    Ok(php
        .applied_to(FCGID)
        .replace(host::USUAL_PROGRAMS, &programs))
}
