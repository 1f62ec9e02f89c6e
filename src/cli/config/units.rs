//! The systemd units of one `portico daemon`, and what they share with those of the three programs.

use std::fs;
use std::path::{Path, PathBuf};

use super::host::plain;
use crate::error::Result;

pub(super) const TEMPLATE: &str = include_str!("../../../deploy/systemd/portico@.service");

/// Where the part of [`TEMPLATE`] begins that confines a daemon.
const SANDBOX: &str = "# Everything else is read-only.";

/// Each may be a link to somewhere else.
const WRITTEN: [&str; 5] = ["var", "var/log", "var/cache", "pub/static", "pub/media"];

pub(crate) struct Units<'a> {
    /// Without `.socket` or `.service`.
    pub(crate) name: &'a str,
    pub(crate) socket: &'a str,
    /// The lines that say who may connect.
    pub(crate) socket_access: String,
    /// The program and its arguments, but for `--listen`.
    pub(crate) command: Vec<String>,
    /// The lines that give the user and the environment.
    pub(crate) account: String,
    pub(crate) writable: Vec<PathBuf>,
}

impl Units<'_> {
    /// The name and the text of each.
    pub(crate) fn files(&self) -> Result<[(String, String); 2]> {
        let Self {
            name,
            socket,
            socket_access,
            account,
            ..
        } = self;
        let quoted = self
            .command
            .iter()
            .map(|word| Ok(format!("\"{}\"", plain(word)?)));
        let command = quoted.collect::<Result<Vec<_>>>()?.join(" ");
        let sandbox = &TEMPLATE[TEMPLATE.find(SANDBOX).unwrap_or_default()..];
        let mut sandbox = with_writable(sandbox, &self.writable)?;
        // PHP's socket, or a shop, is there.
        if command.contains("/tmp/") {
            sandbox = sandbox.replace("PrivateTmp=yes", "ReadWritePaths=/tmp");
        }
        let socket_unit = format!(
            "[Unit]
Description=Portico's socket
PartOf=portico.target

[Socket]
ListenStream={socket}
{socket_access}
SocketMode=0660
RemoveOnStop=yes

[Install]
WantedBy=sockets.target
"
        );
        let service_unit = format!(
            "[Unit]
Description=Portico, in front of PHP-FPM
Requires={name}.socket
After={name}.socket

[Service]
ExecStart={command} --listen fd:3
Restart=on-failure
KillMode=mixed
TimeoutStopSec=600
{account}
EnvironmentFile=-/etc/default/portico

{sandbox}"
        );
        Ok([
            (format!("{name}.socket"), socket_unit),
            (format!("{name}.service"), service_unit),
        ])
    }
}

pub(super) fn with_writable(unit: &str, folders: &[PathBuf]) -> Result<String> {
    let quoted = |folder: &PathBuf| Ok(format!("\"-{}\"", plain(&folder.to_string_lossy())?));
    let folders = folders.iter().map(quoted).collect::<Result<Vec<_>>>()?;
    Ok(unit.replace("\"-/var/www\"", &folders.join(" ")))
}

/// The root and whatever it links to. Where releases take turns, the releases to come too.
/// `root` is as the operator or the web server names it.
pub(crate) fn writable_folders(root: &Path, moved: &[PathBuf]) -> Vec<PathBuf> {
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    let is_link = |path: &&Path| fs::symlink_metadata(path).is_ok_and(|it| it.is_symlink());
    let current = real(root);
    let by_link = root.ancestors().find(is_link).map(real);
    let by_name = current
        .ancestors()
        .find(|folder| folder.ends_with("releases"));
    let around = (by_name.or(by_link.as_deref()).and_then(Path::parent))
        .filter(|folder| folder.parent().is_some());
    let mut folders = vec![around.unwrap_or(&current).to_owned()];
    let written = WRITTEN.map(|name| current.join(name));
    for folder in written.iter().chain(moved).map(|it| real(it)) {
        if !folders.iter().any(|known| folder.starts_with(known)) {
            folders.push(folder);
        }
    }
    folders
}
