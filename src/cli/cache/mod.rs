//! `portico cache`: makes Portico the shop's HTTP cache, and empties or fills it.

mod disable;
mod enable;
mod env_file;
mod installation;
mod magento;
mod purge;
mod review;
mod warm;

use std::path::Path;

use clap::Subcommand;

use super::switch::Whereabouts;
use crate::error::Result;
pub(super) use disable::undo;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Cache pages in Varnish's place, once a purge from Magento has been seen to arrive
    Enable(enable::Options),
    /// Undo `cache enable`
    Disable(Whereabouts),
    /// Drop cached pages, on every node
    Purge(purge::Options),
    /// Fetch the shop's pages, so that visitors find them cached
    Warm(warm::Options),
}

pub(super) fn run(root: &Path, command: &Command) -> Result<()> {
    match command {
        Command::Enable(options) => enable::run(root, options),
        Command::Disable(whereabouts) => disable::run(root, whereabouts),
        Command::Purge(options) => purge::run(root, options),
        Command::Warm(options) => warm::run(root, options),
    }
}
