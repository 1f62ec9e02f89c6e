//! Reads an HTTP request and describes it as a web server would to a CGI program.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use indexmap::IndexMap;

use super::Manner;
use crate::gateway::body::{self, Exact};
use crate::gateway::socket::unless_blocked;
use crate::gateway::{MAX_HEAD_SIZE, Refusal, invalid};
use crate::http::{Request, Vars};

type Input<'a> = BufReader<&'a TcpStream>;

/// The longest line that announces a chunk, or follows the last one.
const MAX_CHUNK_LINE: u64 = 4096;

/// The next request, or `None` if the client has no more.
pub(super) fn read(
    input: &mut Input<'_>,
) -> io::Result<Option<Result<(Request, Manner), Refusal>>> {
    // A read that times out says `WouldBlock`.
    if unless_blocked(input.fill_buf())?.is_none_or(<[u8]>::is_empty) {
        return Ok(None);
    }
    let parsed = read_head(input)?.and_then(|head| parse(&head));
    let mut vars = match parsed {
        Ok(vars) => vars,
        Err(refusal) => return Ok(Some(Err(refusal))),
    };
    describe_connection(input.get_ref(), &mut vars)?;
    let request = Request::from_vars(vars);
    let manner = Manner {
        is_head: request.method() == "HEAD",
        keeps_connection: request.var("SERVER_PROTOCOL") == Some(b"HTTP/1.1")
            && !has_header(&request, "Connection", "close"),
    };
    Ok(Some(
        with_body(request, input)?.map(|request| (request, manner)),
    ))
}

fn read_head(input: &mut Input<'_>) -> io::Result<Result<Vec<u8>, Refusal>> {
    let (mut head, mut input) = (Vec::new(), input.take(MAX_HEAD_SIZE as u64));
    while !(head.ends_with(b"\n\r\n") || head.ends_with(b"\n\n")) {
        match input.read_until(b'\n', &mut head)? {
            0 if input.limit() == 0 => return Ok(Err(Refusal::TooLarge)),
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            _ => {}
        }
    }
    Ok(Ok(head))
}

pub(in crate::gateway) fn parse(head: &[u8]) -> Result<Vars, Refusal> {
    let mut headers = vec![httparse::EMPTY_HEADER; memchr::memchr_iter(b'\n', head).count()];
    let mut parsed = httparse::Request::new(&mut headers);
    let (Ok(httparse::Status::Complete(_)), Some(method), Some(uri), Some(version)) = (
        parsed.parse(head),
        parsed.method,
        parsed.path,
        parsed.version,
    ) else {
        return Err(Refusal::Malformed("it is not HTTP/1.1"));
    };
    if !uri.starts_with('/') {
        return Err(Refusal::Malformed("its path does not start with a slash"));
    }
    let mut vars: Vars = [
        ("GATEWAY_INTERFACE", "CGI/1.1"),
        ("SERVER_SOFTWARE", "Portico"),
        (
            "SERVER_PROTOCOL",
            if version == 0 { "HTTP/1.0" } else { "HTTP/1.1" },
        ),
        ("REQUEST_SCHEME", "http"),
        ("REQUEST_METHOD", method),
        ("REQUEST_URI", uri),
        (
            "QUERY_STRING",
            uri.split_once('?').map_or("", |(_, query)| query),
        ),
    ]
    .into_iter()
    .collect();
    let mut joined: IndexMap<String, Vec<&[u8]>> = IndexMap::new();
    for header in parsed
        .headers
        .iter()
        .filter(|header| is_passed_on(header.name))
    {
        let name = header.name.to_ascii_uppercase().replace('-', "_");
        joined.entry(name).or_default().push(header.value);
    }
    for (name, values) in joined {
        let (prefix, separator) = match name.as_str() {
            "CONTENT_TYPE" | "CONTENT_LENGTH" => ("", ", "),
            "COOKIE" => ("HTTP_", "; "),
            _ => ("HTTP_", ", "),
        };
        vars.push(
            format!("{prefix}{name}").as_bytes(),
            &values.join(separator.as_bytes()),
        );
    }
    Ok(vars)
}

/// `X_Real_IP` would pass for `X-Real-IP`, and `Proxy` for the variable `HTTP_PROXY`.
fn is_passed_on(name: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
    name.bytes().all(is_plain) && !name.eq_ignore_ascii_case("Proxy")
}

fn describe_connection(stream: &TcpStream, vars: &mut Vars) -> io::Result<()> {
    let (local, remote) = (stream.local_addr()?, stream.peer_addr()?);
    for (name, value) in [
        ("SERVER_NAME", local.ip().to_string()),
        ("SERVER_ADDR", local.ip().to_string()),
        ("SERVER_PORT", local.port().to_string()),
        ("REMOTE_ADDR", remote.ip().to_canonical().to_string()),
        ("REMOTE_PORT", remote.port().to_string()),
    ] {
        vars.push(name.as_bytes(), value.as_bytes());
    }
    Ok(())
}

fn has_header(request: &Request, name: &str, value: &str) -> bool {
    let found = request.header(name);
    found.is_some_and(|found| found.eq_ignore_ascii_case(value.as_bytes()))
}

/// Receives all of the body first, as nginx does, since PHP needs to be told its length.
fn with_body(request: Request, input: &mut Input<'_>) -> io::Result<Result<Request, Refusal>> {
    let length = match (
        request.var("HTTP_TRANSFER_ENCODING"),
        request.var("CONTENT_LENGTH"),
    ) {
        (None, None) => return Ok(Ok(request)),
        (None, Some(_)) if body::stated_length(&request).is_some() => body::stated_length(&request),
        (Some(_), None) if has_header(&request, "Transfer-Encoding", "chunked") => None,
        _ => return Ok(Err(Refusal::Malformed("the length of its body is unclear"))),
    };
    if has_header(&request, "Expect", "100-continue") {
        input
            .get_mut()
            .write_all(b"HTTP/1.1 100 Continue\r\n\r\n")?;
    }
    let (content, length) = body::set_aside(|file| match length {
        Some(length) => io::copy(&mut Exact::new(input, length), file).map(drop),
        None => copy_chunks(input, file),
    })?;
    let mut vars = request
        .vars()
        .without(&["HTTP_TRANSFER_ENCODING", "CONTENT_LENGTH"]);
    vars.push(b"CONTENT_LENGTH", length.to_string().as_bytes());
    Ok(Ok(Request::from_vars(vars).with_body(content)))
}

fn copy_chunks(input: &mut Input<'_>, target: &mut impl Write) -> io::Result<()> {
    let malformed = || invalid("a chunk of the request's body is malformed");
    let line = |input: &mut Input<'_>| {
        let mut line = Vec::new();
        input.take(MAX_CHUNK_LINE).read_until(b'\n', &mut line)?;
        line.ends_with(b"\r\n")
            .then_some(line)
            .ok_or_else(malformed)
    };
    loop {
        let Ok(httparse::Status::Complete((_, size))) = httparse::parse_chunk_size(&line(input)?)
        else {
            return Err(malformed());
        };
        if size == 0 {
            while line(input)? != b"\r\n" {}
            return Ok(());
        }
        io::copy(&mut Exact::new(&mut *input, size), target)?;
        if line(input)? != b"\r\n" {
            return Err(malformed());
        }
    }
}
