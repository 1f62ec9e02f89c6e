//! What a config must know about this machine: where the programs are, and the shop's PHP.

use std::collections::BTreeMap;
use std::env;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::ShopSettings;
use crate::cli::host::Host;
use crate::error::{Context, Error, Result};
use crate::gateway::Backend;

pub(super) const PROGRAMS: [&str; 3] = ["index", "static", "media"];

/// What the shipped files say.
pub(super) const USUAL_PROGRAMS: &str = "/usr/lib/portico";
const USUAL_PHP: &str = "unix:/run/php/php-fpm.sock";

/// Where distributions put PHP-FPM's sockets.
const FPM_SOCKETS: [&str; 2] = ["/run/php/*.sock", "/run/php-fpm/*.sock"];

const OTHERS_MAY_ENTER: u32 = 0o001;

/// `text`, if it means only itself between quotes, to systemd, Apache, nginx and a shell alike.
pub(super) fn plain(text: &str) -> Result<String, NotPlain> {
    match text
        .chars()
        .find(|c| c.is_control() || "\"'`\\$%;{}\u{fffd}".contains(*c))
    {
        Some(character) => Err(NotPlain(text.into(), character)),
        None => Ok(text.into()),
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{0:?} cannot stand in a config, because of its {1:?}")]
pub(super) struct NotPlain(String, char);

/// The folder of this program, where the entry points are too.
pub(super) fn programs_folder() -> Result<String> {
    let mut folder = env::current_exe().context(|| "cannot tell where this program is")?;
    folder.pop();
    if let Some(name) = PROGRAMS.iter().find(|name| !folder.join(name).is_file()) {
        let folder = folder.display();
        return Err(Error::new(format!(
            "the program `{name}` is not in {folder}: keep all four together"
        )));
    }
    if let Some(closed) = closed_folder(&folder) {
        let closed = closed.display();
        log::warn!(
            "not every user may enter {closed}: if the shop's or the web server's may not, open it with chmod o+x, or move the programs to {USUAL_PROGRAMS}"
        );
    }
    Ok(plain(&folder.to_string_lossy())?)
}

/// The innermost of `folder` and those around it that other users may not enter.
pub(crate) fn closed_folder(folder: &Path) -> Option<&Path> {
    let is_closed = |it: &&Path| {
        it.metadata()
            .is_ok_and(|it| it.mode() & OTHERS_MAY_ENTER == 0)
    };
    folder.ancestors().find(is_closed)
}

pub(super) enum Php {
    /// `env.php` names it, and a config that named it too would override later changes there.
    InShop,
    Given(String),
}

impl Php {
    /// The flag, else the setting, else whatever `find` finds.
    pub(super) fn choose(
        flag: Option<&str>,
        shop: &ShopSettings,
        find: impl FnOnce() -> Result<String>,
    ) -> Result<Self> {
        let backend = match (flag, shop.php.as_deref()) {
            (None, Some(_)) if env::var_os("PORTICO_PHP").is_none() => return Ok(Self::InShop),
            (Some(backend), _) | (None, Some(backend)) => backend.into(),
            (None, None) => find()?,
        };
        Backend::parse(&backend)?;
        Ok(Self::Given(plain(&backend)?))
    }

    pub(super) fn given(&self) -> Option<&str> {
        match self {
            Self::InShop => None,
            Self::Given(backend) => Some(backend),
        }
    }

    /// A shipped file with this backend, or without the line that names one.
    pub(super) fn applied_to(&self, shipped: &str) -> String {
        match self {
            Self::InShop => shipped
                .split_inclusive('\n')
                .filter(|line| !line.contains(USUAL_PHP))
                .collect(),
            Self::Given(backend) => shipped.replace(USUAL_PHP, backend),
        }
    }
}

/// This program, for a config that runs it.
pub(crate) fn own_program() -> Result<String> {
    let path = env::current_exe().context(|| "cannot tell where this program is")?;
    Ok(plain(&path.to_string_lossy())?)
}

/// The PHP-FPM that the shop's site names. Without a site, this machine's only one.
pub(crate) fn find_php(host: Option<&Host>) -> Result<String> {
    match host.map(Host::php) {
        Some(Some(address)) => Ok(address.into()),
        // The site has mod_php, so a PHP-FPM would be another's.
        Some(None) => php_cgi(),
        None => only_php_fpm(),
    }
}

/// With several pools, only the operator knows which is the shop's.
fn only_php_fpm() -> Result<String> {
    let paths = FPM_SOCKETS
        .iter()
        .flat_map(|pattern| glob::glob(pattern))
        .flatten()
        .flatten();
    // Debian links a name without a version to the same socket.
    let sockets: BTreeMap<_, _> = paths
        .filter_map(|path| Some((path.canonicalize().ok()?, path)))
        .collect();
    let found: Vec<_> = sockets
        .values()
        .map(|path| format!("unix:{}", path.display()))
        .collect();
    match &found[..] {
        [only] => Ok(only.clone()),
        [] => Err(Error::new(
            "found no PHP-FPM socket: name the shop's with --php unix:PATH or --php HOST:PORT",
        )),
        _ => Err(Error::new(format!(
            "found {}: name the shop's with --php",
            found.join(" and ")
        ))),
    }
}

pub(super) fn php_cgi() -> Result<String> {
    let path = env::var_os("PATH").unwrap_or_default();
    let mut candidates = env::split_paths(&path).map(|folder| folder.join("php-cgi"));
    let found = candidates.find(|program| program.is_absolute() && program.is_file());
    let found = found.context(|| "php-cgi is not on the PATH: name it with --php cgi:PATH")?;
    Ok(format!("cgi:{}", found.display()))
}
