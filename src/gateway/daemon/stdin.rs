//! A request's body, as it arrives on a connection.

use std::io::{self, Read};
use std::sync::{Arc, Mutex};

use crate::gateway::fastcgi::{Event, Session};
use crate::gateway::socket::Socket;
use crate::sync::lock;

/// Reading it waits for the client.
pub(super) struct Stdin {
    pub(super) socket: Arc<Socket>,
    pub(super) session: Arc<Mutex<Session>>,
}

impl Read for Stdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut session = lock(&self.session);
        while session.inbox.content().is_empty() && session.expects_body() {
            match session.next_event()? {
                Some(Event::Aborted) => return Err(io::ErrorKind::ConnectionAborted.into()),
                Some(_) => {}
                None => session.inbox.fill(|room| (&*self.socket).read(room))?,
            }
        }
        Ok(session.inbox.take_content(buffer))
    }
}
