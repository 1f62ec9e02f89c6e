//! `portico config`: the files of `nginx/` and `deploy/`, filled in for one shop on this machine.

mod apache;
mod host;
mod htaccess;
mod install;
mod nginx;
mod systemd;

use crate::error::Result;
use crate::shop::Shop;

pub(super) use host::only_php_fpm;

const PROGRAMS: [&str; 3] = ["index", "static", "media"];

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// An addition to the shop's server block
    Nginx(nginx::Options),
    /// An addition to the shop's virtual host
    Apache(apache::VirtualHostOptions),
    /// An addition to pub/.htaccess, for shared hosting with plain CGI
    Htaccess(htaccess::Options),
    /// Units that run the three daemons
    Systemd(systemd::Options),
}

pub(super) fn run(shop: &Shop, command: &Command) -> Result<()> {
    let output = match command {
        Command::Nginx(options) => nginx::run(options, shop),
        Command::Apache(options) => apache::virtual_host(options, shop),
        Command::Htaccess(options) => htaccess::run(options, shop),
        Command::Systemd(options) => systemd::run(options, shop),
    }?;
    super::output::print(&output)
}

/// Where the web server and the daemons meet.
#[derive(clap::Args)]
struct Sockets {
    /// The folder of the daemons' sockets
    #[arg(long, value_name = "DIR", default_value = Self::USUAL, value_parser = Self::parse)]
    sockets: String,
}

impl Sockets {
    const USUAL: &str = "/run/portico";

    fn parse(folder: &str) -> Result<String, String> {
        let is_safe = |c: char| c.is_alphanumeric() || "/._-@+".contains(c);
        if !folder.starts_with('/') || !folder.chars().all(is_safe) {
            return Err("write an absolute path of letters, digits and . _ - @ +".into());
        }
        Ok(folder.trim_end_matches('/').into())
    }

    fn applied_to(&self, shipped: &str) -> String {
        shipped.replace(Self::USUAL, &self.sockets)
    }
}
