//! Finds the files that Magento runs to register its components.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::file_system::expand;
use super::registration::{Reader, Registered};
use crate::error::Result;
use crate::files::Stamp;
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
                    reader.doubt_modules(&list, format!("{} is missing", list.display()))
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
