//! The hashes that Magento states for its scripts on payment pages (Subresource Integrity).
//!
//! A browser refuses a script whose hash is stale, so a deploy must replace them all.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::Run;
use super::folder::Folder;
use crate::assets::pipeline::{ADMIN_AREA, Package, Pipeline};
use crate::assets::text::{self, Slashes};
use crate::error::{Context, Result};
use crate::files::{self, atomic};
use crate::shop::cache::Cache;

const MODULE: &str = "Magento_Csp";
const AREAS: [&str; 2] = ["frontend", ADMIN_AREA];
/// The first releases with hashes keep them in the cache, under this tag. Later ones in files.
const CACHE_TAG: &str = "INTEGRITY";
const FILE: &str = "sri-hashes.json";

fn module_has(pipeline: &Pipeline, class: &str) -> bool {
    let mut modules = pipeline.components.modules();
    modules.any(|module| module.name == MODULE && module.path.join(class).exists())
}

pub(super) fn is_used(pipeline: &Pipeline) -> bool {
    module_has(pipeline, "Model/SubresourceIntegrityRepository.php")
}

/// As in Magento, packages that are not part of this deploy are left with no hashes.
pub(super) fn store(run: &Run, packages: &[Package], folders: &[Folder]) -> Result<()> {
    let shop = run.pipeline.shop;
    let uses_files = module_has(run.pipeline, "Model/SubresourceIntegrity/Storage/File.php");
    for area in AREAS {
        let deployed = packages.iter().zip(folders);
        let hashes = deployed.filter(|(package, _)| package.area() == area);
        let hashes = hashes.flat_map(|(package, folder)| {
            folder.files(|path, record| {
                let hash = format!("sha256-{}", BASE64_STANDARD.encode(record.sha256?));
                Some((format!("{}/{path}", package.path), hash))
            })
        });
        let json = text::json_object(hashes, Slashes::Escaped).into_bytes();
        if uses_files {
            let file = run.out.join(area).join(FILE);
            if run.out.join(area).exists()
                && files::text::read_bytes(&file)?.as_ref() != Some(&json)
            {
                atomic::write(&file, &json)?;
            }
        } else if run.options.is_in_place(shop) {
            let id = format!("{CACHE_TAG}_{area}");
            let saved = Cache::named(shop, "default")
                .and_then(|cache| cache.save(&id, &json, &[CACHE_TAG]));
            // A build machine has no cache server, and then no stale hashes either.
            if let Err(error) = saved.context(|| "cannot store the hashes of the scripts") {
                log::warn!("{error}; if a shop is running on these files, flush its cache");
            }
        }
    }
    Ok(())
}
