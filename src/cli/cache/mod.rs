//! `portico cache`: makes Portico the shop's HTTP cache, and empties or fills it.
//!
//! `enable` makes a `plan` from a `review` of the shop, takes a `checkpoint` and keeps a `record`.
//! `disable` chooses a `successor`. Both change the shop only through an `installation`.

mod apply;
mod checkpoint;
mod disable;
mod enable;
mod env_file;
pub(super) mod health;
mod installation;
mod magento;
mod plan;
mod purge;
mod purge_address;
mod record;
mod review;
mod successor;
mod warm;

use std::path::Path;

use clap::Subcommand;

use crate::error::Result;
pub(super) use disable::undo;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Cache pages in Varnish's place, once a purge from Magento has been seen to arrive
    Enable(enable::Options),
    /// Undo `cache enable`, or hand the pages to Varnish
    Disable(disable::Options),
    /// Drop cached pages, on every node
    Purge(purge::Options),
    /// Fetch the shop's pages, so that visitors find them cached
    Warm(warm::Options),
}

pub(super) fn run(root: &Path, command: &Command) -> Result<()> {
    match command {
        Command::Enable(options) => enable::run(root, options),
        Command::Disable(options) => disable::run(root, options),
        Command::Purge(options) => purge::run(root, options),
        Command::Warm(options) => warm::run(root, options),
    }
}
