//! Tells whether a backend is there, without running a script.

use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use nix::unistd::{AccessFlags, access};

use crate::gateway::address::Address;
use crate::gateway::fastcgi::{Inbox, Kind, MANAGEMENT, Outbox, VERSION_NAME, pairs};
use crate::gateway::socket::Socket;

const TIMEOUT: Duration = Duration::from_secs(10);

/// The server's version, if it is a daemon of ours.
pub(super) fn server(address: &Address) -> io::Result<Option<String>> {
    let socket = Socket::connect(address, TIMEOUT)?;
    let (mut question, mut outbox) = (Vec::new(), Outbox::default());
    pairs::push(&mut question, VERSION_NAME.as_bytes(), b"");
    outbox.push_record(Kind::GET_VALUES, MANAGEMENT, &question);
    outbox.flush(|pieces| socket.write_now(pieces))?;
    let mut inbox = Inbox::default();
    while inbox.next_record()?.is_none() {
        inbox.fill(|room| (&socket).read(room))?;
    }
    let values = pairs::decode(inbox.content()).unwrap_or_default();
    let version = values.get(VERSION_NAME).map(String::from_utf8_lossy);
    Ok(version.map(String::from))
}

pub(super) fn program(path: &Path) -> io::Result<()> {
    Ok(access(path, AccessFlags::X_OK)?)
}
