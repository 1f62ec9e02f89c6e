//! The files below a folder, as Magento's globs see them: symlinks followed, dot files left out.

use std::fs::{self, DirEntry, Metadata};
use std::hash::{BuildHasher, Hash};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustc_hash::FxBuildHasher;

use crate::error::{Context, Result};
use crate::files::{self, Stamp};

pub(super) struct Listed {
    /// Relative to the listed folder.
    pub(super) name: String,
    /// Changes whenever the file does.
    pub(super) version: u64,
}

/// In order of name. Empty if there is no such folder.
///
/// Not `walkdir`, which looks each file up by its whole path: that would take most of the time of
/// a deploy with nothing to do.
pub(super) fn files_below(folder: &Path) -> Result<Vec<Listed>> {
    let mut found = Vec::new();
    walk(folder, "", &mut Vec::new(), &mut found)?;
    found.sort_unstable_by(|a, b| a.name.cmp(&b.name));
    Ok(found)
}

/// The names in a folder, sorted as the paths through them are. Empty if there is no such folder.
pub(super) fn names_in(folder: &Path) -> Result<Vec<String>> {
    let mut names: Vec<_> = visible(folder)?.into_iter().map(|(name, _)| name).collect();
    names.sort_by_cached_key(|name| format!("{name}/"));
    Ok(names)
}

pub(super) fn fingerprint(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

/// A number that is the same only for the same state of a file.
pub(super) fn version(stamp: Stamp) -> u64 {
    match stamp {
        Stamp::Unsettled => fastrand::u64(..),
        settled => fingerprint(settled),
    }
}

fn visible(folder: &Path) -> Result<Vec<(String, DirEntry)>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if files::is_absent(&error) => return Ok(Vec::new()),
        other => other.and_then(Iterator::collect::<io::Result<Vec<_>>>),
    };
    let named = |entry: DirEntry| match entry.file_name().into_string() {
        Ok(name) => (!name.starts_with('.')).then_some((name, entry)),
        Err(_) => {
            log::warn!(
                "leaving out {}: its name is not UTF-8",
                entry.path().display()
            );
            None
        }
    };
    let entries = entries.context(|| format!("cannot list {}", folder.display()))?;
    Ok(entries.into_iter().filter_map(named).collect())
}

/// `links` are the folders that symlinks led to on the way here.
fn walk(
    folder: &Path,
    prefix: &str,
    links: &mut Vec<(u64, u64)>,
    found: &mut Vec<Listed>,
) -> Result<()> {
    for (name, entry) in visible(folder)? {
        let name = format!("{prefix}{name}");
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            walk(&entry.path(), &(name + "/"), links, found)?;
            continue;
        }
        match followed(&entry) {
            Ok(file) if file.is_file() => found.push(Listed {
                name,
                version: version(Stamp::from_metadata(&file)),
            }),
            Ok(linked) if linked.is_dir() && !links.contains(&(linked.dev(), linked.ino())) => {
                links.push((linked.dev(), linked.ino()));
                walk(&entry.path(), &(name + "/"), links, found)?;
                links.pop();
            }
            Ok(_) => {}
            Err(error) if files::is_absent(&error) => {
                log::warn!("leaving out {}: it leads nowhere", entry.path().display());
            }
            Err(error) => {
                Err(error).context(|| format!("cannot read {}", entry.path().display()))?
            }
        }
    }
    Ok(())
}

fn followed(entry: &DirEntry) -> io::Result<Metadata> {
    match entry.file_type()?.is_symlink() {
        true => fs::metadata(entry.path()),
        false => entry.metadata(),
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn links_are_followed_but_not_in_circles() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name| folder.path().join(name);
        for name in ["web/a", "web/.hidden", "other/b"] {
            files::atomic::write(&at(name), b"").unwrap();
        }
        symlink(at("other"), at("web/linked")).unwrap();
        symlink(at("other"), at("other/again")).unwrap();
        symlink(at("missing"), at("web/broken")).unwrap();
        let listed = files_below(&at("web")).unwrap();
        let names: Vec<_> = listed.iter().map(|file| &file.name).collect();
        assert_eq!(names, ["a", "linked/b"]);
    }
}
