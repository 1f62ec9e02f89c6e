//! What one `portico daemon` is started with.

use std::fs;
use std::net::SocketAddr;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::unistd::{Group, User, geteuid};
use serde::{Deserialize, Serialize};

use crate::cli::config::plan::StandIn;
use crate::cli::host::Pool;
use crate::cli::owner::{Account, owner_of};
use crate::error::{Context, Error, Result};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Daemon {
    /// That of its units and its files.
    pub(crate) name: String,
    pub(crate) program: String,
    pub(crate) socket: String,
    /// The web server's user and group, who alone may connect.
    pub(crate) client: (u32, u32),
    pub(crate) php: String,
    pub(crate) account: Account,
    pub(crate) environment: Vec<(String, String)>,
    pub(crate) metrics: Option<SocketAddr>,
    pub(crate) has_systemd: bool,
}

impl Daemon {
    /// The program and its arguments, but for `--listen`.
    pub(super) fn command(&self, shops: &[PathBuf]) -> Vec<String> {
        let shops = shops
            .iter()
            .flat_map(|root| ["--shop".into(), root.display().to_string()]);
        let start = [&self.program, "daemon", "--php", &self.php].map(String::from);
        let metrics = self.metrics.map(|address| format!("--metrics={address}"));
        start.into_iter().chain(metrics).chain(shops).collect()
    }

    /// Leads into `/proc`, and so nowhere once the process has ended, however it ended.
    pub(super) fn link_to_process(&self) -> PathBuf {
        Path::new(&self.socket).with_extension("alive")
    }

    pub(crate) fn stand_in(&self) -> StandIn {
        // systemd starts a daemon anew for as long as it holds the socket.
        let link = (!self.has_systemd).then(|| self.link_to_process().display().to_string());
        StandIn {
            socket: self.socket.clone(),
            signs_of_life: link.into_iter().chain([self.socket.clone()]).collect(),
        }
    }
}

impl Account {
    /// The user who is `named`, else the pool's, else the owner of the shop's `var/`. A shop that
    /// root has unpacked is still no reason to serve it as root, so then it is the web server's.
    pub(crate) fn choose(
        named: Option<&str>,
        pool: Option<&Pool>,
        root: &Path,
        web_user: u32,
    ) -> Result<Self> {
        let user = match named.or(pool.map(|pool| pool.user.as_str())) {
            Some(name) => user_id(name).context(|| format!("there is no user `{name}`"))?,
            None if !geteuid().is_root() => geteuid().as_raw(),
            None => owner_of(root).map_or(web_user, |owner| owner.user),
        };
        let of_pool = pool
            .filter(|_| named.is_none())
            .and_then(|it| group_id(it.group.as_ref()?));
        Self::new(user, of_pool)
    }

    /// Fails for a program in a place such as root's home folder.
    pub(crate) fn expect_to_run(&self, program: &Path) -> Result<()> {
        let is_closed = |found: fs::Metadata| {
            let of_group = if self.groups.contains(&found.gid()) {
                0o010
            } else {
                0
            };
            ![0, found.uid()].contains(&self.user) && found.mode() & (of_group | 0o001) == 0
        };
        match program
            .ancestors()
            .find(|path| fs::metadata(path).is_ok_and(is_closed))
        {
            Some(closed) => Err(Error::new(format!(
                "{} may not enter {}: move Portico's programs to a folder such as /usr/local/bin",
                self.name(),
                closed.display()
            ))),
            None => Ok(()),
        }
    }
}

fn user_id(name: &str) -> Option<u32> {
    (name.parse().ok()).or_else(|| Some(User::from_name(name).ok()??.uid.as_raw()))
}

fn group_id(name: &str) -> Option<u32> {
    (name.parse().ok()).or_else(|| Some(Group::from_name(name).ok()??.gid.as_raw()))
}
