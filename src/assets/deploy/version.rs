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

/// The version of a deploy that starts now.
pub(super) fn next(shop: &Shop, options: &Options) -> String {
    options.version.clone().unwrap_or_else(|| {
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let old = fs::read_to_string(options.out(shop).join(FILE)).ok();
        let old = old.and_then(|old| old.parse::<u64>().ok());
        // Deploys can follow each other within a second, and each needs a version of its own.
        let ahead = old.filter(|old| (now..now + 3600).contains(old));
        ahead.map_or(now, |old| old + 1).to_string()
    })
}

pub(super) fn write(out: &Path, version: &str) -> Result<()> {
    atomic::write(&out.join(FILE), version.as_bytes())
}

/// Gives the files new URLs, so that browsers and CDNs fetch them again. Returns the version.
pub(crate) fn write_version(shop: &Shop, options: &Options) -> Result<String> {
    let version = next(shop, options);
    write(options.out(shop), &version).map(|()| version)
}
