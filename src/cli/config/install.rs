//! Puts config files in place. Each function returns a line that says what it did.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use nix::fcntl::OFlag;
use nix::unistd::{AccessFlags, eaccess, getegid, geteuid, getgroups};

use crate::cli::owner::as_owner_of;
use crate::error::{Context, Result};
use crate::files::atomic;

/// The shop's umask lets the group write, which systemd warns of and suEXEC refuses.
pub(crate) const READABLE: u32 = 0o644;
pub(crate) const PRIVATE: u32 = 0o600;
pub(super) const RUNNABLE: u32 = 0o755;

/// Writes a file of ours.
pub(crate) fn file(path: &Path, text: &str, mode: u32) -> Result<String> {
    if let Some(folder) = path.parent() {
        let made = fs::DirBuilder::new()
            .recursive(true)
            .mode(RUNNABLE)
            .create(folder);
        made.context(|| format!("cannot make {}", folder.display()))?;
    }
    atomic::write_with(path, |file| {
        file.set_permissions(Permissions::from_mode(mode))?;
        file.write_all(text.as_bytes())
    })?;
    Ok(format!("Wrote {}\n", path.display()))
}

/// Changes a file of the operator's. A symlink to it, its mode and its owner stay.
pub(crate) fn edit(path: &Path, content: &[u8]) -> Result<String> {
    let edit = || overwrite(&path.canonicalize()?, content);
    as_owner_of(path, edit).context(|| format!("cannot edit {}", path.display()))?;
    Ok(format!("Edited {}\n", path.display()))
}

/// The same for a path without links, and as the user in force.
pub(crate) fn overwrite(file: &Path, content: &[u8]) -> Result<()> {
    let before = fs::symlink_metadata(file)?;
    let replace = |user| {
        atomic::write_with(file, |new| {
            fchown(&*new, user, Some(before.gid()))?;
            new.set_permissions(before.permissions())?;
            new.write_all(content)
        })
    };
    // Only root may give a file away, and PHP may read this one by its owner or its group.
    let in_place = || {
        let mut options = fs::File::options();
        let options = options.write(true).custom_flags(OFlag::O_NOFOLLOW.bits());
        let mut old = options.open(file)?;
        old.write_all(content)?;
        old.set_len(content.len() as u64)
    };
    let is_ours = geteuid().is_root()
        || (before.uid() == geteuid().as_raw()
            && (before.gid() == getegid().as_raw() || getgroups()?.contains(&before.gid().into())));
    let folder = file.parent().unwrap_or(file);
    match is_ours && eaccess(folder, AccessFlags::W_OK).is_ok() {
        true => replace(Some(before.uid())),
        false => in_place().or_else(|_| replace(None)),
    }
}

/// The operator's text, in whatever encoding it is, without the lines that `is_ours` accepts. That
/// sees each line in turn, with no white space around it.
pub(super) fn without_lines(text: &[u8], mut is_ours: impl FnMut(&[u8]) -> bool) -> Vec<u8> {
    let lines = text.split_inclusive(|byte| *byte == b'\n');
    lines
        .filter(|line| !is_ours(line.trim_ascii()))
        .flatten()
        .copied()
        .collect()
}
