//! Careful use of the file system, with no knowledge of Magento: paths that stay inside their
//! folder, writes that are never seen half done, locks that a killed process cannot leave behind,
//! cheap checks that a file is unchanged, and text and XML as editors save them. Uses only `error`.

pub(crate) mod atomic;
mod lock;
mod relative_path;
pub(crate) mod text;
mod watch;
pub(crate) mod xml;

use std::path::Path;

use crate::error::{Context, Result};
pub(crate) use lock::{Busy, Lock, open_lock_file};
pub(crate) use relative_path::RelativePath;
pub(crate) use watch::{Stamp, Watch};

/// Whether an error only says that nothing is at that path.
pub(crate) fn is_absent(error: &std::io::Error) -> bool {
    use std::io::ErrorKind::{InvalidFilename, NotADirectory, NotFound};
    matches!(error.kind(), NotFound | NotADirectory | InvalidFilename)
}

pub(crate) fn remove_if_there(file: &Path) -> Result<()> {
    match std::fs::remove_file(file) {
        Err(error) if is_absent(&error) => Ok(()),
        other => other.context(|| format!("cannot remove {}", file.display())),
    }
}
