//! Which scripts get an integrity hash, up to 2.4.8.
//!
//! These must be Magento's own choice and no more. It sorts a page's scripts into groups by their
//! attributes, so a hash takes a script out of the merged file and moves it in the page.
//!
//! Magento lists each source script under the source's name, and `requirejs-config.js` under its
//! deployed name. So bundles have no hash, nor has a script that minification renames.

use std::path::PathBuf;

use sha2::{Digest, Sha256};

use super::folder::Folder;
use super::integrity::{Hashes, Integrity, attribute, entry};
use super::kind::Kind;
use super::package::Draft;
use super::run::Run;
use crate::assets::asset::Asset;
use crate::assets::shared::Shared;
use crate::assets::{fallback, requirejs};
use crate::error::Result;

/// The hashes of source files, most of which are in every package.
#[derive(Default)]
pub(super) struct Sources(Shared<PathBuf, Result<[u8; 32]>>);

/// What Magento would list for a finished package.
pub(super) fn of_draft(run: &Run, draft: &Draft, sources: &Sources) -> Result<Hashes> {
    let mut hashes = Hashes::new();
    let Some(integrity) = run.integrity.filter(Integrity::is_by_area) else {
        return Ok(hashes);
    };
    if integrity.lists_sources {
        for (path, source) in &draft.scripts {
            let of_source = || fallback::read(source).map(|script| Sha256::digest(script).into());
            let sha256 = match draft.folder.sha256(path) {
                Some(deployed) => deployed,
                None => sources.0.get(source.clone(), of_source)?,
            };
            hashes.extend([entry(&draft.folder, path, sha256)]);
        }
    }
    if !run.options.skips(Kind::JavaScript) {
        let path = (draft.package).published_path(&Asset::new(None, requirejs::CONFIG))?;
        let sha256 = draft.folder.sha256(&path);
        hashes.extend(sha256.map(|sha256| entry(&draft.folder, &path, sha256)));
    }
    Ok(hashes)
}

/// Makes Magento's own list true of the finished `packages`, which may keep older scripts.
pub(super) fn correct(hashes: &mut Hashes, packages: &[Folder]) {
    for (path, hash) in hashes {
        let deployed = packages.iter().find_map(|package| {
            package.sha256(path.strip_prefix(package.name())?.strip_prefix('/')?)
        });
        if let Some(sha256) = deployed {
            *hash = attribute(sha256);
        }
    }
}
