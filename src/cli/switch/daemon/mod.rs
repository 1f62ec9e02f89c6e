//! Starts and stops a `portico daemon`, through `systemd` or `direct`ly.

mod definition;
mod direct;
mod systemd;

use std::path::{Path, PathBuf};

pub(super) use definition::Daemon;

use super::state::State;
use crate::error::{Context, Result};
use crate::files::remove_if_there;
use crate::gateway::Backend;

pub(super) fn has_systemd() -> bool {
    nix::unistd::geteuid().is_root() && Path::new("/run/systemd/system").is_dir()
}

impl Daemon {
    /// Starts it for these shops, in place of one that runs, and returns when it answers.
    pub(super) fn start(&self, shops: &[PathBuf], state: &State) -> Result<()> {
        match self.has_systemd {
            true => systemd::start(self, shops, state),
            false => direct::start(self, shops, state),
        }?;
        let log = || match self.has_systemd {
            true => systemd::log(self),
            false => direct::log(self, state),
        };
        (self.ping()).context(|| format!("the daemon did not start ({})", log()))
    }

    pub(super) fn ping(&self) -> Result<()> {
        let backend = Backend::parse(&format!("unix:{}", self.socket))?;
        backend.ping().map(drop)
    }

    /// Whether it answers, and with the program that is now installed.
    pub(super) fn is_in_order(&self) -> bool {
        self.ping().is_ok() && (self.has_systemd || direct::is_current(self))
    }

    /// Lets it finish its requests, and removes its files.
    pub(super) fn remove(&self, state: &State) -> Result<()> {
        match self.has_systemd {
            true => systemd::remove(self, state),
            false => direct::remove(self, state),
        }?;
        remove_if_there(self.socket.as_ref())
    }
}
