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

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::owner::ShopUser;
use crate::error::Result;

pub(super) use host::{closed_folder, find_php, own_program};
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

/// What a config needs to know of the shop.
#[derive(Serialize, Deserialize)]
struct ShopSettings {
    /// With its symlinks resolved.
    root: PathBuf,
    php: Option<String>,
    media_webp: Result<bool, String>,
}

/// `root` is as the operator named it.
pub(super) fn run(root: &Path, command: &Command) -> Result<()> {
    let shop = &ShopUser::of(root)?.run(|shop| {
        Ok(ShopSettings {
            root: shop.root().into(),
            php: shop.settings().php.clone(),
            media_webp: shop
                .settings()
                .media_webp
                .get()
                .map_err(|it| it.to_string()),
        })
    })?;
    let output = match command {
        Command::Nginx(options) => nginx::run(options, shop),
        Command::Apache(options) => apache::virtual_host(options, shop),
        Command::Htaccess(options) => htaccess::run(options),
        Command::Systemd(options) => systemd::run(options, root, shop),
    }?;
    super::output::print(&output)
}
