//! The content codings in which a page is sent.

use std::io::{self, Read};

use bytes::Bytes;

use crate::http::Request;

/// Headers that describe one transfer, not the page.
pub(super) const OF_THE_TRANSFER: [&str; 5] = [
    "Content-Length",
    "Content-Encoding",
    "Transfer-Encoding",
    "Connection",
    "Date",
];

/// Beyond this, brotli takes ten times as long, and the first visitor waits for it.
const BROTLI_QUALITY: u32 = 9;
/// The base-2 logarithm of a window that spans most pages.
const BROTLI_WINDOW: u32 = 19;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Identity,
    Gzip,
    Brotli,
}

impl Encoding {
    /// The one that the client likes best; of equals, the smallest.
    pub(super) fn accepted_by(request: &Request) -> Self {
        let [brotli, gzip, identity] = Self::weights(request);
        if brotli > 0.0 && brotli >= gzip.max(identity) {
            Self::Brotli
        } else {
            Self::gzip_if_accepted_by(request)
        }
    }

    /// The same without brotli, whose streams cannot be joined.
    pub(super) fn gzip_if_accepted_by(request: &Request) -> Self {
        match Self::weights(request) {
            [_, gzip, identity] if gzip > 0.0 && gzip >= identity => Self::Gzip,
            _ => Self::Identity,
        }
    }

    fn weights(request: &Request) -> [f32; 3] {
        let header = request.text_var("HTTP_ACCEPT_ENCODING").unwrap_or_default();
        let (mut brotli, mut gzip, mut identity, mut other) = (None, None, None, None);
        for item in header.split(',') {
            let (name, parameter) = item.split_once(';').unwrap_or((item, "q=1"));
            let weight = parameter.split_once('=').map(|(_, weight)| weight.trim());
            let weight = weight.and_then(|weight| weight.parse::<f32>().ok());
            let slot = match name.trim() {
                name if name.eq_ignore_ascii_case("br") => &mut brotli,
                name if name.eq_ignore_ascii_case("gzip") => &mut gzip,
                name if name.eq_ignore_ascii_case("identity") => &mut identity,
                "*" => &mut other,
                _ => continue,
            };
            *slot = Some(weight.unwrap_or(0.0));
        }
        [brotli, gzip, identity].map(|weight| weight.or(other).unwrap_or(0.0))
    }

    /// The value of `Content-Encoding`.
    pub(super) fn name(self) -> Option<&'static str> {
        match self {
            Self::Identity => None,
            Self::Gzip => Some("gzip"),
            Self::Brotli => Some("br"),
        }
    }

    /// Adds the headers that tell a client and the web server how the body is encoded.
    pub(super) fn announce(self, headers: &mut Vec<(Bytes, Bytes)>) {
        let fixed = |name: &'static str, value: &'static str| (name.into(), value.into());
        let vary = fixed("Vary", "Accept-Encoding");
        if !headers.contains(&vary) {
            headers.push(vary);
        }
        headers.extend(self.name().map(|name| fixed("Content-Encoding", name)));
    }

    pub(super) fn encode(self, content: &[u8]) -> io::Result<Vec<u8>> {
        let mut encoder: Box<dyn Read> = match self {
            Self::Identity => return Ok(content.to_vec()),
            Self::Gzip => Box::new(flate2::read::GzEncoder::new(
                content,
                flate2::Compression::best(),
            )),
            Self::Brotli => Box::new(brotli::CompressorReader::new(
                content,
                1 << 16,
                BROTLI_QUALITY,
                BROTLI_WINDOW,
            )),
        };
        let mut encoded = Vec::new();
        encoder.read_to_end(&mut encoded)?;
        encoded.shrink_to_fit();
        Ok(encoded)
    }
}

#[cfg(test)]
mod tests {
    use super::Encoding::{self, *};
    use super::Request;

    #[test]
    fn the_clients_weights_decide() {
        for (header, expected) in [
            ("", Identity),
            ("deflate, zstd", Identity),
            ("GZIP", Gzip),
            ("gzip, deflate, br, zstd", Brotli),
            ("br;q=0.5, gzip", Gzip),
            ("br ; q=0, *", Gzip),
            ("gzip;q=0.000", Identity),
            ("gzip;q=0.2, identity", Identity),
            ("gzip;q=many, br;q=NaN", Identity),
        ] {
            let request = Request::new([("HTTP_ACCEPT_ENCODING", header)]);
            assert_eq!(Encoding::accepted_by(&request), expected, "{header}");
        }
    }
}
