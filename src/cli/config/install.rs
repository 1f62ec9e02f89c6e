//! Puts config files in place. Each function returns a line that says what it did.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt, fchown};
use std::path::Path;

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
    let tried = || format!("cannot edit {}", path.display());
    let real = path.canonicalize().context(tried)?;
    let before = fs::metadata(&real).context(tried)?;
    atomic::write_with(&real, |file| {
        // Only root may give a file away.
        fchown(&*file, Some(before.uid()), Some(before.gid())).ok();
        file.set_permissions(before.permissions())?;
        file.write_all(content)
    })?;
    Ok(format!("Edited {}\n", path.display()))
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
