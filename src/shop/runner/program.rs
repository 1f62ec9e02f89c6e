//! Runs a command-line PHP as the shop's user, within a time limit.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use nix::sys::prctl;
use nix::sys::signal::{Signal, killpg};
use nix::unistd::{Pid, setsid};

use super::Php;
use crate::error::{Context, Error, Result};
use crate::gateway::lifetime;
use crate::shop::Owner;

/// Under CGI these are a visitor's, who must have no say in an answer that is kept for all.
const OF_A_REQUEST: [&str; 10] = [
    "HTTP_",
    "HTTPS",
    "REQUEST_",
    "REMOTE_",
    "QUERY_STRING",
    "CONTENT_",
    "SCRIPT_",
    "PATH_",
    "GATEWAY_",
    "MAGE_RUN_",
];

/// How often a running PHP is looked at, in case that something it started holds its output open.
const LOOK_EVERY: Duration = Duration::from_millis(200);

pub(super) fn command(program: &Path, php: &Php) -> Command {
    let mut command = Command::new(program);
    // Magento reads `CONFIG__…` from `$_ENV`, which most distributions leave empty.
    for setting in [
        "variables_order=EGPCS",
        "memory_limit=-1",
        "display_errors=1",
        "log_errors=0",
    ] {
        command.args(["-d", setting]);
    }
    for (name, _) in std::env::vars_os().filter(|_| lifetime::is_cgi()) {
        let is_prefix = |prefix: &&str| name.as_encoded_bytes().starts_with(prefix.as_bytes());
        if OF_A_REQUEST.iter().any(is_prefix) {
            command.env_remove(name);
        }
    }
    // Ours is JSON, and Magento's is an array.
    command
        .env_remove("MAGE_DIRS")
        .envs(&php.variables)
        .current_dir(&php.root);
    // A daemon may have been started as root.
    if let Some(Owner { user, group }) = Owner::if_we_are_root(&php.root, &php.var) {
        command.uid(user).gid(if group == 0 { user } else { group });
    }
    command
}

/// How it ended, and all that it printed.
pub(super) fn run(
    mut command: Command,
    input: Vec<u8>,
    time_limit: Duration,
) -> Result<(ExitStatus, Vec<u8>)> {
    let (mut reader, writer) = io::pipe()?;
    command
        .stdin(Stdio::piped())
        .stdout(writer.try_clone()?)
        .stderr(writer);
    // In a session of its own, it cannot type into the operator's terminal.
    let detach = || Ok(setsid().and_then(|_| prctl::set_pdeathsig(Signal::SIGKILL))?);
    // SAFETY: this makes two system calls, and neither allocates nor locks.
    unsafe { command.pre_exec(detach) };
    let started = command.spawn();
    let mut child =
        Running(started.context(|| format!("cannot start {}", command.get_program().display()))?);
    drop(command);

    let mut stdin = child.0.stdin.take().context(|| "PHP has no input")?;
    // PHP may end without reading it, and then its output says why.
    thread::Builder::new().spawn(move || stdin.write_all(&input).ok())?;
    let (sender, chunks) = mpsc::channel();
    thread::Builder::new().spawn(move || {
        let mut buffer = [0; 16384];
        while let Ok(length @ 1..) = reader.read(&mut buffer)
            && sender.send(buffer[..length].to_vec()).is_ok()
        {}
    })?;

    let (started, mut output) = (Instant::now(), Vec::new());
    while started.elapsed() < time_limit {
        let ended = child.0.try_wait()?;
        match (chunks.recv_timeout(LOOK_EVERY), ended) {
            (Ok(chunk), _) => output.extend(chunk),
            (Err(_), Some(status)) => return Ok((status, output)),
            (Err(mpsc::RecvTimeoutError::Disconnected), None) => {
                thread::sleep(Duration::from_micros(300))
            }
            (Err(mpsc::RecvTimeoutError::Timeout), None) => {}
        }
    }
    Err(too_slow(time_limit))
}

fn too_slow(time_limit: Duration) -> Error {
    Error::new(format!(
        "it took longer than the limit of {} s",
        time_limit.as_secs_f32()
    ))
}

/// Killed when dropped, with all that it has started, unless it has ended.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        if let Ok(None) = self.0.try_wait() {
            killpg(Pid::from_raw(self.0.id().cast_signed()), Signal::SIGKILL).ok();
            self.0.wait().ok();
        }
    }
}
