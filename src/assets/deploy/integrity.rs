//! Stores the hashes that Magento states for its scripts (Subresource Integrity).
//!
//! A browser refuses a script whose hash is stale, so a deploy must replace them all.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::folder::Folder;
use super::options::{HASHES, Options};
use super::route;
use crate::assets::fallback::BASE_AREA;
use crate::assets::pipeline::{ADMIN_AREA, FRONTEND_AREA};
use crate::assets::text::{self, Slashes};
use crate::error::Result;
use crate::files::atomic;
use crate::shop::Shop;
use crate::shop::cache::Cache;

const MODULE: &str = "Magento_Csp";
/// Where it is if the shop's components cannot be read.
const USUAL_PLACE: &str = "vendor/magento/module-csp";
/// The compact strategy deploys files of no area.
const AREAS: [&str; 3] = [FRONTEND_AREA, ADMIN_AREA, BASE_AREA];
const CACHE_TAG: &str = "INTEGRITY";
/// The class that hashes the scripts of one package.
const PROCESSOR: &str = "Model/Deploy/Package/Processor/PostProcessor/Integrity.php";

/// As in an `integrity` attribute, by path below `pub/static`.
pub(super) type Hashes = BTreeMap<String, String>;

/// What the installed Magento would do about hashes in this deploy.
#[derive(Clone, Copy)]
pub(super) struct Integrity {
    storage: Storage,
    /// False if only `requirejs-config.js` gets a hash.
    pub(super) lists_sources: bool,
}

/// Where the installed Magento keeps the hashes.
#[derive(Clone, Copy)]
enum Storage {
    /// Up to 2.4.7.
    Cache,
    /// In 2.4.8.
    FilePerArea,
    /// From 2.4.9.
    FilePerPackage,
}

impl Integrity {
    /// `None` if Magento has no hashes, or has them in a cache that is not about these files.
    pub(super) fn of(shop: &Shop, options: &Options) -> Option<Self> {
        let module = match shop.components() {
            Ok(components) => {
                let mut enabled = components.modules();
                enabled.find(|module| module.name == MODULE)?.path.clone()
            }
            Err(_) => shop.root().join(USUAL_PLACE),
        };
        let has = |class| module.join("Model").join(class).exists();
        let storage = if has("SubresourceIntegrity/HashResolver/HashResolver.php") {
            Storage::FilePerPackage
        } else if has("SubresourceIntegrity/Storage/File.php") {
            Storage::FilePerArea
        } else if has("SubresourceIntegrityRepository.php") && options.is_in_place(shop) {
            Storage::Cache
        } else {
            return None;
        };
        Some(Self {
            storage,
            lists_sources: options.jobs < 2 || keeps_hashes_of_forks(&module),
        })
    }

    /// Whether there is one list for each area, rather than one in each package.
    pub(super) fn is_by_area(&self) -> bool {
        !matches!(self.storage, Storage::FilePerPackage)
    }

    /// Gives a package that has all its scripts its own file, unless Magento has made one.
    pub(super) fn add_to(self, package: &Folder) -> Result<()> {
        let is_own = |path: &str, _: &_| (path == HASHES).then_some(());
        if self.is_by_area() || !package.files(is_own).is_empty() {
            return Ok(());
        }
        package.put(HASHES, json(&of_all(package)))
    }

    /// As in Magento, packages that are not part of this deploy are left with no hashes.
    pub(super) fn replace(self, shop: &Shop, out: &Path, hashes: &Hashes) -> Result<()> {
        for area in AREAS {
            let is_in_area = |(path, _): &(&String, _)| path.split('/').next() == Some(area);
            let json = json(hashes.iter().filter(is_in_area));
            let file = out.join(area).join(HASHES);
            match self.storage {
                Storage::Cache => save_in_cache(shop, area, &json),
                Storage::FilePerArea if file.exists() || route::is_direct(out, area) => {
                    route::make_direct(out, area)?;
                    atomic::write(&file, &json)?;
                }
                Storage::FilePerArea | Storage::FilePerPackage => {}
            }
        }
        Ok(())
    }
}

/// With `--jobs`, Magento hashes each package in a fork. Its hashes end with it, except in later
/// patches, where the fork saves them.
fn keeps_hashes_of_forks(module: &Path) -> bool {
    fs::read_to_string(module.join(PROCESSOR)).is_ok_and(|code| code.contains("saveBunch"))
}

fn json<'a>(hashes: impl IntoIterator<Item = (&'a String, &'a String)>) -> Vec<u8> {
    text::json_object(hashes, Slashes::Escaped).into_bytes()
}

/// Failing is no error: a build machine has no cache server, and then no stale hashes either.
fn save_in_cache(shop: &Shop, area: &str, json: &[u8]) {
    let id = format!("{CACHE_TAG}_{area}");
    let cache = Cache::named(shop, "default");
    if let Err(error) = cache.and_then(|cache| cache.save(&id, json, &[CACHE_TAG])) {
        log::warn!(
            "cannot store the hashes of the scripts, so flush the cache of a shop that runs on them: {error}"
        );
    }
}

/// Of every deployed script, as from 2.4.9.
fn of_all(package: &Folder) -> Hashes {
    Hashes::from_iter(package.files(|path, record| Some(entry(package, path, record.sha256?))))
}

pub(super) fn entry(package: &Folder, path: &str, sha256: [u8; 32]) -> (String, String) {
    (format!("{}/{path}", package.name()), attribute(sha256))
}

pub(super) fn attribute(sha256: [u8; 32]) -> String {
    format!("sha256-{}", BASE64_STANDARD.encode(sha256))
}
