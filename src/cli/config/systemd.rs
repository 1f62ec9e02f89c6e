//! `portico config systemd`: the shipped units, with this shop's user, PHP and folders.

use std::path::{Path, PathBuf};

use nix::unistd::{Group, User};

use super::ShopSettings;
use super::host::{self, Php, plain};
use super::install;
use super::sockets::Sockets;
use super::units::{self, Units};
use crate::cli::host::{Host, Pool};
use crate::cli::owner::owner_of;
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
    ("portico@.service", units::TEMPLATE),
];

/// The name of the units for `portico daemon`. Each daemon starts only at its first request.
const DAEMON: &str = "portico-daemon";

/// What web servers run as, on the common distributions.
const WEB_GROUPS: [&str; 4] = ["www-data", "nginx", "apache", "http"];

#[derive(clap::Args)]
pub(in crate::cli) struct Options {
    /// Write the units into this folder, such as /etc/systemd/system
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// The shop's PHP [default: the setting `php`, or that of the shop's site]
    #[arg(long, value_name = "BACKEND")]
    php: Option<String>,

    /// The user that the shop's PHP runs as [default: the pool's, or the owner of the shop's var folder]
    #[arg(long, value_name = "NAME", value_parser = plain)]
    user: Option<String>,

    /// The web server's group [default: the running one's, or www-data, nginx, apache or http]
    #[arg(long, value_name = "NAME", value_parser = plain)]
    group: Option<String>,

    #[command(flatten)]
    sockets: Sockets,
}

pub(super) fn run(options: &Options, root: &Path, shop: &ShopSettings) -> Result<String> {
    let found = Host::of(root, None).ok();
    let php = Php::choose(options.php.as_deref(), shop, || {
        host::find_php(found.as_ref())
    })?;
    let backend = php.given().or(shop.php.as_deref()).unwrap_or_default();
    let group = (options.group.clone()).map_or_else(|| web_group(found.as_ref()), Ok)?;
    // A shop that root has unpacked is still no reason to serve it as root.
    let user = (options.user.clone())
        .or_else(|| {
            // The shop's own setting could name the pool of another user.
            let pool = (php
                .given()
                .filter(|_| options.php.is_some() || shop.php.is_none()))
            .or_else(|| found.as_ref()?.php())?;
            plain(&Pool::at(pool)?.user)
                .ok()
                .filter(|it| it != "0" && it != "root")
        })
        .or_else(|| Some(User::from_uid(owner_of(root)?.user.into()).ok()??.name))
        .unwrap_or_else(|| group.clone());
    let named = found
        .as_ref()
        .map_or(root, |host| &host.sites[0].folder.root);
    let moved = [Dir::Var, Dir::Log, Dir::Cache, Dir::Static, Dir::Media];
    let moved = Vec::from_iter(moved.iter().flat_map(|it| Shop::dir_at(&shop.root, *it)));
    let writable = units::writable_folders(named, &moved);
    let programs = host::programs_folder()?;
    let mut files = Vec::new();
    for (name, unit) in UNITS {
        let unit = (php.applied_to(&options.sockets.applied_to(unit)))
            .replace("=www-data", &format!("={group}"))
            .replace(&format!("User={group}"), &format!("User={user}"))
            .replace("Wants=", &format!("Wants={DAEMON}.socket "))
            .replace(host::USUAL_PROGRAMS, &programs);
        files.push((name.into(), units::with_writable(&unit, &writable)?));
    }
    let daemon = Units {
        name: DAEMON,
        socket: &options.sockets.of_daemon(),
        socket_access: format!("SocketGroup={group}"),
        command: vec![
            host::own_program()?,
            "daemon".into(),
            "--php".into(),
            backend.into(),
        ],
        account: format!("User={user}\nSupplementaryGroups={group}"),
        writable,
    };
    files.extend(daemon.files()?);
    let mut output = String::new();
    for (name, unit) in files {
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

fn web_group(host: Option<&Host>) -> Result<String> {
    let id = host
        .map(|host| host.server.account().1)
        .filter(|id| *id != 0);
    if let Some(group) = id.and_then(|id| Group::from_gid(id.into()).ok()?) {
        return Ok(group.name);
    }
    let exists = |name: &&str| matches!(Group::from_name(name), Ok(Some(_)));
    let found = WEB_GROUPS.into_iter().find(exists).map(String::from);
    found.context(|| "cannot tell the web server's group: name it with --group")
}
