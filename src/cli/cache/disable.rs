//! `portico cache disable`: the steps of `cache enable`, backwards.

use std::path::Path;

use super::env_file::EnvFile;
use super::installation::Installation;
use super::magento;
use crate::apps::index::page_cache::{self, Purge};
use crate::cli::output::print;
use crate::cli::owner::while_owner;
use crate::cli::switch::{Whereabouts, purge_port};
use crate::error::{Context, Error, Result};
use crate::shop::Shop;

pub(super) fn run(root: &Path, whereabouts: &Whereabouts) -> Result<()> {
    let shop = while_owner(root, || Shop::at(root))?;
    if EnvFile::has_record(&shop) {
        undo(root, whereabouts)?;
        return purge_port::close(root, &whereabouts.state()?);
    }
    match shop.settings().http_cache.get()? {
        true => Err(Error::new(
            "the setting `http_cache` was switched on by hand, so how the shop was before is not \
             known. Set Magento's page cache back first, and then remove the setting",
        )),
        false => print("The cache is not enabled for this shop.\n"),
    }
}

/// Undoes all that `cache enable` has done inside the shop, if anything.
pub(in crate::cli) fn undo(root: &Path, whereabouts: &Whereabouts) -> Result<()> {
    if !while_owner(root, || Shop::at(root)).is_ok_and(|shop| EnvFile::has_record(&shop)) {
        return Ok(());
    }
    let installation = Installation::find(root, whereabouts);
    magento::use_earlier_cache(&installation).context(|| "cannot set Magento's page cache back")?;

    let shop = installation.shop()?;
    let mut env = EnvFile::of(&shop)?;
    env.restore_all()?;
    env.record.application = None;
    env.save()?;
    installation.reload_env()?;
    // No purge will reach these pages any more.
    while_owner(root, || page_cache::purge(&shop, &Purge::All))?;
    if !installation.shop()?.settings().http_cache.get()? {
        page_cache::remove_guard(&shop)?;
    }
    print("Magento's page cache is as it was before `portico cache enable`.\n")
}
