//! Serves a file as a web server would: content type, validators, 304 and ranges (RFC 9110).

use std::fs::File;
use std::hash::BuildHasher;
use std::io;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use rustc_hash::FxBuildHasher;

use super::{Body, Request, Response};

/// The last second that an HTTP date can name.
const END_OF_9999: i64 = 253_402_300_799;

/// The content of a file, on disk or in memory, with what a cache needs to know about it.
pub(crate) struct Content {
    body: Body,
    content_type: &'static str,
    etag: String,
    modified: Option<SystemTime>,
}

impl Content {
    /// The regular file at `path`, typed by its extension. `None` if there is none.
    pub(crate) fn open(path: &Path) -> io::Result<Option<Self>> {
        let file = match File::open(path) {
            Err(error) if crate::files::is_absent(&error) => return Ok(None),
            other => other?,
        };
        let metadata = file.metadata()?;
        let (length, seconds) = (metadata.len(), metadata.mtime().clamp(0, END_OF_9999));
        Ok(metadata.is_file().then(|| Self {
            body: Body::File {
                file,
                offset: 0,
                length,
            },
            content_type: content_type(path),
            // The inode tells apart two theme files that one archive gave the same time.
            etag: format!(
                "\"{seconds:x}-{:x}-{length:x}-{:x}\"",
                metadata.mtime_nsec(),
                metadata.ino()
            ),
            modified: Some(UNIX_EPOCH + Duration::from_secs(seconds as u64)),
        }))
    }

    /// Bytes that stand for a file called `name`.
    pub(crate) fn from_bytes(name: &Path, bytes: impl Into<Bytes>) -> Self {
        let bytes = bytes.into();
        Self {
            content_type: content_type(name),
            etag: format!("\"{:x}-{:x}\"", FxBuildHasher.hash_one(&bytes), bytes.len()),
            modified: None,
            body: Body::Bytes(bytes),
        }
    }

    /// The same content as another type than its name suggests.
    pub(crate) fn with_type(self, content_type: &'static str) -> Self {
        Self {
            content_type,
            ..self
        }
    }

    /// The answer to `request`: all of the content, a range of it, or what a precondition asks for.
    /// Those count in the order of RFC 9110, section 13.2.2.
    pub(crate) fn respond(self, request: &Request) -> Response {
        if !self.is_expected_by(request) {
            return Response::new(412);
        }
        let mut response = Response::new(200).with_header("ETag", &self.etag);
        if let Some(time) = self.modified {
            response = response.with_header("Last-Modified", httpdate::fmt_http_date(time));
        }
        if self.is_known_to(request) {
            let status = if is_read(request) { 304 } else { 412 };
            return Response { status, ..response };
        }
        let size = self.body.length().unwrap_or_default();
        let response = response
            .with_header("Content-Type", self.content_type)
            .with_header("Accept-Ranges", "bytes");
        match self.requested_range(request, size) {
            None => Response {
                body: self.body,
                ..response
            },
            Some(range) if range.is_empty() => {
                Response::new(416).with_header("Content-Range", format!("bytes */{size}"))
            }
            Some(range) => {
                let stated = format!("bytes {}-{}/{size}", range.start, range.end - 1);
                let body = slice(self.body, range);
                Response {
                    status: 206,
                    body,
                    ..response
                }
                .with_header("Content-Range", stated)
            }
        }
    }

    fn is_expected_by(&self, request: &Request) -> bool {
        if let Some(mut tags) = tags(request, "HTTP_IF_MATCH") {
            return tags.any(|tag| tag == "*" || tag == self.etag);
        }
        let date = request.text_var("HTTP_IF_UNMODIFIED_SINCE");
        let limit = date.and_then(|date| httpdate::parse_http_date(date).ok());
        limit.is_none_or(|limit| self.modified <= Some(limit))
    }

    fn is_known_to(&self, request: &Request) -> bool {
        match tags(request, "HTTP_IF_NONE_MATCH") {
            Some(mut tags) => {
                tags.any(|tag| tag == "*" || tag.trim_start_matches("W/") == self.etag)
            }
            // Only the exact date counts, since a rollback brings back older files.
            None => request
                .text_var("HTTP_IF_MODIFIED_SINCE")
                .is_some_and(|date| is_read(request) && self.is_dated(date)),
        }
    }

    fn is_dated(&self, date: &str) -> bool {
        httpdate::parse_http_date(date).is_ok_and(|date| Some(date) == self.modified)
    }

    /// `None` asks for everything, as several ranges or a malformed one do. An empty range lies
    /// outside the content.
    fn requested_range(&self, request: &Request, size: u64) -> Option<Range<u64>> {
        let stale = |validator| validator != self.etag && !self.is_dated(validator);
        if request.method() != "GET" || request.text_var("HTTP_IF_RANGE").is_some_and(stale) {
            return None;
        }
        let range = request.text_var("HTTP_RANGE")?.strip_prefix("bytes=")?;
        match range.trim().split_once('-')? {
            ("", count) => Some(size.saturating_sub(count.parse().ok()?)..size),
            (first, "") => Some(first.parse().ok()?..size),
            (first, last) => {
                let (first, last): (u64, u64) = (first.parse().ok()?, last.parse().ok()?);
                (first <= last).then(|| first..size.min(last.saturating_add(1)))
            }
        }
    }
}

fn is_read(request: &Request) -> bool {
    matches!(request.method(), "GET" | "HEAD")
}

fn tags<'a>(request: &'a Request, header: &str) -> Option<impl Iterator<Item = &'a str> + use<'a>> {
    Some(request.text_var(header)?.split(',').map(str::trim))
}

fn slice(body: Body, range: Range<u64>) -> Body {
    match body {
        Body::Bytes(bytes) => Body::Bytes(bytes.slice(range.start as usize..range.end as usize)),
        Body::File { file, .. } => Body::File {
            file,
            offset: range.start,
            length: range.end - range.start,
        },
        stream @ Body::Stream(_) => stream,
    }
}

/// The media type for a file name. Only the extension counts, so an empty file has one too.
fn content_type(name: &Path) -> &'static str {
    let extension = name
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase();
    match extension.as_str() {
        "js" | "mjs" => "application/javascript",
        "map" => "application/json",
        "less" => "text/plain",
        "woff" => "font/woff",
        "otf" => "font/otf",
        other => mime_guess::from_ext(other)
            .first_raw()
            .unwrap_or("application/octet-stream"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn get(content: Content, vars: &[(&str, &str)]) -> (u16, String) {
        let response = content.respond(&Request::new(vars.iter().copied()));
        (
            response.status,
            String::from_utf8(response.into_bytes().unwrap()).unwrap(),
        )
    }

    #[test]
    fn ranges_are_cut_from_files_and_bytes_alike() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "0123456789").unwrap();
        for (range, status, body) in [
            ("bytes=2-4", 206, "234"),
            ("bytes=7-", 206, "789"),
            ("bytes=-2", 206, "89"),
            ("bytes=8-18446744073709551615", 206, "89"),
            ("bytes=10-", 416, ""),
            ("bytes=-0", 416, ""),
            ("bytes=4-2", 200, "0123456789"),
            ("bytes=0-1,4-5", 200, "0123456789"),
        ] {
            let on_disk = Content::open(file.path()).unwrap().unwrap();
            for content in [on_disk, Content::from_bytes(file.path(), "0123456789")] {
                assert_eq!(
                    get(content, &[("HTTP_RANGE", range)]),
                    (status, body.into()),
                    "{range}"
                );
            }
        }
    }

    #[test]
    fn only_the_current_tag_gets_a_304_or_a_range() {
        let content = || Content::from_bytes(Path::new("a.css"), "abc");
        let weak = format!("\"x\", W/{}", content().etag);
        assert_eq!(get(content(), &[("HTTP_IF_NONE_MATCH", &weak)]).0, 304);
        assert_eq!(get(content(), &[("HTTP_IF_NONE_MATCH", "\"x\"")]).0, 200);
        assert_eq!(
            get(
                content(),
                &[("HTTP_IF_RANGE", "\"x\""), ("HTTP_RANGE", "bytes=1-")]
            )
            .0,
            200
        );
    }

    #[test]
    fn preconditions_count_in_the_order_of_the_standard() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let content = || Content::open(file.path()).unwrap().unwrap();
        let (tag, past) = (&*content().etag, "Sat, 01 Jan 2000 00:00:00 GMT");
        let now = &*httpdate::fmt_http_date(content().modified.unwrap());
        let (weak, list) = (&*format!("W/{tag}"), &*format!("\"x\" , {tag}"));
        let (matches, unmodified) = ("HTTP_IF_MATCH", "HTTP_IF_UNMODIFIED_SINCE");
        let (differs, post) = ("HTTP_IF_NONE_MATCH", ("REQUEST_METHOD", "POST"));
        for (vars, status) in [
            (&[(matches, "\"x\"")][..], 412),
            (&[(matches, weak)], 412),
            (&[(matches, list)], 200),
            (&[(matches, "*")], 200),
            (&[(unmodified, past)], 412),
            (&[(unmodified, now)], 200),
            (&[(unmodified, "no date")], 200),
            (&[(matches, tag), (unmodified, past)], 200),
            (&[(matches, "\"x\""), (differs, tag)], 412),
            (&[(matches, tag), (differs, tag)], 304),
            (&[(unmodified, past), ("HTTP_RANGE", "bytes=0-")], 412),
            (&[post, (differs, tag)], 412),
            (&[post, ("HTTP_IF_MODIFIED_SINCE", now)], 200),
        ] {
            assert_eq!(get(content(), vars).0, status, "{vars:?}");
        }
    }

    #[test]
    fn the_type_follows_the_extension_in_any_case() {
        for (name, expected) in [
            ("a.CSS", "text/css"),
            ("a.min.js", "application/javascript"),
            ("a.svg", "image/svg+xml"),
            ("a.woff2", "font/woff2"),
            ("LICENSE", "application/octet-stream"),
        ] {
            assert_eq!(content_type(Path::new(name)), expected);
        }
    }
}
