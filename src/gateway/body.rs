//! Bodies on their way through: held to their stated length, or set aside in flat memory.

use std::io::{self, Read, Seek};

use tempfile::SpooledTempFile;

use crate::http::Request;

/// How much of a stream is moved at a time: the largest FastCGI record that needs no padding.
pub(super) const CHUNK_SIZE: usize = 0xfff8;

/// Gives `request` a body that fails if `source` ends before `CONTENT_LENGTH`, so that half a form
/// is never taken for a whole one. Without a length there is no body (RFC 3875, section 4.2).
pub(super) fn attach(request: Request, source: impl Read + Send + 'static) -> Request {
    match stated_length(&request) {
        None | Some(0) => request,
        Some(length) => request.with_body(Exact::new(source, length)),
    }
}

pub(super) fn stated_length(request: &Request) -> Option<u64> {
    request.text_var("CONTENT_LENGTH")?.parse().ok()
}

/// All that `fill` writes, ready to be read, and its length. Past 1 MiB it is kept in a nameless
/// temporary file.
pub(super) fn set_aside(
    fill: impl FnOnce(&mut SpooledTempFile) -> io::Result<()>,
) -> io::Result<(SpooledTempFile, u64)> {
    let mut file = SpooledTempFile::new(1 << 20);
    fill(&mut file)?;
    let length = file.stream_position()?;
    file.rewind()?;
    Ok((file, length))
}

/// Passes on each piece of `source` as soon as it arrives.
pub(super) fn copy(
    mut source: impl Read,
    mut write: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut buffer = vec![0; CHUNK_SIZE];
    loop {
        match source.read(&mut buffer)? {
            0 => return Ok(()),
            count => write(&buffer[..count])?,
        }
    }
}

/// Exactly so many bytes of a stream, or an error.
pub(super) struct Exact<R>(io::Take<R>);

impl<R: Read> Exact<R> {
    pub(super) fn new(source: R, length: u64) -> Self {
        Self(source.take(length))
    }
}

impl<R: Read> Read for Exact<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match (self.0.read(buffer)?, self.0.limit()) {
            (0, missing @ 1..) if !buffer.is_empty() => Err(super::invalid(format!(
                "the body ended {missing} bytes before its stated length"
            ))),
            (count, _) => Ok(count),
        }
    }
}
