//! A folder for one run of PHP, which may be another user's.

use std::fs::{self, File, Metadata, Permissions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::fcntl::OFlag;
use tempfile::TempDir;

use crate::error::{Context, Result};
use crate::shop::Owner;

const PREFIX: &str = ".portico-php-";
/// No run takes this long.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);

pub(super) struct Scratch {
    folder: TempDir,
    /// Of the shop's `var/`.
    model: Metadata,
    /// As whom PHP runs, if we are root.
    owner: Option<Owner>,
}

impl Scratch {
    /// Under `var/`, which PHP-FPM can see. Where that is closed to us, among the system's files.
    pub(super) fn new(root: &Path, var: &Path) -> Result<Self> {
        let mut builder = tempfile::Builder::new();
        builder
            .prefix(PREFIX)
            .permissions(Permissions::from_mode(0o700));
        let folder = builder.tempdir_in(var).or_else(|_| builder.tempdir());
        Ok(Self {
            folder: folder.context(|| format!("cannot make a folder in {}", var.display()))?,
            model: nearest_folder(var)?,
            owner: Owner::if_we_are_root(root, var),
        })
    }

    pub(super) fn write(&self, name: &str, content: &str) -> Result<PathBuf> {
        let path = self.folder.path().join(name);
        let write = || {
            let mut file = File::create_new(&path)?;
            file.set_permissions(Permissions::from_mode(0o644))?;
            file.write_all(content.as_bytes())
        };
        write().context(|| format!("cannot write {}", path.display()))?;
        Ok(path)
    }

    /// Makes it as open as `var/` is, with the same group, and under root gives it to the shop's owner.
    pub(super) fn hand_over(self) -> Result<TempDir> {
        // Through a handle, since the owner of `var/` could put a link in its place.
        let flags = OFlag::O_DIRECTORY | OFlag::O_NOFOLLOW;
        let handle = File::options()
            .read(true)
            .custom_flags(flags.bits())
            .open(self.folder.path())?;
        let user = self.owner.map(|owner| owner.user);
        // Only a member may give a folder to a group.
        fchown(&handle, user, Some(self.model.gid())).ok();
        handle.set_permissions(Permissions::from_mode(self.model.mode() | 0o700))?;
        Ok(self.folder)
    }
}

/// Removes the folders of runs that were killed, each of which may hold a whole deploy.
pub(super) fn remove_abandoned(var: &Path) {
    for entry in fs::read_dir(var).into_iter().flatten().flatten() {
        let changed = entry.metadata().and_then(|folder| folder.modified());
        let age = changed.ok().and_then(|changed| changed.elapsed().ok());
        if entry.file_name().to_string_lossy().starts_with(PREFIX) && age > Some(ABANDONED_AFTER) {
            fs::remove_dir_all(entry.path()).ok();
        }
    }
}

/// `var/`, or the folder in which that is yet to be made.
fn nearest_folder(var: &Path) -> Result<Metadata> {
    let found = var.ancestors().find_map(|folder| fs::metadata(folder).ok());
    found.context(|| format!("cannot look at {}", var.display()))
}
