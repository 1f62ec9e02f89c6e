//! `portico config`: the files of `nginx/` and `deploy/`, filled in for one shop on this machine.
//!
//! `plan`, `units` and `install` also serve `portico enable`. May use `host`.

mod apache;
mod host;
pub(super) mod htaccess;
pub(super) mod install;
mod nginx;
pub(super) mod plan;
mod sockets;
mod systemd;
pub(super) mod units;

use std::path::Path;

use super::owner::while_owner;
use crate::error::Result;
use crate::shop::Shop;

pub(super) use host::{find_php, own_program};
pub(super) use nginx::outdated_copies;
pub(super) use sockets::plain_folder;

use host::PROGRAMS;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// An addition to the shop's server block
    Nginx(nginx::Options),
    /// An addition to the shop's virtual host
    Apache(apache::VirtualHostOptions),
    /// An addition to pub/.htaccess, for shared hosting with plain CGI
    Htaccess(htaccess::Options),
    /// Units that run the daemons
    Systemd(systemd::Options),
}

/// `root` is as the operator named it.
pub(super) fn run(root: &Path, command: &Command) -> Result<()> {
    let shop = &*while_owner(root, || Shop::at(root))?;
    let output = match command {
        Command::Nginx(options) => nginx::run(options, shop),
        Command::Apache(options) => apache::virtual_host(options, shop),
        Command::Htaccess(options) => htaccess::run(options),
        Command::Systemd(options) => systemd::run(options, root, shop),
    }?;
    super::output::print(&output)
}
