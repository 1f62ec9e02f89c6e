//! The last good state of a shop's page cache, to which a `cache enable` that fails returns.

use super::env_file::EnvFile;
use super::installation::{CacheState, Installation};
use crate::apps::index::page_cache::SWITCH_FLAG;
use crate::cli::switch::purge_port;
use crate::error::Result;

pub(super) struct Checkpoint {
    pub(super) state: CacheState,
    env: EnvFile,
    flag: Option<String>,
    had_purge_port: bool,
}

impl Checkpoint {
    pub(super) fn take(installation: &Installation) -> Result<Self> {
        let records = installation.whereabouts.state()?;
        Ok(Self {
            state: installation.state()?,
            env: installation.env()?,
            flag: installation.user.run(|shop| shop.flag(SWITCH_FLAG))?,
            had_purge_port: purge_port::current(installation.root, &records).is_some(),
        })
    }

    /// The guard goes last, as it keeps pages whole on the way.
    pub(super) fn restore(&self, installation: &Installation) -> Result<()> {
        let now = installation.state()?;
        if now.row != self.state.row {
            installation.set_row(self.state.row.as_deref())?;
        }
        installation.edit_lock(|env| {
            *env = self.env.clone();
            Ok(())
        })?;
        // A Varnish may have missed purges meanwhile.
        if now.application != self.state.application || now.hosts != self.state.hosts {
            installation.clean_caches_somehow()?;
        }
        (installation.user).run(|shop| shop.set_flag(SWITCH_FLAG, self.flag.as_deref()))?;
        if !self.had_purge_port {
            purge_port::close(installation.root, &installation.whereabouts.state()?)?;
        }
        match self.state.has_guard || self.state.is_on {
            true => Ok(()),
            false => installation.remove_guard(),
        }
    }
}
