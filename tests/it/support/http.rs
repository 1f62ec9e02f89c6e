//! An HTTP client that sends exactly the bytes it is given, and the reply of any kind of server.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use super::process::TIMEOUT;

/// A response, from HTTP, CGI or FastCGI.
pub struct Reply {
    pub status: u16,
    pub headers: Vec<(String, Vec<u8>)>,
    pub body: Vec<u8>,
    /// The exit code of a CGI process, or a FastCGI request's status. 0 over HTTP.
    pub exit_code: i32,
    /// What a CGI process logged.
    pub stderr: String,
}

impl Reply {
    /// Parses what a CGI program writes.
    pub fn from_cgi(mut output: &[u8], exit_code: i32) -> Self {
        let mut reply = Self::read_head(&mut output).expect("the output has no complete head");
        let stated = reply.header("Status").map(|line| line[..3].parse());
        reply.status = stated.map_or(200, Result::unwrap);
        reply.body = output.to_vec();
        reply.exit_code = exit_code;
        reply
    }

    /// The first header of this name, in any letter case.
    pub fn header(&self, name: &str) -> Option<&str> {
        let first = self.all(name).into_iter().next();
        first.map(|value| str::from_utf8(value).unwrap())
    }

    /// Every header of this name.
    pub fn all(&self, name: &str) -> Vec<&[u8]> {
        let headers = self.headers.iter();
        let named = headers.filter(|(other, _)| other.eq_ignore_ascii_case(name));
        named.map(|(_, value)| &value[..]).collect()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    fn read_head(input: &mut impl BufRead) -> io::Result<Self> {
        let mut headers = Vec::new();
        loop {
            let line = read_line(input)?;
            let Some(colon) = line.iter().position(|byte| *byte == b':') else {
                assert!(line.is_empty(), "not a header: {}", line.escape_ascii());
                break;
            };
            let name = String::from_utf8_lossy(&line[..colon]).into_owned();
            headers.push((name, line[colon + 1..].trim_ascii().to_vec()));
        }
        Ok(Self {
            status: 0,
            headers,
            body: Vec::new(),
            exit_code: 0,
            stderr: String::new(),
        })
    }
}

impl std::fmt::Debug for Reply {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(formatter, "{} (exit {})", self.status, self.exit_code)?;
        for (name, value) in &self.headers {
            writeln!(formatter, "{name}: {}", value.escape_ascii())?;
        }
        write!(formatter, "\n{:.2000}\n{}", self.text(), self.stderr)
    }
}

/// The way to a server on a loopback port.
#[derive(Clone, Copy)]
pub struct Client {
    pub port: u16,
}

impl Client {
    pub fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}{path}", self.port)
    }

    pub fn get(&self, path: &str) -> Reply {
        self.request("GET", path).send()
    }

    pub fn request(&self, method: &str, path: impl AsRef<[u8]>) -> Call {
        Call {
            port: self.port,
            head: [method.as_bytes(), b" ", path.as_ref(), b" HTTP/1.1\r\n"].concat(),
            has_host: false,
            body: Box::new(io::empty()),
        }
    }
}

/// A request that is being put together.
pub struct Call {
    port: u16,
    head: Vec<u8>,
    has_host: bool,
    body: Box<dyn Read + Send>,
}

impl Call {
    pub fn header(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.has_host |= name.eq_ignore_ascii_case("Host");
        let line = [name.as_bytes(), b": ", value.as_ref(), b"\r\n"];
        self.head.extend(line.concat());
        self
    }

    pub fn body(self, body: impl Into<Vec<u8>>) -> Self {
        let body = body.into();
        self.stream(body.len() as u64, io::Cursor::new(body))
    }

    pub fn stream(mut self, length: u64, body: impl Read + Send + 'static) -> Self {
        self.body = Box::new(body.take(length));
        self.header("Content-Length", length.to_string())
    }

    /// Sends `body` in chunks, with no stated length.
    pub fn chunked(mut self, body: &[u8]) -> Self {
        let frame =
            |chunk: &[u8]| [format!("{:x}\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat();
        let framed: Vec<u8> = body.chunks(5000).chain([&[][..]]).flat_map(frame).collect();
        self.body = Box::new(io::Cursor::new(framed));
        self.header("Transfer-Encoding", "chunked")
    }

    pub fn send(self) -> Reply {
        self.try_send().expect("the request failed")
    }

    /// Fails if the connection does, or if the response is cut short.
    pub fn try_send(mut self) -> io::Result<Reply> {
        if !self.has_host {
            let host = format!("127.0.0.1:{}", self.port);
            self = self.header("Host", host);
        }
        let mut socket = TcpStream::connect(("127.0.0.1", self.port))?;
        socket.set_read_timeout(Some(TIMEOUT))?;
        socket.write_all(&[&self.head[..], b"Connection: close\r\n\r\n"].concat())?;
        // A server may answer and close before it has read the body.
        io::copy(&mut self.body, &mut socket).ok();
        read_response(&mut BufReader::new(socket), self.head.starts_with(b"HEAD "))
    }
}

/// Reads one HTTP response.
pub fn read_response(input: &mut impl BufRead, to_head: bool) -> io::Result<Reply> {
    let status = String::from_utf8_lossy(&read_line(input)?)[9..12].parse();
    let mut reply = Reply::read_head(input)?;
    reply.status = status.unwrap();
    if to_head || matches!(reply.status, 100 | 204 | 304) {
        return Ok(reply);
    }
    if reply.header("Transfer-Encoding") == Some("chunked") {
        loop {
            let size = usize::from_str_radix(&String::from_utf8_lossy(&read_line(input)?), 16);
            let mut chunk = vec![0; size.unwrap()];
            input.read_exact(&mut chunk)?;
            read_line(input)?;
            if chunk.is_empty() {
                break;
            }
            reply.body.extend(chunk);
        }
    } else if let Some(length) = reply.header("Content-Length") {
        reply.body = vec![0; length.parse().unwrap()];
        input.read_exact(&mut reply.body)?;
    } else {
        input.read_to_end(&mut reply.body)?;
    }
    Ok(reply)
}

fn read_line(input: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    input.read_until(b'\n', &mut line)?;
    let line = line
        .strip_suffix(b"\n")
        .ok_or(io::ErrorKind::UnexpectedEof)?;
    Ok(line.strip_suffix(b"\r").unwrap_or(line).to_vec())
}
