//! The version in the URLs of deployed files.

use std::fs;
use std::path::Path;
use std::time::UNIX_EPOCH;

use super::options::Options;
use crate::error::Result;
use crate::files::atomic;
use crate::shop::Shop;

pub(super) const FILE: &str = "deployed_version.txt";

pub(super) fn exists(out: &Path) -> bool {
    out.join(FILE).exists()
}

/// Gives the files new URLs, so that browsers and CDNs fetch them again. Returns the version.
pub(crate) fn write_version(shop: &Shop, options: &Options) -> Result<String> {
    let file = options.out(shop).join(FILE);
    let version = options.version.clone().unwrap_or_else(|| {
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let old = fs::read_to_string(&file)
            .ok()
            .and_then(|old| old.parse::<u64>().ok());
        // Deploys can follow each other within a second, and each needs a version of its own.
        let ahead = old.filter(|old| (now..now + 3600).contains(old));
        ahead.map_or(now, |old| old + 1).to_string()
    });
    atomic::write(&file, version.as_bytes())?;
    Ok(version)
}
