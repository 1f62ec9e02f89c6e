//! Writes under a temporary name in the target's own folder, then renames.
//!
//! A reader sees the old file or the new one, whenever the writer is killed. A symlink at the
//! target is replaced, never followed.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use tempfile::{Builder, NamedTempFile};

use crate::error::{Context, Result};

const TEMPORARY_PREFIX: &str = ".portico-tmp-";

/// Replaces `target` with `content`, making its folders first.
pub(crate) fn write(target: &Path, content: &[u8]) -> Result<()> {
    write_with(target, |file| file.write_all(content))
}

/// Replaces `target` with whatever `fill` writes, making its folders first.
pub(crate) fn write_with(
    target: &Path,
    fill: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<()> {
    replace(
        target,
        |mut builder, folder| {
            // The umask narrows this, as it does for any file that Magento creates.
            builder.permissions(Permissions::from_mode(0o666));
            builder.tempfile_in(folder)
        },
        fill,
    )
}

/// Replaces `target` with a symlink to `original`, making its folders first.
pub(crate) fn symlink(original: &Path, target: &Path) -> Result<()> {
    let link = |name: &Path| std::os::unix::fs::symlink(original, name);
    replace(
        target,
        |builder, folder| builder.make_in(folder, link),
        |()| Ok(()),
    )
}

/// A name for unfinished work that [`is_temporary`] knows.
pub(crate) fn temporary_name(label: &str) -> String {
    format!("{TEMPORARY_PREFIX}{label}")
}

/// Whether a file of this name is an unfinished write, which a killed process may leave behind.
pub(crate) fn is_temporary(name: &OsStr) -> bool {
    name.as_encoded_bytes()
        .starts_with(TEMPORARY_PREFIX.as_bytes())
}

fn replace<F>(
    target: &Path,
    create: impl Fn(Builder, &Path) -> io::Result<NamedTempFile<F>>,
    fill: impl FnOnce(&mut F) -> io::Result<()>,
) -> Result<()> {
    let folder = target.parent().unwrap_or(Path::new("."));
    let create = || {
        create(
            Builder::new()
                .prefix(TEMPORARY_PREFIX)
                .rand_bytes(12)
                .clone(),
            folder,
        )
    };
    let attempt = || -> io::Result<()> {
        let mut staged = match create() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                fs::create_dir_all(folder)?;
                create()?
            }
            other => other?,
        };
        fill(staged.as_file_mut())?;
        staged.persist(target)?;
        Ok(())
    };
    // The error's own text would name the random temporary file, and make each failure unique.
    let without_name = |error: io::Error| match error.raw_os_error() {
        None if error.to_string().contains(TEMPORARY_PREFIX) => error.kind().into(),
        _ => error,
    };
    attempt()
        .map_err(without_name)
        .context(|| format!("cannot write {}", target.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_replaces_a_symlink_and_leaves_its_original_alone() {
        let folder = tempfile::tempdir().unwrap();
        let (source, published) = (folder.path().join("source"), folder.path().join("a/b/c"));
        write(&source, b"source").unwrap();
        symlink(&source, &published).unwrap();
        write(&published, b"new").unwrap();
        assert_eq!(fs::read(&source).unwrap(), b"source");
        assert_eq!(fs::read(&published).unwrap(), b"new");
    }

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_nothing_behind() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("file");
        write(&target, b"old").unwrap();
        let error = write_with(&target, |_| Err(io::ErrorKind::StorageFull.into())).unwrap_err();
        assert!(error.to_string().contains("cannot write"), "{error}");
        assert_eq!(fs::read(&target).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
