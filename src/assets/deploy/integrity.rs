//! The hashes that Magento states for its scripts on payment pages (Subresource Integrity).
//!
//! A browser refuses a script whose hash is stale, so a deploy must replace them all.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::folder::Folder;
use super::{Options, Run};
use crate::assets::pipeline::{ADMIN_AREA, Package, Pipeline};
use crate::assets::text::{self, Slashes};
use crate::error::Result;
use crate::files::atomic;
use crate::shop::cache::Cache;

const MODULE: &str = "Magento_Csp";
const AREAS: [&str; 2] = ["frontend", ADMIN_AREA];
const CACHE_TAG: &str = "INTEGRITY";
const FILE: &str = "sri-hashes.json";

/// Where the installed Magento keeps the hashes.
#[derive(Clone, Copy)]
pub(super) enum Storage {
    Cache,
    Files,
}

impl Storage {
    /// `None` if Magento has no hashes, or has them in a cache that is not about these files.
    pub(super) fn of(pipeline: &Pipeline, options: &Options) -> Option<Self> {
        let module = pipeline
            .components
            .modules()
            .find(|module| module.name == MODULE)?;
        let has = |class| module.path.join(class).exists();
        if has("Model/SubresourceIntegrity/Storage/File.php") {
            return Some(Self::Files);
        }
        let is_cached = has("Model/SubresourceIntegrityRepository.php");
        (is_cached && options.is_in_place(pipeline.shop)).then_some(Self::Cache)
    }

    /// As in Magento, packages that are not part of this deploy are left with no hashes.
    pub(super) fn replace(self, run: &Run, packages: &[Package], folders: &[Folder]) -> Result<()> {
        for area in AREAS {
            let deployed = packages.iter().zip(folders);
            let deployed = deployed.filter(|(package, _)| package.area() == area);
            let hashes = deployed.flat_map(|(package, folder)| hashes(package, folder));
            let json = text::json_object(hashes, Slashes::Escaped).into_bytes();
            match self {
                Self::Cache => save_in_cache(run, area, &json),
                Self::Files if run.out.join(area).exists() => {
                    atomic::write(&run.out.join(area).join(FILE), &json)?;
                }
                Self::Files => {}
            }
        }
        Ok(())
    }
}

/// By path below `pub/static`.
fn hashes(package: &Package, folder: &Folder) -> Vec<(String, String)> {
    folder.files(|path, record| {
        let hash = format!("sha256-{}", BASE64_STANDARD.encode(record.sha256?));
        Some((format!("{}/{path}", package.path), hash))
    })
}

/// Failing is no error: a build machine has no cache server, and then no stale hashes either.
fn save_in_cache(run: &Run, area: &str, json: &[u8]) {
    let id = format!("{CACHE_TAG}_{area}");
    let cache = Cache::named(run.pipeline.shop, "default");
    if let Err(error) = cache.and_then(|cache| cache.save(&id, json, &[CACHE_TAG])) {
        log::warn!(
            "cannot store the hashes of the scripts, so flush the cache of a shop that runs on them: {error}"
        );
    }
}
