//! The folders on the way from `pub/static` to a package, such as `frontend/Acme/shop/nl_NL`.
//!
//! Other deploy tools leave symlinks there, from one locale or theme to another. Writing through
//! one would change a package that is not being deployed, so a real folder takes its place.

use std::fs;
use std::io;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use super::tree::{is_real_folder, remove};
use crate::error::{Context, Error, Result};
use crate::files::atomic;

/// Each place from the one just below `root` down to `root/path`.
pub(super) fn steps(root: &Path, path: &str) -> impl Iterator<Item = PathBuf> {
    path.split('/').scan(root.to_owned(), |place, name| {
        place.push(name);
        Some(place.clone())
    })
}

/// Whether `root/path` is a folder that is reached without a symlink below `root`.
pub(super) fn is_direct(root: &Path, path: &str) -> bool {
    steps(root, path).all(|step| is_real_folder(&step))
}

/// Fails if a regular file at the top of `root` is in the way. No deploy leaves one of that name,
/// and `--out` can name any folder, so it is somebody's own.
pub(super) fn require_open(root: &Path, path: &str) -> Result<()> {
    let is_file = |top: &PathBuf| top.symlink_metadata().is_ok_and(|there| there.is_file());
    match steps(root, path).next().filter(is_file) {
        None => Ok(()),
        Some(top) => Err(Error::new(format!(
            "cannot make {}: {} is a file. Move it away",
            root.join(path).display(),
            top.display()
        ))),
    }
}

/// Makes `root/path` a folder that is reached without a symlink. All that was served from there
/// still is.
pub(super) fn make_direct(root: &Path, path: &str) -> Result<()> {
    for step in steps(root, path).filter(|step| !is_real_folder(step)) {
        let tried = || format!("cannot make the folder {}", step.display());
        if step.symlink_metadata().is_err() {
            fs::create_dir_all(&step).context(tried)?;
            continue;
        }
        log::warn!("replacing {} with a real folder", step.display());
        let folder = step.with_file_name(atomic::temporary_name("folder"));
        remove(&folder)?;
        let replaced = mirror(&step, &folder).and_then(|()| replace(&step, &folder));
        remove(&folder)?;
        replaced.context(tried)?;
    }
    Ok(())
}

/// Makes `folder`, beside `link`, with a symlink to each thing that can be seen through `link`.
fn mirror(link: &Path, folder: &Path) -> io::Result<()> {
    fs::create_dir(folder)?;
    if !link.is_dir() {
        return Ok(());
    }
    // The new links are one level deeper. An absolute target stays as it is.
    let target = Path::new("..").join(fs::read_link(link)?);
    for entry in fs::read_dir(link)? {
        let name = entry?.file_name();
        if !atomic::is_temporary(&name) {
            symlink(target.join(&name), folder.join(&name))?;
        }
    }
    Ok(())
}

/// Puts `folder` in the place of a symlink or file, which may be left at `folder`.
pub(super) fn replace(obstacle: &Path, folder: &Path) -> io::Result<()> {
    // A plain rename refuses this, and between two steps a visitor would find nothing.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use nix::fcntl::{AT_FDCWD, RenameFlags, renameat2};
        let exchange = RenameFlags::RENAME_EXCHANGE;
        if renameat2(AT_FDCWD, folder, AT_FDCWD, obstacle, exchange).is_ok() {
            return Ok(());
        }
    }
    // Some file systems, such as NFS, cannot exchange.
    fs::remove_file(obstacle)?;
    fs::rename(folder, obstacle)
}
