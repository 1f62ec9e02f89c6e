//! The head of a CGI response (RFC 3875, section 6): written for a web server, read from PHP.

use std::io;

use bytes::Bytes;

use crate::gateway::invalid;
use crate::http::Response;

pub(in crate::gateway) fn encode(response: &Response) -> Vec<u8> {
    let lines = response.headers.iter();
    let size: usize = lines
        .map(|(name, value)| name.len() + value.len() + 4)
        .sum();
    let mut head = Vec::with_capacity(size + 64);
    // Where PHP stated no status, the web server chooses one, and it may not be 200.
    if !(response.relayed && response.status == 200 && response.reason.is_none()) {
        head.extend_from_slice(b"Status: ");
        push_status(response, &mut head);
    }
    push_headers(response, &mut head);
    head
}

/// The status code, its reason and the end of the line.
pub(in crate::gateway) fn push_status(response: &Response, head: &mut Vec<u8>) {
    head.extend([100, 10, 1].map(|place| b'0' + (response.status / place % 10) as u8));
    head.push(b' ');
    let standard = || standard_reason(response.status).as_bytes();
    head.extend_from_slice(response.reason.as_deref().unwrap_or_else(standard));
    head.extend_from_slice(b"\r\n");
}

/// The headers and the empty line after them.
pub(in crate::gateway) fn push_headers(response: &Response, head: &mut Vec<u8>) {
    for (name, value) in &response.headers {
        for piece in [name, &b": "[..], value, b"\r\n"] {
            head.extend_from_slice(piece);
        }
    }
    head.extend_from_slice(b"\r\n");
}

/// Where the body starts, if `output` has the empty line that ends a head.
pub(in crate::gateway) fn length(output: &[u8]) -> Option<usize> {
    let later_lines = memchr::memchr_iter(b'\n', output).map(|end| end + 1);
    std::iter::once(0)
        .chain(later_lines)
        .find_map(|line| match output[line..] {
            [b'\n', ..] => Some(line + 1),
            [b'\r', b'\n', ..] => Some(line + 2),
            _ => None,
        })
}

/// A relayed response with this head and an empty body.
pub(crate) fn decode(head: &Bytes) -> io::Result<Response> {
    let mut response = Response {
        relayed: true,
        ..Response::new(200)
    };
    let lines = head
        .split(|byte| *byte == b'\n')
        .map(<[u8]>::trim_ascii_end);
    for line in lines.filter(|line| !line.is_empty()) {
        let malformed = || {
            invalid(format!(
                "\"{:.80}\" is no header",
                line.escape_ascii().to_string()
            ))
        };
        let colon = memchr::memchr(b':', line).filter(|_| !line.contains(&b'\r'));
        let (name, value) = line.split_at(colon.ok_or_else(malformed)?);
        let value = value[1..].trim_ascii_start();
        if name.eq_ignore_ascii_case(b"Status") {
            let (code, reason) = value.split_at_checked(3).ok_or_else(malformed)?;
            let code = str::from_utf8(code).ok().and_then(|code| code.parse().ok());
            response.status = code.filter(|code| *code >= 100).ok_or_else(malformed)?;
            response.reason = Some(head.slice_ref(reason.trim_ascii_start()));
        } else {
            response
                .headers
                .push((head.slice_ref(name), head.slice_ref(value)));
        }
    }
    Ok(response)
}

/// Clients ignore the reason, and it may be empty.
fn standard_reason(status: u16) -> &'static str {
    match status {
        200 => "OK",
        201 => "Created",
        204 => "No Content",
        206 => "Partial Content",
        301 => "Moved Permanently",
        302 => "Found",
        303 => "See Other",
        304 => "Not Modified",
        400 => "Bad Request",
        401 => "Unauthorized",
        403 => "Forbidden",
        404 => "Not Found",
        405 => "Method Not Allowed",
        416 => "Range Not Satisfiable",
        431 => "Request Header Fields Too Large",
        500 => "Internal Server Error",
        503 => "Service Unavailable",
        _ => "",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_relayed_head_comes_out_as_it_went_in() {
        for head in [
            &b"Status: 418 Short and stout\r\nSet-Cookie: a=1\r\nset-cookie: b=\xe9\r\n\r\n"[..],
            b"Location: /elsewhere\r\nEmpty: \r\n\r\n",
            b"\r\n",
        ] {
            assert_eq!(length(&[head, b"body\n\n"].concat()), Some(head.len()));
            assert_eq!(length(&head[..head.len() - 1]), None);
            assert_eq!(encode(&decode(&Bytes::from(head)).unwrap()), head);
        }
    }

    #[test]
    fn a_head_that_is_none_is_quoted_in_the_error() {
        for line in ["Fatal error", "Status: OK", "Status: 099 Low"] {
            let error = decode(&format!("{line}\n\n").into()).err().unwrap();
            assert!(error.to_string().contains(line), "{error}");
        }
    }
}
