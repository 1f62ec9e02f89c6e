//! A small HTTP/1.1 server, for development and for metrics: a thread to a connection, and no TLS.

pub(super) mod incoming;

use std::io::{self, BufReader, BufWriter, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::cgi::head;
use super::gauge::Gauge;
use super::{Handler, STACK_SIZE, answer, body, log_broken};
use crate::error::{Context, Result};
use crate::http::Response;

const MAX_CONNECTIONS: usize = 512;
const TIMEOUT: Duration = Duration::from_secs(60);

/// How long accepting pauses when connections or descriptors have run out.
const PAUSE: Duration = Duration::from_millis(50);

pub(crate) struct HttpServer {
    listener: TcpListener,
    address: SocketAddr,
}

/// How the client wants its response.
#[derive(Clone, Copy)]
struct Manner {
    is_head: bool,
    /// HTTP/1.1 with no `Connection: close`. Otherwise closing the connection ends the body.
    keeps_connection: bool,
}

impl HttpServer {
    pub(crate) fn bind(address: &str) -> Result<Self> {
        let listener =
            TcpListener::bind(address).context(|| format!("cannot listen on {address}"))?;
        let address = listener.local_addr()?;
        if !address.ip().to_canonical().is_loopback() {
            log::warn!("{address} is beyond loopback, and anyone who reaches it is served");
        }
        Ok(Self { listener, address })
    }

    /// With the port that the system chose, if port 0 was asked for.
    pub(crate) fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until the process ends.
    pub(crate) fn run(&self, handler: &Handler) -> ! {
        let connections = Gauge::default();
        loop {
            if connections.count() >= MAX_CONNECTIONS {
                std::thread::sleep(PAUSE);
            } else if let Err(error) = self.accept(handler, &connections) {
                log::warn!("cannot accept a connection: {error}");
                std::thread::sleep(PAUSE);
            }
        }
    }

    fn accept(&self, handler: &Handler, connections: &Gauge) -> io::Result<()> {
        let (stream, _) = self.listener.accept()?;
        let (handler, counted) = (Arc::clone(handler), connections.enter());
        let thread = std::thread::Builder::new().stack_size(STACK_SIZE);
        thread.spawn(move || {
            serve(&stream, &handler).unwrap_or_else(|error| log_broken(&error));
            drop(counted);
        })?;
        Ok(())
    }
}

fn serve(stream: &TcpStream, handler: &Handler) -> io::Result<()> {
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.set_write_timeout(Some(TIMEOUT))?;
    let (mut input, mut output) = (BufReader::new(stream), BufWriter::new(stream));
    while let Some(incoming) = incoming::read(&mut input)? {
        let (request, manner) = match incoming {
            Ok(incoming) => incoming,
            Err(refusal) => {
                let manner = Manner {
                    is_head: false,
                    keeps_connection: false,
                };
                send(refusal.answer().response, manner, &mut output)?;
                // Closing with input unread would reset the connection, and could lose the answer.
                stream.shutdown(std::net::Shutdown::Write)?;
                return io::copy(&mut input, &mut io::sink()).map(drop);
            }
        };
        send(answer(handler, request).response, manner, &mut output)?;
        if !manner.keeps_connection {
            break;
        }
    }
    Ok(())
}

fn send(mut response: Response, manner: Manner, output: &mut impl Write) -> io::Result<()> {
    if response.status == 200 && response.reason.is_none() && response.header("Location").is_some()
    {
        response.status = 302;
    }
    let has_body = !(manner.is_head || matches!(response.status, 100..200 | 204 | 304));
    let is_chunked =
        has_body && manner.keeps_connection && response.header("Content-Length").is_none();
    response.remove_header("Transfer-Encoding");
    response.remove_header("Connection");
    response = response.with_default_header("Date", httpdate::fmt_http_date(SystemTime::now()));
    if is_chunked {
        response = response.with_header("Transfer-Encoding", "chunked");
    } else if !manner.keeps_connection {
        response = response.with_header("Connection", "close");
    }
    let mut start = b"HTTP/1.1 ".to_vec();
    head::push_status(&response, &mut start);
    head::push_headers(&response, &mut start);
    output.write_all(&start)?;
    let mut write = |piece: &[u8]| {
        if is_chunked {
            write!(output, "{:x}\r\n", piece.len())?;
        }
        output.write_all(piece)?;
        output.write_all(if is_chunked { b"\r\n" } else { b"" })?;
        output.flush()
    };
    if has_body {
        body::copy(response.body.into_reader()?, &mut write)?;
    }
    write(b"")
}
