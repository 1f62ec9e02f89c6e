//! The hashes that Magento states for its scripts on payment pages (Subresource Integrity).
//!
//! A browser refuses a script whose hash is stale, so a deploy must replace them all.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::folder::Folder;
use super::options::{HASHES, Options};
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

/// Where the installed Magento keeps the hashes.
#[derive(Clone, Copy)]
pub(super) enum Storage {
    /// Up to 2.4.7.
    Cache,
    /// In 2.4.8.
    FilePerArea,
    /// From 2.4.9.
    FilePerPackage,
}

impl Storage {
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
        if has("SubresourceIntegrity/HashResolver/HashResolver.php") {
            return Some(Self::FilePerPackage);
        }
        if has("SubresourceIntegrity/Storage/File.php") {
            return Some(Self::FilePerArea);
        }
        let is_cached = has("SubresourceIntegrityRepository.php");
        (is_cached && options.is_in_place(shop)).then_some(Self::Cache)
    }

    /// Gives a package that has all its scripts its own file, unless Magento has made one.
    pub(super) fn add_to(self, package: &Folder) -> Result<()> {
        let is_own = |path: &str, _: &_| (path == HASHES).then_some(());
        match self {
            Self::FilePerPackage if package.files(is_own).is_empty() => {
                package.put(HASHES, json([package]))
            }
            _ => Ok(()),
        }
    }

    /// As in Magento, packages that are not part of this deploy are left with no hashes.
    pub(super) fn replace(self, shop: &Shop, out: &Path, packages: &[Folder]) -> Result<()> {
        for area in AREAS {
            let is_in_area = |package: &&Folder| package.name().split('/').next() == Some(area);
            let json = || json(packages.iter().filter(is_in_area));
            match self {
                Self::Cache => save_in_cache(shop, area, &json()),
                Self::FilePerArea if out.join(area).exists() => {
                    atomic::write(&out.join(area).join(HASHES), &json())?;
                }
                Self::FilePerArea | Self::FilePerPackage => {}
            }
        }
        Ok(())
    }
}

/// The hashes by path below `pub/static`.
fn json<'a>(packages: impl IntoIterator<Item = &'a Folder>) -> Vec<u8> {
    let hashes = packages.into_iter().flat_map(|package| {
        package.files(|path, record| {
            let hash = format!("sha256-{}", BASE64_STANDARD.encode(record.sha256?));
            Some((format!("{}/{path}", package.name()), hash))
        })
    });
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
