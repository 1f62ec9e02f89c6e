//! A request: the server variables that PHP calls `$_SERVER`, and a body that is read once.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{self, Read};

use bytes::Bytes;
use percent_encoding::percent_decode;
use serde::de::DeserializeOwned;

use super::Vars;
use crate::error::{Context, Error, Result};

/// The largest form that [`Request::form`] reads into memory.
const MAX_FORM_SIZE: u64 = 1 << 20;

enum RequestBody {
    Unread(Box<dyn Read + Send>),
    /// Kept, so that PHP still gets a form that a controller has looked at.
    Buffered(Bytes),
    Taken,
}

/// One HTTP request, as a web server describes it to a CGI program.
///
/// ```
/// let request = portico::Request::new([
///     ("REQUEST_URI", "/search?q=tea"),
///     ("HTTP_COOKIE", "store=de"),
/// ]);
/// let query: std::collections::HashMap<String, String> = request.query()?;
/// assert_eq!(request.path(), b"/search");
/// assert_eq!(query["q"], "tea");
/// assert_eq!(request.cookie("store").as_deref(), Some(&b"de"[..]));
/// # Ok::<(), portico::Error>(())
/// ```
pub struct Request {
    vars: Vars,
    body: RefCell<RequestBody>,
}

impl Request {
    /// A request with these server variables and no body.
    pub fn new<N: AsRef<[u8]>, V: AsRef<[u8]>>(vars: impl IntoIterator<Item = (N, V)>) -> Self {
        Self::from_vars(vars.into_iter().collect())
    }

    pub(crate) fn from_vars(vars: Vars) -> Self {
        let body = RefCell::new(RequestBody::Buffered(Bytes::new()));
        Self { vars, body }
    }

    /// The same request with a body, which ends where `body` ends.
    #[must_use]
    pub fn with_body(self, body: impl Read + Send + 'static) -> Self {
        self.body.replace(RequestBody::Unread(Box::new(body)));
        self
    }

    /// A server variable, such as `REMOTE_ADDR`.
    pub fn var(&self, name: &str) -> Option<&[u8]> {
        self.vars.get(name)
    }

    /// A server variable that is set, not empty, and UTF-8.
    pub(crate) fn text_var(&self, name: &str) -> Option<&str> {
        str::from_utf8(self.var(name)?)
            .ok()
            .filter(|text| !text.is_empty())
    }

    pub(crate) fn vars(&self) -> &Vars {
        &self.vars
    }

    pub(crate) fn vars_mut(&mut self) -> &mut Vars {
        &mut self.vars
    }

    /// A request header, such as `Accept-Language`, in any letter case.
    pub fn header(&self, name: &str) -> Option<&[u8]> {
        let name = name.to_ascii_uppercase().replace('-', "_");
        match name.as_str() {
            "CONTENT_TYPE" | "CONTENT_LENGTH" => self.var(&name).filter(|value| !value.is_empty()),
            _ => self.var(&format!("HTTP_{name}")),
        }
    }

    /// The method, `GET` if the server names none.
    pub fn method(&self) -> &str {
        self.text_var("REQUEST_METHOD").unwrap_or("GET")
    }

    /// The path and query as the client sent them.
    pub fn uri(&self) -> &[u8] {
        self.var("REQUEST_URI").unwrap_or(b"/")
    }

    /// The path as the client sent it, still percent-encoded.
    pub fn path(&self) -> &[u8] {
        split_once(self.uri(), b'?').0
    }

    /// The path, percent-decoded once. A `+` stays a `+`.
    pub(crate) fn decoded_path(&self) -> Cow<'_, [u8]> {
        percent_decode(self.path()).into()
    }

    /// The query, which the web server may have rewritten.
    pub(crate) fn query_string(&self) -> &[u8] {
        self.var("QUERY_STRING")
            .unwrap_or_else(|| split_once(self.uri(), b'?').1)
    }

    /// The query's values as any type that serde can fill.
    pub fn query<T: DeserializeOwned>(&self) -> Result<T> {
        serde_urlencoded::from_bytes(self.query_string()).context(|| "cannot read the query")
    }

    /// The values of a URL-encoded form of at most 1 MiB, as any type that serde can fill.
    pub fn form<T: DeserializeOwned>(&self) -> Result<T> {
        let tried = || "cannot read the form";
        serde_urlencoded::from_bytes(&self.buffer_body().context(tried)?).context(tried)
    }

    /// A cookie's decoded value. Of several with one name the first counts, as in PHP.
    pub fn cookie(&self, name: &str) -> Option<Cow<'_, [u8]>> {
        let (_, value) = self
            .cookies()
            .find(|(other, _)| *other == name.as_bytes())?;
        Some(percent_decode(value).into())
    }

    /// Each cookie's name and value, not decoded.
    pub(crate) fn cookies(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let header = self.var("HTTP_COOKIE").unwrap_or_default();
        header
            .split(|byte| *byte == b';')
            .map(|cookie| split_once(cookie.trim_ascii_start(), b'='))
            .filter(|(name, _)| !name.is_empty())
    }

    /// The body as a stream. It can be taken once, unless it is empty or was read as a form.
    pub fn take_body(&self) -> Result<Box<dyn Read + Send>> {
        match self.body.replace(RequestBody::Taken) {
            RequestBody::Unread(stream) => Ok(stream),
            RequestBody::Buffered(bytes) => {
                self.body.replace(RequestBody::Buffered(bytes.clone()));
                Ok(Box::new(io::Cursor::new(bytes)))
            }
            RequestBody::Taken => Err(Error::new("the request's body was already read")),
        }
    }

    fn buffer_body(&self) -> Result<Bytes> {
        let mut stream = self.take_body()?;
        let mut start = Vec::new();
        stream
            .by_ref()
            .take(MAX_FORM_SIZE + 1)
            .read_to_end(&mut start)?;
        if start.len() as u64 > MAX_FORM_SIZE {
            self.body.replace(RequestBody::Unread(Box::new(
                io::Cursor::new(start).chain(stream),
            )));
            return Err(Error::new("it is larger than the limit of 1 MiB"));
        }
        let bytes = Bytes::from(start);
        self.body.replace(RequestBody::Buffered(bytes.clone()));
        Ok(bytes)
    }
}

/// What stands before and after the first `separator`; without one, all of it and nothing.
fn split_once(bytes: &[u8], separator: u8) -> (&[u8], &[u8]) {
    match memchr::memchr(separator, bytes) {
        Some(at) => (&bytes[..at], &bytes[at + 1..]),
        None => (bytes, &[]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Pairs = Vec<(String, String)>;

    fn post(body: Vec<u8>) -> Request {
        Request::new([("REQUEST_METHOD", "POST")]).with_body(io::Cursor::new(body))
    }

    fn rest_of(request: &Request) -> String {
        io::read_to_string(request.take_body().unwrap()).unwrap()
    }

    #[test]
    fn a_form_that_was_read_can_still_be_relayed() {
        let request = post(b"name=caf%C3%A9+cr%C3%A8me".to_vec());
        assert_eq!(request.form::<Pairs>().unwrap()[0].1, "café crème");
        assert_eq!(rest_of(&request), "name=caf%C3%A9+cr%C3%A8me");
    }

    #[test]
    fn a_form_past_the_limit_is_refused_and_not_lost() {
        let request = post(vec![b'a'; 2 << 20]);
        assert!(
            request
                .form::<Pairs>()
                .unwrap_err()
                .to_string()
                .contains("1 MiB")
        );
        assert_eq!(rest_of(&request).len(), 2 << 20);
        assert!(request.take_body().is_err());
    }

    #[test]
    fn the_last_variable_and_the_first_cookie_count() {
        let request = Request::new([("HTTP_COOKIE", "a=0"), ("HTTP_COOKIE", "b; a=1%2C+; a=2")]);
        assert_eq!(request.cookie("a").unwrap().as_ref(), b"1,+");
        assert_eq!(request.cookie("b").unwrap().as_ref(), b"");
        assert_eq!(request.cookie("A"), None);
    }
}
