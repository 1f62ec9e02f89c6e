//! The folders for what `enable` keeps: records, sockets, and the logs of its daemons.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::unistd::{User, geteuid};

use crate::cli::host::wait_until;
use crate::error::{Context, Error, Result};
use crate::files::atomic;

pub(crate) struct State {
    pub(super) folder: PathBuf,
    pub(super) sockets: PathBuf,
}

/// While it is held, no other `enable` or `disable` runs.
pub(super) struct Locked<'a> {
    state: &'a State,
    _folder: File,
}

impl State {
    pub(crate) fn usual() -> Result<Self> {
        if geteuid().is_root() {
            return Ok(Self {
                folder: "/var/lib/portico".into(),
                sockets: "/run/portico".into(),
            });
        }
        let listed = || Some(User::from_uid(geteuid()).ok()??.dir);
        let home = std::env::var_os("HOME").map(PathBuf::from).or_else(listed);
        let home = home.context(|| "this user has no home folder: name a folder with --state")?;
        Self::at(&home.join(".local/state/portico"))
    }

    pub(super) fn at(folder: &Path) -> Result<Self> {
        let folder = std::path::absolute(folder)?;
        Ok(Self {
            sockets: folder.clone(),
            folder,
        })
    }

    /// Whether `enable` has left anything. In a container, this user may be unable to make the folder.
    pub(super) fn exists(&self) -> bool {
        self.folder.is_dir()
    }

    pub(super) fn lock(&self) -> Result<Locked<'_>> {
        make_folder(&self.folder)?;
        let folder = File::open(&self.folder)?;
        // The child process of a command that was killed holds it for a moment longer.
        if !wait_until(Duration::from_secs(2), || folder.try_lock().is_ok()) {
            return Err(Error::new(
                "another portico enable or disable is at work: wait for its end",
            ));
        }
        remove_unfinished(&self.folder);
        Ok(Locked {
            state: self,
            _folder: folder,
        })
    }
}

impl Drop for Locked<'_> {
    /// Leaves no empty folder behind.
    fn drop(&mut self) {
        for folder in [&self.state.sockets, &self.state.folder] {
            fs::remove_dir(folder).ok();
        }
    }
}

/// The web server must get through it to a socket, whatever our umask is.
pub(super) fn make_folder(folder: &Path) -> Result<()> {
    if !folder.is_dir() {
        fs::create_dir_all(folder)
            .and_then(|()| fs::set_permissions(folder, Permissions::from_mode(0o755)))
            .context(|| format!("cannot make {}", folder.display()))?;
    }
    Ok(())
}

/// Removes what a write that was killed has left in `folder`.
pub(super) fn remove_unfinished(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if atomic::is_temporary(&entry.file_name()) {
            fs::remove_file(entry.path()).ok();
        }
    }
}
