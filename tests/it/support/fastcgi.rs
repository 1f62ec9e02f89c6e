//! A FastCGI client that shares no code with the product, so that each checks the other.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;

use super::http::Reply;
use super::process::TIMEOUT;

pub const BEGIN_REQUEST: u8 = 1;
pub const ABORT_REQUEST: u8 = 2;
pub const END_REQUEST: u8 = 3;
pub const PARAMS: u8 = 4;
pub const STDIN: u8 = 5;
pub const STDOUT: u8 = 6;
pub const GET_VALUES: u8 = 9;
pub const GET_VALUES_RESULT: u8 = 10;
pub const UNKNOWN_TYPE: u8 = 11;

pub type Vars = Vec<(String, Vec<u8>)>;

/// One record, padded as the specification recommends.
pub fn record(kind: u8, id: u16, content: &[u8]) -> Vec<u8> {
    let padding = content.len().next_multiple_of(8) - content.len();
    let (id, length) = (id.to_be_bytes(), (content.len() as u16).to_be_bytes());
    let tail = [padding as u8, 0];
    [&[1, kind], &id, &length, &tail, content, &vec![0; padding]].concat()
}

/// The records of a whole stream, the empty last one included.
pub fn stream(kind: u8, id: u16, content: &[u8]) -> Vec<u8> {
    let chunks = content.chunks(50_001).chain([&[][..]]);
    chunks.flat_map(|chunk| record(kind, id, chunk)).collect()
}

pub fn pairs(vars: &Vars) -> Vec<u8> {
    let length = |length: usize| match length {
        ..128 => vec![length as u8],
        _ => (length as u32 | 1 << 31).to_be_bytes().to_vec(),
    };
    let pair = |(name, value): &(String, Vec<u8>)| {
        let lengths = [length(name.len()), length(value.len())].concat();
        [&lengths, name.as_bytes(), value].concat()
    };
    vars.iter().flat_map(pair).collect()
}

/// All of a request but its body, asking for the connection to be kept.
pub fn head(id: u16, vars: &Vars) -> Vec<u8> {
    let begin = record(BEGIN_REQUEST, id, &[0, 1, 1, 0, 0, 0, 0, 0]);
    [begin, stream(PARAMS, id, &pairs(vars))].concat()
}

pub struct Connection(pub UnixStream);

impl Connection {
    pub fn open(socket: &Path) -> Self {
        let stream = UnixStream::connect(socket).unwrap();
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        Self(stream)
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.0.write_all(bytes).unwrap();
    }

    /// Sends a request without waiting for the answer.
    pub fn start(&mut self, vars: &Vars, body: &[u8]) {
        self.write(&[head(1, vars), stream(STDIN, 1, body)].concat());
    }

    /// The next record's kind, request ID and content.
    pub fn next_record(&mut self) -> io::Result<(u8, u16, Vec<u8>)> {
        let mut header = [0; 8];
        self.0.read_exact(&mut header)?;
        let length = usize::from(u16::from_be_bytes([header[4], header[5]]));
        let mut content = vec![0; length + usize::from(header[6])];
        self.0.read_exact(&mut content)?;
        content.truncate(length);
        Ok((
            header[1],
            u16::from_be_bytes([header[2], header[3]]),
            content,
        ))
    }

    /// Passes each piece of the output on until the request ends, and returns its status.
    pub fn read_output(&mut self, mut piece: impl FnMut(&[u8])) -> io::Result<i32> {
        loop {
            match self.next_record()? {
                (STDOUT, _, content) => piece(&content),
                (END_REQUEST, _, end) => {
                    return Ok(i32::from_be_bytes(end[..4].try_into().unwrap()));
                }
                _ => {}
            }
        }
    }

    pub fn reply(&mut self) -> io::Result<Reply> {
        let mut output = Vec::new();
        let status = self.read_output(|piece| output.extend(piece))?;
        Ok(Reply::from_cgi(&output, status))
    }

    /// Waits until the other side closes the connection, or fails.
    pub fn expect_close(&mut self) {
        let ending = io::copy(&mut self.0, &mut io::sink()).map_err(|error| error.kind());
        assert!(matches!(
            ending,
            Ok(_) | Err(io::ErrorKind::ConnectionReset)
        ));
    }
}
