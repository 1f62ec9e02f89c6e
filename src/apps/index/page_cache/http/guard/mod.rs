//! The one file that `http_cache` adds to a shop. `guard.php` says what it does.

use std::fs;
use std::path::Path;

use crate::error::{Error, Result};
use crate::files::{atomic, remove_if_there};
use crate::shop::{Dir, Shop};

/// Magento loads every file of this pattern as it starts, also one that belongs to no module.
pub(crate) const FILE: &str = "app/code/Portico/HttpCache/cli_commands.php";

/// Beside it, this file says that `http_cache` is on although `env.php` does not.
const SWITCH_FILE: &str = "app/code/Portico/HttpCache/on";

/// That pattern, and the script under `app/etc` that loads the patterns of a list beside it.
const PATTERN: &str = "app/code/*/*/cli_commands.php";
const LOADER: &str = "NonComposerComponentRegistration.php";
const PATTERNS: &str = "registration_globlist.php";

const GUARD: &str = include_str!("guard.php");

pub(crate) fn install(root: &Path) -> Result<()> {
    match is_current(root) {
        true => Ok(()),
        false => atomic::write(&root.join(FILE), GUARD.as_bytes()),
    }
}

pub(crate) fn is_there(root: &Path) -> bool {
    root.join(FILE).exists()
}

/// Whether it is the one that this release writes. Git may have changed its line breaks.
pub(crate) fn is_current(root: &Path) -> bool {
    fs::read_to_string(root.join(FILE)).is_ok_and(|text| text.lines().eq(GUARD.lines()))
}

/// Fails unless the guard is there and Magento loads it. Some shops shorten the list of patterns,
/// or replace the loader by a fixed list of files, to start sooner.
pub(crate) fn check(shop: &Shop) -> Result<()> {
    if !is_there(shop.root()) {
        return Err(Error::new(format!("{FILE} is missing")));
    }
    let names = |file: &str, wanted: &str| {
        let code = fs::read_to_string(shop.root().join("app/etc").join(file)).ok()?;
        let is_comment = |line: &str| line.starts_with(['#', '*']) || line.starts_with("//");
        let mut lines = code.lines().map(str::trim_start);
        Some(lines.any(|line| !is_comment(line) && line.contains(wanted)))
    };
    let list = match names(LOADER, PATTERNS) {
        Some(false) => LOADER,
        _ => PATTERNS,
    };
    match [PATTERN, FILE].map(|wanted| names(list, wanted)) {
        [Some(false), Some(false)] => {
            Err(Error::new(format!("app/etc/{list} does not load {FILE}")))
        }
        _ => Ok(()),
    }
}

fn write(shop: &Shop) -> Result<()> {
    install(shop.root())?;
    let switch = shop.root().join(SWITCH_FILE);
    match (shop.config()?.at("portico/http_cache"), switch.exists()) {
        (None, false) => atomic::write(&switch, b""),
        (Some(_), true) => remove_if_there(&switch),
        _ => Ok(()),
    }
}

/// Also removes the folders that were made for it.
pub(crate) fn remove(root: &Path) -> Result<()> {
    let paths = [FILE, SWITCH_FILE].map(|file| root.join(file));
    paths.iter().try_for_each(|path| remove_if_there(path))?;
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
        || !shop.settings().http_cache_purge_from.is_blank();
    !has_other_nodes && check(shop).is_ok() && shop.dir(Dir::Var) == shop.root().join("var")
}

/// A new release comes without the guard, unless the shop keeps it in its repository.
pub(super) fn keep_installed(shop: &Shop) {
    if shop.settings().php.is_some()
        && shop.settings().http_cache.get().is_ok_and(|is_on| is_on)
        && let Err(error) = write(shop)
        && !is_there(shop.root())
    {
        let risk = "while Portico is down, visitors get pages with ESI tags";
        shop.log_once(
            log::Level::Warn,
            &format!("{error}; {risk}. Run `portico cache enable`"),
        );
    }
}
