//! The one file that `http_cache` adds to a shop. `guard.php` says what it does.

use std::fs;

use crate::error::{Context, Result};
use crate::files::{atomic, is_absent};
use crate::shop::{Dir, Shop};

/// Magento loads every file of this pattern as it starts, also one that belongs to no module.
pub(super) const GUARD_FILE: &str = "app/code/Portico/HttpCache/cli_commands.php";

/// Beside it, this file says that `http_cache` is on although `env.php` does not.
const SWITCH_FILE: &str = "app/code/Portico/HttpCache/on";

const GUARD: &str = include_str!("guard.php");

pub(crate) fn install_guard(shop: &Shop) -> Result<()> {
    let path = shop.root().join(GUARD_FILE);
    if fs::read(&path).ok().as_deref() != Some(GUARD.as_bytes()) {
        atomic::write(&path, GUARD.as_bytes())?;
    }
    let switch = shop.root().join(SWITCH_FILE);
    let is_on = shop.settings().flag("http_cache", false)?;
    match (
        is_on && shop.config()?.at("portico/http_cache").is_none(),
        switch.exists(),
    ) {
        (true, false) => atomic::write(&switch, b""),
        (false, true) => {
            fs::remove_file(&switch).context(|| format!("cannot remove {SWITCH_FILE}"))
        }
        _ => Ok(()),
    }
}

/// Also removes the folders that were made for it.
pub(crate) fn remove_guard(shop: &Shop) -> Result<()> {
    let paths = [GUARD_FILE, SWITCH_FILE].map(|file| shop.root().join(file));
    for path in &paths {
        match fs::remove_file(path) {
            Err(error) if is_absent(&error) => {}
            other => other.context(|| format!("cannot remove {}", path.display()))?,
        }
    }
    // This fails for a folder with anything else in it, as it should.
    _ = paths[0]
        .ancestors()
        .skip(1)
        .take(2)
        .try_for_each(fs::remove_dir);
    Ok(())
}

/// Whether every missed purge is reported. The guard sees only this node's, and knows only the
/// usual place of `var/`.
pub(super) fn reports_missed_purges(shop: &Shop) -> bool {
    let hosts = shop.config().ok().and_then(|it| it.at("http_cache_hosts"));
    let has_other_nodes = hosts.is_some_and(|hosts| hosts.entries().count() > 1)
        || shop.settings().text("http_cache_purge_from").is_some();
    !has_other_nodes
        && shop.root().join(GUARD_FILE).exists()
        && shop.dir(Dir::Var) == shop.root().join("var")
}

/// A new release comes without the guard, unless the shop keeps it in its repository.
pub(super) fn keep_installed(shop: &Shop) {
    if shop.settings().text("php").is_some()
        && let Err(error) = install_guard(shop)
        && !shop.root().join(GUARD_FILE).exists()
    {
        let risk = "while Portico is down, visitors get pages with ESI tags";
        shop.log_once(
            log::Level::Warn,
            &format!("{error}; {risk}. Run `portico cache enable`"),
        );
    }
}
