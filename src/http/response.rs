//! A response, whose body is bytes, a part of a file, or a stream.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use bytes::Bytes;

/// What a response carries.
pub(crate) enum Body {
    Bytes(Bytes),
    File {
        file: File,
        offset: u64,
        length: u64,
    },
    Stream(Box<dyn Read + Send>),
}

impl Body {
    /// The size, unless this is a stream.
    pub(crate) fn length(&self) -> Option<u64> {
        match self {
            Self::Bytes(bytes) => Some(bytes.len() as u64),
            Self::File { length, .. } => Some(*length),
            Self::Stream(_) => None,
        }
    }

    pub(crate) fn into_reader(self) -> io::Result<Box<dyn Read + Send>> {
        Ok(match self {
            Self::Bytes(bytes) => Box::new(io::Cursor::new(bytes)),
            Self::File {
                mut file,
                offset,
                length,
            } => {
                file.seek(SeekFrom::Start(offset))?;
                Box::new(file.take(length))
            }
            Self::Stream(stream) => stream,
        })
    }
}

/// An HTTP response.
///
/// ```
/// let response = portico::Response::text(200, "Hello").with_header("Cache-Control", "no-store");
/// assert_eq!(response.header("cache-control"), Some(&b"no-store"[..]));
/// assert_eq!(response.into_bytes()?, b"Hello");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Response {
    pub(crate) status: u16,
    /// The words after the status code, where PHP chose them.
    pub(crate) reason: Option<Bytes>,
    /// In order, repeats included. No name or value holds a line break.
    pub(crate) headers: Vec<(Bytes, Bytes)>,
    pub(crate) body: Body,
    /// Whether PHP made it, and so nothing may be added or changed.
    pub(crate) relayed: bool,
    /// Whether it repeats an answer of PHP's, and so has all the headers that it should.
    pub(crate) replayed: bool,
}

impl Response {
    /// A response with no headers and an empty body.
    pub fn new(status: u16) -> Self {
        Self {
            status,
            reason: None,
            headers: Vec::new(),
            body: Body::Bytes(Bytes::new()),
            relayed: false,
            replayed: false,
        }
    }

    /// A plain-text response.
    pub fn text(status: u16, text: impl Into<String>) -> Self {
        Self::new(status)
            .with_header("Content-Type", "text/plain; charset=UTF-8")
            .with_body(text.into())
    }

    /// An HTML page.
    pub fn html(status: u16, page: impl Into<String>) -> Self {
        Self::new(status)
            .with_header("Content-Type", "text/html; charset=UTF-8")
            .with_body(page.into())
    }

    /// A 302 to `location`.
    pub fn redirect(location: impl AsRef<[u8]>) -> Self {
        Self::new(302).with_header("Location", location)
    }

    /// Adds a header, beside any of the same name.
    ///
    /// Control characters in the value become spaces, so no text can start a header of its own.
    #[must_use]
    pub fn with_header(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        let name = name
            .bytes()
            .filter(|byte| byte.is_ascii_graphic() && *byte != b':');
        let harmless = |byte: &u8| if byte.is_ascii_control() { b' ' } else { *byte };
        self.headers.push((
            name.collect(),
            value.as_ref().iter().map(harmless).collect(),
        ));
        self
    }

    /// Adds a header unless there is one of that name.
    #[must_use]
    pub(crate) fn with_default_header(self, name: &str, value: impl AsRef<[u8]>) -> Self {
        match self.header(name) {
            Some(_) => self,
            None => self.with_header(name, value),
        }
    }

    /// Forbids every cache to keep the response.
    #[must_use]
    pub(crate) fn never_cached(mut self) -> Self {
        self.remove_header("Cache-Control");
        self.with_header(
            "Cache-Control",
            "no-store, no-cache, must-revalidate, max-age=0",
        )
    }

    pub(crate) fn remove_header(&mut self, name: &str) {
        self.headers
            .retain(|(other, _)| !other.eq_ignore_ascii_case(name.as_bytes()));
    }

    /// Replaces the body.
    #[must_use]
    pub fn with_body(self, body: impl Into<Vec<u8>>) -> Self {
        let body = Body::Bytes(body.into().into());
        Self { body, ..self }
    }

    /// Replaces the body with a stream, which is read while the response is sent.
    #[must_use]
    pub fn with_stream(self, stream: impl Read + Send + 'static) -> Self {
        let body = Body::Stream(Box::new(stream));
        Self { body, ..self }
    }

    /// The status code.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// The first header of this name, in any letter case.
    pub fn header(&self, name: &str) -> Option<&[u8]> {
        let mut headers = self.headers.iter();
        let (_, value) = headers.find(|(other, _)| other.eq_ignore_ascii_case(name.as_bytes()))?;
        Some(value)
    }

    /// Reads the whole body into memory.
    pub fn into_bytes(self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.body.into_reader()?.read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// States the body's length, and drops the body where `method` or the status allows none.
    #[must_use]
    pub(crate) fn framed_for(mut self, method: &str) -> Self {
        if self.relayed {
            return self;
        }
        let bodiless = matches!(self.status, 100..200 | 204 | 304);
        if let Some(length) = self.body.length().filter(|_| !bodiless) {
            self = self.with_default_header("Content-Length", length.to_string());
        }
        if bodiless || method == "HEAD" {
            self.body = Body::Bytes(Bytes::new());
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_start_a_header_of_its_own() {
        let response = Response::redirect("/a\r\nSet-Cookie: x=1").with_header("A:\nB", "c");
        assert_eq!(response.header("Location").unwrap(), b"/a  Set-Cookie: x=1");
        assert_eq!(response.header("AB").unwrap(), b"c");
    }

    #[test]
    fn head_keeps_the_length_and_drops_the_body() {
        let response = Response::text(200, "four").framed_for("HEAD");
        assert_eq!(response.header("Content-Length").unwrap(), b"4");
        assert_eq!(response.into_bytes().unwrap(), b"");
    }
}
