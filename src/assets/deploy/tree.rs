//! Looks at and clears a tree of deployed files, without following the symlinks in it.

use std::fs::{self, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::error::{Context, Result};
use crate::files;

/// One state of a file. Unlike a [`files::Stamp`], it survives a rename.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Mark {
    inode: u64,
    pub(super) size: u64,
    modified: (i64, i64),
}

impl Mark {
    pub(super) fn of(file: &Metadata) -> Self {
        Self {
            inode: file.ino(),
            size: file.len(),
            modified: (file.mtime(), file.mtime_nsec()),
        }
    }
}

/// Notes all below `folder` that is not a folder itself. Symlinks are not followed.
pub(super) fn survey(
    folder: &Path,
    prefix: &str,
    found: &mut FxHashMap<String, Option<Mark>>,
) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let Some(path) = entry
            .file_name()
            .to_str()
            .map(|name| [prefix, name].concat())
        else {
            continue;
        };
        if entry.file_type()?.is_dir() {
            survey(&entry.path(), &(path + "/"), found)?;
        } else {
            let file = entry.metadata().ok().filter(Metadata::is_file);
            found.insert(path, file.as_ref().map(Mark::of));
        }
    }
    Ok(())
}

/// False for a symlink to one.
pub(super) fn is_real_folder(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|there| there.is_dir())
}

/// Replaces whatever is in the way, such as a published symlink that leads into the sources.
pub(super) fn make_real_folders(live: &Path, folders: &str) -> io::Result<()> {
    fs::create_dir_all(live)?;
    let mut path = live.to_owned();
    for name in folders.split('/') {
        path.push(name);
        match path.symlink_metadata() {
            Ok(there) if there.is_dir() => continue,
            Ok(_) => fs::remove_file(&path)?,
            Err(_) => {}
        }
        fs::create_dir_all(&path)?;
    }
    Ok(())
}

/// Removes a file, a symlink or a whole folder, if it is there.
pub(super) fn remove(path: &Path) -> Result<()> {
    let removed = path
        .symlink_metadata()
        .and_then(|there| match there.is_dir() {
            true => fs::remove_dir_all(path),
            false => fs::remove_file(path),
        });
    match removed {
        Err(error) if files::is_absent(&error) => Ok(()),
        other => other.context(|| format!("cannot remove {}", path.display())),
    }
}
