//! The one file that `http_cache` adds to a shop. `guard.php` says what it does.

use std::fs;

use crate::error::{Context, Error, Result};
use crate::files::{atomic, is_absent};
use crate::shop::{Dir, Shop};

/// Magento loads every file of this pattern as it starts, also one that belongs to no module.
const GUARD_FILE: &str = "app/code/Portico/HttpCache/cli_commands.php";

/// Beside it, this file says that `http_cache` is on although `env.php` does not.
const SWITCH_FILE: &str = "app/code/Portico/HttpCache/on";

/// That pattern, and the script under `app/etc` that loads the patterns of a list beside it.
const PATTERN: &str = "app/code/*/*/cli_commands.php";
const LOADER: &str = "NonComposerComponentRegistration.php";
const PATTERNS: &str = "registration_globlist.php";

const GUARD: &str = include_str!("guard.php");

pub(crate) fn install_guard(shop: &Shop) -> Result<()> {
    write(shop)?;
    check(shop)
}

/// Fails unless the guard is there and Magento loads it. Some shops shorten the list of patterns,
/// or replace the loader by a fixed list of files, to start sooner.
pub(super) fn check(shop: &Shop) -> Result<()> {
    if !shop.root().join(GUARD_FILE).exists() {
        return Err(Error::new(format!("{GUARD_FILE} is missing")));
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
    match [PATTERN, GUARD_FILE].map(|wanted| names(list, wanted)) {
        [Some(false), Some(false)] => Err(Error::new(format!(
            "app/etc/{list} does not load {GUARD_FILE}"
        ))),
        _ => Ok(()),
    }
}

fn write(shop: &Shop) -> Result<()> {
    let path = shop.root().join(GUARD_FILE);
    if fs::read(&path).ok().as_deref() != Some(GUARD.as_bytes()) {
        atomic::write(&path, GUARD.as_bytes())?;
    }
    let switch = shop.root().join(SWITCH_FILE);
    let is_on = shop.settings().http_cache.get()?;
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
        || !shop.settings().http_cache_purge_from.is_blank();
    !has_other_nodes && check(shop).is_ok() && shop.dir(Dir::Var) == shop.root().join("var")
}

/// A new release comes without the guard, unless the shop keeps it in its repository.
pub(super) fn keep_installed(shop: &Shop) {
    if shop.settings().php.is_some()
        && let Err(error) = write(shop)
        && !shop.root().join(GUARD_FILE).exists()
    {
        let risk = "while Portico is down, visitors get pages with ESI tags";
        shop.log_once(
            log::Level::Warn,
            &format!("{error}; {risk}. Run `portico cache enable`"),
        );
    }
}
