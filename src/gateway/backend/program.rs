//! A php-cgi process that answers one request.

use std::ffi::OsStr;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use crate::gateway::socket::Socket;
use crate::http::Vars;

/// Killed when dropped, unless [`Self::let_finish`] was called.
pub(super) struct Program {
    child: Option<Child>,
    timeout: Duration,
}

impl Program {
    /// Starts the program with one socket as both its stdin and its stdout.
    pub(super) fn start(path: &Path, vars: &Vars, timeout: Duration) -> io::Result<(Self, Socket)> {
        let (ours, theirs) = UnixStream::pair()?;
        let child = Command::new(path)
            // If this process is CGI too, these describe its own script.
            .env_remove("PATH_INFO")
            .env_remove("PATH_TRANSLATED")
            .env("GATEWAY_INTERFACE", "CGI/1.1")
            // php-cgi takes this as the proof that no visitor called it directly.
            .env("REDIRECT_STATUS", "200")
            .envs(
                vars.iter()
                    .map(|(name, value)| (OsStr::from_bytes(name), OsStr::from_bytes(value))),
            )
            .stdin(OwnedFd::from(theirs.try_clone()?))
            .stdout(OwnedFd::from(theirs))
            .spawn()?;
        let child = Some(child);
        Ok((Self { child, timeout }, Socket::new(ours, timeout)))
    }

    /// After the end of the output: fails if that end was a crash.
    pub(super) fn check_end(&mut self) -> io::Result<()> {
        let status = self
            .child
            .take()
            .map(|mut child| child.wait())
            .transpose()?;
        match status.and_then(|status| status.signal()) {
            Some(signal) => Err(io::Error::other(format!(
                "php-cgi was ended by signal {signal}"
            ))),
            None => Ok(()),
        }
    }

    /// Gives PHP time to save its session, although nobody reads its output any more.
    pub(super) fn let_finish(&mut self) {
        let (child, timeout) = (self.child.take(), self.timeout);
        if child.is_none() {
            return;
        }
        let mut program = Self { child, timeout };
        let supervise = move || {
            let start = Instant::now();
            while program.is_running() && start.elapsed() < timeout {
                std::thread::sleep(Duration::from_millis(50));
            }
        };
        // If there is no thread to be had, the program is dropped and so killed.
        std::thread::Builder::new().spawn(supervise).ok();
    }

    fn is_running(&mut self) -> bool {
        let status = self.child.as_mut().map(Child::try_wait);
        matches!(status, Some(Ok(None)))
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            child.kill().ok();
            child.wait().ok();
        }
    }
}
