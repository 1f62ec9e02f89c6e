//! A daemon under systemd, which holds its socket and starts it again if it ends.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::definition::Daemon;
use crate::cli::config::install;
use crate::cli::config::units::{Units, writable_folders};
use crate::cli::host::run;
use crate::cli::switch::state::State;
use crate::error::Result;
use crate::files::remove_if_there;

const UNITS: &str = "/etc/systemd/system";

pub(super) fn start(daemon: &Daemon, shops: &[PathBuf], state: &State) -> Result<()> {
    // Every user may read a unit, so the pool's variables stand in a file of their own.
    let environment = environment_file(daemon, state);
    let lines = daemon.environment.iter().map(|(name, value)| {
        format!(
            "{name}=\"{}\"\n",
            value.replace('\\', r"\\").replace('"', "\\\"")
        )
    });
    install::file(&environment, &String::from_iter(lines), install::PRIVATE)?;
    let groups = Vec::from_iter(daemon.account.groups.iter().map(u32::to_string));
    let units = Units {
        name: &daemon.name,
        socket: &daemon.socket,
        socket_access: format!(
            "SocketUser={}\nSocketGroup={}",
            daemon.client.0, daemon.client.1
        ),
        command: daemon.command(shops),
        account: format!(
            "User={}\nGroup={}\nSupplementaryGroups={}\nEnvironmentFile={}",
            daemon.account.name(),
            groups[0],
            groups.join(" "),
            environment.display()
        ),
        writable: Vec::from_iter(shops.iter().flat_map(|root| writable_folders(root, &[]))),
    };
    for (name, text) in units.files()? {
        install::file(&Path::new(UNITS).join(name), &text, install::READABLE)?;
    }
    let [socket, service] = names(daemon);
    systemctl(&["daemon-reload"])?;
    // After many failures systemd refuses to start a unit. This fails for one that it has not loaded.
    systemctl(&["reset-failed", &socket, &service]).ok();
    systemctl(&["enable", "--now", &socket])?;
    systemctl(&["restart", &service])
}

pub(super) fn remove(daemon: &Daemon, state: &State) -> Result<()> {
    let [socket, service] = names(daemon);
    // Each fails for a unit that a killed run never wrote, and in a chroot, where none runs.
    systemctl(&["stop", &socket, &service]).ok();
    systemctl(&["disable", &socket]).ok();
    systemctl(&["reset-failed", &socket, &service]).ok();
    for name in [socket, service] {
        remove_if_there(&Path::new(UNITS).join(name))?;
    }
    systemctl(&["daemon-reload"]).ok();
    remove_if_there(&environment_file(daemon, state))
}

pub(super) fn log(daemon: &Daemon) -> String {
    let arguments = ["--output=cat", "--lines=5", "--unit", &daemon.name];
    run(Command::new("journalctl").args(arguments)).unwrap_or_default()
}

fn names(daemon: &Daemon) -> [String; 2] {
    ["socket", "service"].map(|kind| format!("{}.{kind}", daemon.name))
}

fn environment_file(daemon: &Daemon, state: &State) -> PathBuf {
    state.folder.join(format!("{}.env", daemon.name))
}

fn systemctl(arguments: &[&str]) -> Result<()> {
    run(Command::new("systemctl").args(arguments)).map(drop)
}
