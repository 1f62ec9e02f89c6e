//! `portico enable` and `portico disable`: switching a shop over, and back.
//!
//! `proposal` works out what to change, and `enable` carries it out between two rounds of `probes`.
//! Before anything changes, a `record` of it is saved, from which `undo` can take it out again. So
//! a run that was killed leaves nothing unknown behind, and one that fails returns to its
//! `checkpoint`. May use `config` and `host`.

mod cgi_obstacles;
mod checkpoint;
mod daemon;
pub(super) mod disable;
pub(super) mod enable;
pub(super) mod health;
mod htaccess;
mod options;
mod panel;
mod probes;
mod proposal;
pub(super) mod purge_port;
mod record;
mod state;
mod undo;

pub(super) use options::{Options, Whereabouts};
