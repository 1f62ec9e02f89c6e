//! Keeps nginx from sending a PUT or DELETE to PHP a second time when the daemon dies over it.
//!
//! nginx takes both for harmless, and after silence it sends them to its `backup`. No directive
//! stops that for one method alone. But after an empty output it gives up. A process that was
//! killed can send none, so another one holds the connection too, and sends that in its place.

use std::io;
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::Once;

use crate::gateway::socket::Socket;
use crate::http::Request;

/// Waits for the end of its input, which comes with ours. Then writes an empty `FCGI_STDOUT` for
/// request 1, the only number that nginx uses.
const SCRIPT: &str = r"read -r never; printf '\001\006\000\001\000\000\000\000'";

/// Dropping it ends the process, which has then written nothing.
pub(super) struct Witness(Child);

impl Witness {
    /// `None` for a request that needs none. nginx itself never repeats a POST or a PATCH.
    pub(super) fn of(request: &Request, socket: &Socket) -> Option<Self> {
        if !matches!(request.method(), "PUT" | "DELETE") {
            return None;
        }
        let warn = |error: &io::Error| {
            static WARNED: Once = Once::new();
            WARNED.call_once(|| {
                log::warn!(
                    "cannot run /bin/sh ({error}), so nginx may repeat a PUT or DELETE if this daemon dies"
                );
            });
        };
        Self::start(socket).inspect_err(warn).ok()
    }

    fn start(socket: &Socket) -> io::Result<Self> {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", SCRIPT]).env_clear();
        // A signal to the daemon's whole group must not reach it.
        shell.process_group(0).stdin(Stdio::piped());
        shell.stdout(socket.as_fd().try_clone_to_owned()?);
        shell.spawn().map(Self)
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}
