//! Records (section 3.3 of the specification): cut out of what arrives, and queued to leave.

use std::collections::VecDeque;
use std::io::{self, IoSlice};
use std::ops::Range;

use bytes::{Buf, Bytes};

use crate::gateway::body::CHUNK_SIZE;
use crate::gateway::invalid;

const VERSION: u8 = 1;
const HEADER_SIZE: usize = 8;

/// An inbox starts small, since most connections are idle, and grows while reads fill it. The
/// largest holds any record.
const SMALLEST_INBOX: usize = 4 << 10;
const LARGEST_INBOX: usize = 128 << 10;

/// How many queued pieces one system call is given.
const PIECES_PER_WRITE: usize = 16;

/// A record's type. Any number may arrive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Kind(pub(super) u8);

impl Kind {
    pub(crate) const BEGIN_REQUEST: Self = Self(1);
    pub(crate) const ABORT_REQUEST: Self = Self(2);
    pub(crate) const END_REQUEST: Self = Self(3);
    pub(crate) const PARAMS: Self = Self(4);
    pub(crate) const STDIN: Self = Self(5);
    pub(crate) const STDOUT: Self = Self(6);
    pub(crate) const STDERR: Self = Self(7);
    pub(crate) const GET_VALUES: Self = Self(9);
    pub(crate) const GET_VALUES_RESULT: Self = Self(10);
    pub(crate) const UNKNOWN_TYPE: Self = Self(11);
}

/// Bytes that have arrived, read one record at a time.
#[derive(Default)]
pub(crate) struct Inbox {
    buffer: Vec<u8>,
    /// What is left of the current record's content.
    content: Range<usize>,
    /// What follows the current record.
    waiting: Range<usize>,
}

impl Inbox {
    /// Adds what `read` gives, after [`Self::next_record`] has found no whole record.
    pub(crate) fn fill(
        &mut self,
        read: impl FnOnce(&mut [u8]) -> io::Result<usize>,
    ) -> io::Result<()> {
        if self.waiting.end == self.buffer.len() {
            let size = (self.buffer.len() * 8).clamp(SMALLEST_INBOX, LARGEST_INBOX);
            self.buffer.resize(size, 0);
        }
        self.buffer.copy_within(self.waiting.clone(), 0);
        (self.content, self.waiting) = (0..0, 0..self.waiting.len());
        match read(&mut self.buffer[self.waiting.end..])? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => self.waiting.end += count,
        }
        Ok(())
    }

    /// Moves to the next record, if all of it is here, and returns its type and request ID.
    pub(crate) fn next_record(&mut self) -> io::Result<Option<(Kind, u16)>> {
        let Some(header) = self.buffer[self.waiting.clone()].first_chunk::<HEADER_SIZE>() else {
            return Ok(None);
        };
        let [version, kind, id_1, id_0, length_1, length_0, padding, _] = *header;
        if version != VERSION {
            let start = header.escape_ascii();
            return Err(invalid(format!("\"{start}\" is no FastCGI record")));
        }
        let start = self.waiting.start + HEADER_SIZE;
        let end = start + usize::from(u16::from_be_bytes([length_1, length_0]));
        if end + usize::from(padding) > self.waiting.end {
            return Ok(None);
        }
        self.content = start..end;
        self.waiting.start = end + usize::from(padding);
        Ok(Some((Kind(kind), u16::from_be_bytes([id_1, id_0]))))
    }

    pub(crate) fn content(&self) -> &[u8] {
        &self.buffer[self.content.clone()]
    }

    /// Moves as much of the content as fits into `target`.
    pub(crate) fn take_content(&mut self, target: &mut [u8]) -> usize {
        let count = target.len().min(self.content.len());
        target[..count].copy_from_slice(&self.content()[..count]);
        self.content.start += count;
        count
    }

    pub(crate) fn discard_content(&mut self) {
        self.content = 0..0;
    }

    /// Whether nothing follows the current record.
    pub(crate) fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }
}

/// Bytes that wait to be written. A body is queued as it is, without a copy.
#[derive(Default)]
pub(crate) struct Outbox(VecDeque<Bytes>);

impl Outbox {
    /// Queues one short record. An empty one ends its stream.
    pub(crate) fn push_record(&mut self, kind: Kind, id: u16, content: &[u8]) {
        self.push_raw([&header(kind, id, content.len()), content].concat().into());
    }

    /// Queues a part of a stream, in as many records as it takes.
    pub(crate) fn push_stream(&mut self, kind: Kind, id: u16, mut data: Bytes) {
        while !data.is_empty() {
            let content = data.split_to(data.len().min(CHUNK_SIZE));
            self.push_raw(Bytes::copy_from_slice(&header(kind, id, content.len())));
            self.push_raw(content);
        }
    }

    /// Queues bytes with no record around them.
    pub(crate) fn push_raw(&mut self, bytes: Bytes) {
        if !bytes.is_empty() {
            self.0.push_back(bytes);
        }
    }

    /// Hands the queue to `write` until it is empty, or `write` fails.
    pub(crate) fn flush(
        &mut self,
        mut write: impl FnMut(&[IoSlice<'_>]) -> io::Result<usize>,
    ) -> io::Result<()> {
        while !self.0.is_empty() {
            let mut slices = [IoSlice::new(&[]); PIECES_PER_WRITE];
            for (slice, piece) in slices.iter_mut().zip(&self.0) {
                *slice = IoSlice::new(piece);
            }
            let mut written = write(&slices[..self.0.len().min(PIECES_PER_WRITE)])?;
            while let Some(piece) = self.0.pop_front_if(|piece| piece.len() <= written) {
                written -= piece.len();
            }
            if let Some(piece) = self.0.front_mut() {
                piece.advance(written);
            }
        }
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

fn header(kind: Kind, id: u16, length: usize) -> [u8; HEADER_SIZE] {
    let ([id_1, id_0], [length_1, length_0]) = (id.to_be_bytes(), (length as u16).to_be_bytes());
    [VERSION, kind.0, id_1, id_0, length_1, length_0, 0, 0]
}
