//! Reads PHP's response: the head at once, and the body as it is sent on.

use std::io::{self, Cursor, Read};
use std::sync::Weak;

use bytes::Bytes;
use tempfile::SpooledTempFile;

use super::Permit;
use super::program::Program;
use crate::gateway::cgi::head;
use crate::gateway::fastcgi::{Inbox, Kind};
use crate::gateway::socket::Socket;
use crate::gateway::{MAX_HEAD_SIZE, invalid};
use crate::http::{Body, Caller, Response, Vars};

/// How much is asked for while the end of the head is being looked for.
const HEAD_READ_SIZE: usize = 16 << 10;

pub(super) enum Peer {
    /// FastCGI: the output comes in records.
    Server(Records),
    Program(Program),
}

impl Peer {
    pub(super) fn server(vars: &Vars) -> Self {
        Self::Server(Records {
            inbox: Inbox::default(),
            caller: vars.caller.clone(),
        })
    }
}

pub(super) struct Records {
    inbox: Inbox,
    caller: Weak<Caller>,
}

/// What PHP prints. Reading fails, and never just ends, if PHP does not finish.
pub(super) struct Output {
    socket: Socket,
    peer: Peer,
    /// What came while the request was still being sent.
    early: SpooledTempFile,
    has_ended: bool,
    has_failed: bool,
    _permit: Permit,
}

impl Output {
    pub(super) fn new(socket: Socket, peer: Peer, early: SpooledTempFile, permit: Permit) -> Self {
        Self {
            socket,
            peer,
            early,
            has_ended: false,
            has_failed: false,
            _permit: permit,
        }
    }

    pub(super) fn into_response(mut self) -> io::Result<Response> {
        let mut start = Vec::new();
        let head_length = loop {
            let known = start.len();
            start.resize(known + HEAD_READ_SIZE, 0);
            let count = self.read(&mut start[known..])?;
            start.truncate(known + count);
            match head::length(&start) {
                Some(length) => break length,
                None if count == 0 => {
                    return Err(invalid("its output ended before its headers did"));
                }
                None if start.len() > MAX_HEAD_SIZE => {
                    return Err(invalid("its headers are larger than the limit of 1 MiB"));
                }
                None => {}
            }
        };
        let mut start = Bytes::from(start);
        let response = head::decode(&start.split_to(head_length))?;
        let body = self.into_body(start);
        Ok(Response { body, ..response })
    }

    /// A response whose body is all of the output. Its status only serves the metrics.
    pub(super) fn into_verbatim(mut self) -> io::Result<Response> {
        let mut start = vec![0; HEAD_READ_SIZE];
        let count = self.read(&mut start)?;
        let start = Bytes::from(start).slice(..count);
        let head = head::length(&start).and_then(|end| head::decode(&start.slice(..end)).ok());
        Ok(Response {
            body: self.into_body(start),
            relayed: true,
            ..Response::new(head.map_or(200, |head| head.status))
        })
    }

    fn into_body(self, start: Bytes) -> Body {
        match self.has_ended {
            true => Body::Bytes(start),
            false => Body::Stream(Box::new(Cursor::new(start).chain(self))),
        }
    }

    fn read_some(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut source = (&mut self.early).chain(&self.socket);
        match &mut self.peer {
            Peer::Server(records) => {
                let (count, has_ended) = read_records(records, &mut source, buffer)?;
                self.has_ended = has_ended;
                Ok(count)
            }
            Peer::Program(program) => {
                let count = match source.read(buffer) {
                    // That is how the output ends if the program left some of its input unread.
                    Err(error) if error.kind() == io::ErrorKind::ConnectionReset => 0,
                    other => other?,
                };
                self.has_ended = count == 0;
                if self.has_ended {
                    program.check_end()?;
                }
                Ok(count)
            }
        }
    }
}

impl Read for Output {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.has_ended || buffer.is_empty() {
            return Ok(0);
        }
        self.read_some(buffer).map_err(|error| {
            self.has_failed = true;
            match error.kind() {
                io::ErrorKind::UnexpectedEof | io::ErrorKind::ConnectionReset => {
                    io::Error::other("PHP closed the connection in mid-request")
                }
                _ => error,
            }
        })
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if let (Peer::Program(program), false) = (&mut self.peer, self.has_failed) {
            program.let_finish();
        }
    }
}

/// Fills `buffer` with the output that has arrived, and waits only if there is none. Returns how
/// much that was, and whether the request has ended.
fn read_records(
    Records { inbox, caller }: &mut Records,
    source: &mut impl Read,
    buffer: &mut [u8],
) -> io::Result<(usize, bool)> {
    let mut count = inbox.take_content(buffer);
    while count < buffer.len() {
        match inbox.next_record()? {
            Some((Kind::STDOUT, _)) => count += inbox.take_content(&mut buffer[count..]),
            Some((Kind::END_REQUEST, _)) => {
                return match inbox.content() {
                    [_, _, _, _, 0, ..] => Ok((count, true)),
                    _ => Err(io::Error::other("PHP refused the request")),
                };
            }
            Some((kind, _)) => {
                if kind == Kind::STDERR && !inbox.content().is_empty() {
                    pass_on_error(inbox.content(), caller);
                }
                inbox.discard_content();
            }
            None if count > 0 => break,
            None => inbox.fill(|room| source.read(room))?,
        }
    }
    Ok((count, false))
}

fn pass_on_error(text: &[u8], caller: &Weak<Caller>) {
    if !caller
        .upgrade()
        .is_some_and(|caller| caller.push_error(text))
    {
        log::warn!("PHP says: {:?}", String::from_utf8_lossy(text).trim());
    }
}
