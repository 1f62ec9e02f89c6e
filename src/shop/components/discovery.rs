//! Finds the files that Magento runs to register its components.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::registration::{Reader, Registered};
use crate::error::{Context, Result};
use crate::files::{Stamp, Watch, is_absent};
use crate::shop::deployment_config::read_array;
use crate::shop::{Dir, Shop};

/// Where components stand in a shop without `registration_globlist.php`.
const USUAL_GLOBS: [&str; 5] = [
    "app/code/*/*/registration.php",
    "app/design/*/*/*/registration.php",
    "app/i18n/*/*/registration.php",
    "lib/internal/*/*/registration.php",
    "lib/internal/*/*/*/registration.php",
];

/// Composer's own files are looked at every time, and little else changes its packages.
const COMPOSER_TRUSTED_FOR: Duration = Duration::from_secs(60);

/// What the files register that Composer loads on every request.
pub(super) fn of_composer(shop: &Shop) -> Result<Arc<Registered>> {
    let composer = shop.root().join("vendor/composer");
    let list = composer.join("autoload_files.php");
    let installation = [
        Stamp::of(&list),
        Stamp::of(&composer.join("installed.json")),
    ];
    shop.trusted_memo(
        "composer-components",
        installation,
        COMPOSER_TRUSTED_FOR,
        |watch| {
            watch.add(&list);
            let expects_composer = watch.add(&shop.dir(Dir::Etc).join("vendor_path.php"));
            let mut reader = Reader::new(shop.root(), watch);
            match listed_paths(&list, shop)? {
                Some(files) => files.iter().try_for_each(|file| reader.read(file))?,
                None if expects_composer => {
                    reader.doubt_modules(format!("{} is missing", list.display()))
                }
                None => {}
            }
            Ok(reader.finish(installation))
        },
    )
}

/// What the files register that match the shop's globs.
pub(super) fn of_globs(shop: &Shop) -> Result<Arc<Registered>> {
    let list = shop.dir(Dir::Etc).join("registration_globlist.php");
    shop.config_memo("local-components", &list, |watch| {
        watch.add(&list);
        let globs =
            listed_paths(&list, shop)?.unwrap_or_else(|| USUAL_GLOBS.map(PathBuf::from).into());
        let mut files = Vec::new();
        for glob in &globs {
            files.extend(expand(shop.root(), glob, watch)?);
        }
        let mut reader = Reader::new(shop.root(), watch);
        files.iter().try_for_each(|file| reader.read(file))?;
        Ok(reader.finish(()))
    })
}

fn listed_paths(list: &Path, shop: &Shop) -> Result<Option<Vec<PathBuf>>> {
    Ok(read_array(list, shop.root(), &|_| None)?.map(|array| {
        let paths = array.entries().filter_map(|(_, path)| path.to_bytes());
        paths.map(|path| OsStr::from_bytes(&path).into()).collect()
    }))
}

/// The paths that match `glob`. Watches every folder in which a new match could appear.
fn expand(root: &Path, glob: &Path, watch: &mut Watch) -> Result<Vec<PathBuf>> {
    let mut matches = vec![root.to_owned()];
    for (index, segment) in glob.iter().enumerate() {
        let is_last = index + 1 == glob.iter().count();
        let Some(pattern) = segment
            .to_str()
            .filter(|text| text.contains(['*', '?', '[']))
        else {
            matches.iter_mut().for_each(|path| path.push(segment));
            continue;
        };
        let pattern =
            glob::Pattern::new(pattern).context(|| format!("bad glob {}", glob.display()))?;
        let options = glob::MatchOptions {
            require_literal_leading_dot: true,
            ..glob::MatchOptions::new()
        };
        for folder in std::mem::take(&mut matches) {
            watch.add(&folder);
            let entries = match fs::read_dir(&folder) {
                Err(error) if is_absent(&error) => continue,
                listing => listing.and_then(Iterator::collect::<Result<Vec<_>, _>>),
            };
            let entries = entries.context(|| format!("cannot list {}", folder.display()))?;
            // Nothing can appear below a plain file without this folder changing.
            let is_dead_end = |entry: &&fs::DirEntry| {
                !is_last && entry.file_type().is_ok_and(|kind| kind.is_file())
            };
            let names = entries
                .iter()
                .filter(|entry| !is_dead_end(entry))
                .map(fs::DirEntry::file_name);
            let fitting =
                names.filter(|name| pattern.matches_with(&name.to_string_lossy(), options));
            matches.extend(fitting.map(|name| folder.join(name)));
        }
    }
    matches.sort();
    matches.retain(|path| path.exists() || watch.add(path));
    Ok(matches)
}
