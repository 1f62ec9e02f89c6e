//! Sends a request to PHP, a piece at a time.
//!
//! PHP may answer before it has read the body, and would then wait for us as we wait for it. So
//! whatever it says meanwhile is set aside, to be read afterwards.

use std::io::{self, Read, Write};

use bytes::Bytes;
use nix::poll::PollFlags;
use tempfile::SpooledTempFile;

use crate::error::{Context, Result};
use crate::gateway::body::{self, CHUNK_SIZE};
use crate::gateway::fastcgi::{Kind, Outbox, pairs};
use crate::gateway::socket::{Socket, unless_blocked};
use crate::http::Vars;

const REQUEST_ID: u16 = 1;

/// The role "responder", on a connection that PHP closes afterwards.
const BEGIN: [u8; 8] = [0, 1, 0, 0, 0, 0, 0, 0];

pub(super) struct Upload<R> {
    body: R,
    /// The next piece of the body. One that is not full is the last.
    piece: Bytes,
    outbox: Outbox,
}

impl<R: Read> Upload<R> {
    /// Reads the start of the body.
    pub(super) fn prepare(mut body: R) -> Result<Self> {
        let piece = read_piece(&mut body).context(|| "cannot read the request's body")?;
        let outbox = Outbox::default();
        Ok(Self {
            body,
            piece,
            outbox,
        })
    }

    /// Sends the request as FastCGI, and returns what PHP has said so far.
    pub(super) fn send_records(
        mut self,
        socket: &Socket,
        vars: &Vars,
    ) -> io::Result<SpooledTempFile> {
        self.outbox
            .push_record(Kind::BEGIN_REQUEST, REQUEST_ID, &BEGIN);
        self.push_params(vars);
        self.send(socket, |outbox, piece, is_last| {
            outbox.push_stream(Kind::STDIN, REQUEST_ID, piece);
            if is_last {
                outbox.push_record(Kind::STDIN, REQUEST_ID, &[]);
            }
        })
    }

    /// Sends the body alone, as to a CGI program, and returns what PHP has said so far.
    pub(super) fn send_plain(self, socket: &Socket) -> io::Result<SpooledTempFile> {
        let early = self.send(socket, |outbox, piece, _| outbox.push_raw(piece))?;
        socket.finish_writing();
        Ok(early)
    }

    /// The specification lets a pair span records, but PHP-FPM parses each record by itself.
    fn push_params(&mut self, vars: &Vars) {
        let mut content = Vec::with_capacity(2048);
        for (name, value) in vars.iter() {
            let start = content.len();
            pairs::push(&mut content, name, value);
            if content.len() > CHUNK_SIZE {
                let overflow = content.split_off(start);
                self.outbox
                    .push_stream(Kind::PARAMS, REQUEST_ID, content.into());
                content = overflow;
            }
        }
        self.outbox
            .push_stream(Kind::PARAMS, REQUEST_ID, content.into());
        self.outbox.push_record(Kind::PARAMS, REQUEST_ID, &[]);
    }

    fn send(
        mut self,
        socket: &Socket,
        queue: impl Fn(&mut Outbox, Bytes, bool),
    ) -> io::Result<SpooledTempFile> {
        let transfer = |early: &mut SpooledTempFile| loop {
            let is_last = self.piece.len() < CHUNK_SIZE;
            queue(&mut self.outbox, std::mem::take(&mut self.piece), is_last);
            let still_heard = flush(&mut self.outbox, socket, early)?;
            if is_last || !still_heard {
                return Ok(());
            }
            self.piece = read_piece(&mut self.body)?;
        };
        Ok(body::set_aside(transfer)?.0)
    }
}

fn read_piece(body: &mut impl Read) -> io::Result<Bytes> {
    let mut piece = Vec::new();
    body.take(CHUNK_SIZE as u64).read_to_end(&mut piece)?;
    Ok(piece.into())
}

/// False if PHP has stopped listening. What it said before that tells whether it has answered.
fn flush(outbox: &mut Outbox, socket: &Socket, early: &mut impl Write) -> io::Result<bool> {
    loop {
        match unless_blocked(outbox.flush(|pieces| socket.write_now(pieces))) {
            Ok(Some(())) => return Ok(true),
            Ok(None) => socket.wait_for(PollFlags::POLLIN | PollFlags::POLLOUT)?,
            Err(_) => return Ok(false),
        }
        let mut buffer = [0; 16 << 10];
        match unless_blocked(socket.read_now(&mut buffer)) {
            Ok(Some(0)) | Err(_) => return Ok(false),
            Ok(Some(count)) => early.write_all(&buffer[..count])?,
            Ok(None) => {}
        }
    }
}
