//! `portico config systemd`: the shipped units, with this shop's user, PHP and folders.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::unistd::{Group, User};

use super::host::{self, Php, plain};
use super::{Sockets, install};
use crate::error::{Context, Result};
use crate::shop::{Dir, Shop};

const UNITS: [(&str, &str); 3] = [
    (
        "portico.target",
        include_str!("../../../deploy/systemd/portico.target"),
    ),
    (
        "portico@.socket",
        include_str!("../../../deploy/systemd/portico@.socket"),
    ),
    (
        "portico@.service",
        include_str!("../../../deploy/systemd/portico@.service"),
    ),
];

/// What web servers run as, on the common distributions.
const WEB_GROUPS: [&str; 4] = ["www-data", "nginx", "apache", "http"];

#[derive(clap::Args)]
pub(in crate::cli) struct Options {
    /// Write the units into this folder, such as /etc/systemd/system
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// The shop's PHP [default: the setting `php`, or this machine's only PHP-FPM]
    #[arg(long, value_name = "BACKEND")]
    php: Option<String>,

    /// The user that the shop's PHP runs as [default: the owner of the shop's var folder]
    #[arg(long, value_name = "NAME", value_parser = plain)]
    user: Option<String>,

    /// The web server's group [default: www-data, nginx, apache or http]
    #[arg(long, value_name = "NAME", value_parser = plain)]
    group: Option<String>,

    #[command(flatten)]
    sockets: Sockets,
}

pub(super) fn run(options: &Options, shop: &Shop) -> Result<String> {
    let php = Php::choose(options.php.as_deref(), shop, host::only_php_fpm)?;
    let group = options.group.clone().map_or_else(web_group, Ok)?;
    // A shop that root has unpacked is still no reason to serve it as root.
    let user = options
        .user
        .clone()
        .or_else(|| owner(shop))
        .unwrap_or_else(|| group.clone());
    let quoted = |folder: &PathBuf| Ok(format!("\"-{}\"", plain(&folder.to_string_lossy())?));
    let writable: Vec<_> = writable_folders(shop)
        .iter()
        .map(quoted)
        .collect::<Result<_>>()?;
    let programs = host::programs_folder()?;
    let mut output = String::new();
    for (name, unit) in UNITS {
        let unit = (php.applied_to(&options.sockets.applied_to(unit)))
            .replace("=www-data", &format!("={group}"))
            .replace(&format!("User={group}"), &format!("User={user}"))
            .replace(host::USUAL_PROGRAMS, &programs)
            .replace("\"-/var/www\"", &writable.join(" "));
        output += &match &options.out {
            Some(folder) => install::file(&folder.join(name), &unit, install::READABLE)?,
            None => format!("### {name}\n{unit}\n"),
        };
    }
    if options.out.is_some() {
        output += &format!(
            "The daemons will run as {user}. Now run: systemctl enable --now portico.target\n"
        );
    }
    Ok(output)
}

fn web_group() -> Result<String> {
    let exists = |name: &&str| matches!(Group::from_name(name), Ok(Some(_)));
    let found = WEB_GROUPS.into_iter().find(exists).map(String::from);
    found.context(|| "cannot tell the web server's group: name it with --group")
}

fn owner(shop: &Shop) -> Option<String> {
    let metadata = fs::metadata(shop.dir(Dir::Var)).or_else(|_| fs::metadata(shop.root()));
    let user = User::from_uid(metadata.ok()?.uid().into()).ok()??;
    (!user.uid.is_root()).then_some(user.name)
}

/// The root and whatever it links to. In a layout of atomic releases, the releases to come too.
fn writable_folders(shop: &Shop) -> Vec<PathBuf> {
    let releases = shop
        .root()
        .ancestors()
        .find(|folder| folder.ends_with("releases"));
    let mut folders = vec![
        releases
            .and_then(Path::parent)
            .unwrap_or(shop.root())
            .to_owned(),
    ];
    for dir in [Dir::Var, Dir::Log, Dir::Cache, Dir::Static, Dir::Media] {
        let real = shop
            .dir(dir)
            .canonicalize()
            .unwrap_or_else(|_| shop.dir(dir).into());
        if !folders.iter().any(|folder| real.starts_with(folder)) {
            folders.push(real);
        }
    }
    folders
}
