//! A daemon that `enable` starts itself, and that outlives it. Nothing starts it again if it ends.

use std::fs::{self, File, Permissions};
use std::os::fd::OwnedFd;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt, chown};
use std::os::unix::net::UnixListener;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use nix::sys::signal::Signal;
use nix::unistd::{self, Gid, Uid, geteuid};

use super::definition::Daemon;
use crate::cli::config::install;
use crate::cli::host::{Process, wait_until};
use crate::cli::switch::state::{State, make_folder};
use crate::error::{Context, Result};
use crate::files::{atomic, remove_if_there};

/// In its environment. A file with its process ID would be missing if we were killed too soon.
const MARK: &str = "SERVED_SOCKET";

/// One that is still busy then ends by itself, after its last request.
const END_TIMEOUT: Duration = Duration::from_secs(20);

pub(super) fn start(daemon: &Daemon, shops: &[PathBuf], state: &State) -> Result<()> {
    stop(daemon)?;
    make_folder(&state.sockets)?;
    let listener = listen(daemon).context(|| format!("cannot listen on {}", daemon.socket))?;
    let mut log = File::options();
    let log = log.create(true).append(true).mode(install::PRIVATE);
    let log = log.open(log_file(daemon, state))?;
    let words = daemon.command(shops);
    let mut command = Command::new(&words[0]);
    (command.args(&words[1..]).args(["--listen", "fd:0"]))
        .env_clear()
        .envs(std::env::var_os("PATH").map(|path| ("PATH", path)))
        .envs(daemon.environment.iter().cloned())
        .env(MARK, &daemon.socket)
        .current_dir("/")
        .stdin(OwnedFd::from(listener))
        .stdout(Stdio::null())
        .stderr(log);
    let user = Uid::from(daemon.account.user);
    let groups = Vec::from_iter(daemon.account.groups.iter().copied().map(Gid::from));
    let detach = move || {
        unistd::setsid()?;
        if geteuid().is_root() {
            unistd::setgroups(&groups)?;
            unistd::setgid(groups[0])?;
        }
        Ok(unistd::setuid(user)?)
    };
    // SAFETY: `detach` makes only system calls, which are safe between fork and exec.
    let child = unsafe { command.pre_exec(detach) }.spawn();
    let child =
        child.context(|| format!("cannot run {} as {}", words[0], daemon.account.name()))?;
    // Unlike the process's folder, this is gone even before its parent has noticed its end.
    let proof = format!("/proc/{}/net/unix", child.id());
    atomic::symlink(proof.as_ref(), &daemon.link_to_process())
}

fn listen(daemon: &Daemon) -> std::io::Result<UnixListener> {
    let listener = UnixListener::bind(&daemon.socket)?;
    fs::set_permissions(&daemon.socket, Permissions::from_mode(0o660))?;
    chown(&daemon.socket, Some(daemon.client.0), Some(daemon.client.1))?;
    Ok(listener)
}

pub(super) fn remove(daemon: &Daemon, state: &State) -> Result<()> {
    stop(daemon)?;
    remove_if_there(&log_file(daemon, state))
}

pub(super) fn is_current(daemon: &Daemon) -> bool {
    daemon.link_to_process().exists() && !processes(daemon).iter().any(Process::is_outdated)
}

pub(super) fn log(daemon: &Daemon, state: &State) -> String {
    let text = fs::read_to_string(log_file(daemon, state)).unwrap_or_default();
    text.lines().last().unwrap_or("its log is empty").into()
}

/// The web server turns to PHP before the daemon hears of it, so no request is lost.
fn stop(daemon: &Daemon) -> Result<()> {
    remove_if_there(&daemon.link_to_process())?;
    remove_if_there(Path::new(&daemon.socket))?;
    for process in processes(daemon) {
        // It may have ended just now. One that was suspended would never see the first signal.
        process.signal(Signal::SIGTERM).ok();
        process.signal(Signal::SIGCONT).ok();
        wait_until(END_TIMEOUT, || Process::with_id(process.id).is_none());
    }
    Ok(())
}

fn processes(daemon: &Daemon) -> Vec<Process> {
    let mark = (MARK.to_owned(), daemon.socket.clone());
    let mut all = Process::all();
    all.retain(|it| it.arguments.get(1).is_some_and(|word| word == "daemon"));
    all.retain(|it| it.environment().contains(&mark));
    all
}

fn log_file(daemon: &Daemon, state: &State) -> PathBuf {
    state.folder.join(format!("{}.log", daemon.name))
}
