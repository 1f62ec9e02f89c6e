//! The file formats, a module each: reading a header, decoding, and encoding.

mod gif;
mod jpeg;
mod png;
mod webp;

#[cfg(feature = "fuzzing")]
pub(crate) use jpeg::fuzz;

use std::io::{BufRead, Seek};

use super::colour::Channels;
use super::orientation::Orientation;
use super::picture::{Picture, Size};
use crate::error::{Context, Result};

/// A file to decode.
pub(super) trait Input: BufRead + Seek {}

impl<T: BufRead + Seek> Input for T {}

/// A kind of image file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Jpeg,
    Png,
    Gif,
    WebP,
}

/// How a file says that the page shows through.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Transparency {
    None,
    /// Certain colours are transparent.
    Keyed,
    /// Every pixel has an alpha.
    Channel,
}

/// What a file says before its pixels.
pub(super) struct Header {
    /// As stored, before `orientation`.
    pub(super) size: Size,
    pub(super) orientation: Orientation,
    pub(super) channels: Channels,
    pub(super) transparency: Transparency,
    /// An ICC colour profile.
    pub(super) profile: Option<Vec<u8>>,
    /// The bytes that the decoder needs beside the picture.
    pub(super) decoder_memory: u64,
}

impl Header {
    /// An upright, opaque sRGB image.
    fn plain(size: Size) -> Self {
        Self {
            size,
            orientation: Orientation::default(),
            channels: Channels::Rgba,
            transparency: Transparency::None,
            profile: None,
            decoder_memory: 0,
        }
    }

    pub(super) fn upright(&self) -> Size {
        self.orientation.turn(self.size)
    }
}

impl Format {
    /// How many of a file's first bytes [`Self::of`] needs.
    pub(crate) const SIGNATURE_LENGTH: usize = 12;

    /// The format of a file that starts with these bytes.
    pub(crate) fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0xFF, 0xD8, 0xFF, ..] => Some(Self::Jpeg),
            [0x89, b'P', b'N', b'G', ..] => Some(Self::Png),
            [b'G', b'I', b'F', b'8', ..] => Some(Self::Gif),
            [
                b'R',
                b'I',
                b'F',
                b'F',
                _,
                _,
                _,
                _,
                b'W',
                b'E',
                b'B',
                b'P',
                ..,
            ] => Some(Self::WebP),
            _ => None,
        }
    }

    pub(crate) fn media_type(self) -> &'static str {
        match self {
            Self::Jpeg => "image/jpeg",
            Self::Png => "image/png",
            Self::Gif => "image/gif",
            Self::WebP => "image/webp",
        }
    }

    /// A file of this format. `quality`, from 1 to 100, counts for JPEG and WebP.
    pub(crate) fn encode(self, picture: &Picture, quality: u8) -> Result<Vec<u8>> {
        let encoded = match self {
            Self::Jpeg => jpeg::encode(picture, quality),
            Self::Png => png::encode(picture),
            Self::Gif => gif::encode(picture),
            Self::WebP => webp::encode(picture, quality),
        };
        encoded.context(|| format!("cannot encode {} pixels as {}", picture.size, self.name()))
    }

    pub(super) fn header(self, file: &mut dyn Input) -> Result<Header> {
        let header = match self {
            Self::Jpeg => jpeg::header(file),
            Self::Png => png::header(file),
            Self::Gif => gif::header(file),
            Self::WebP => webp::header(file),
        };
        header.context(|| self.damaged())
    }

    /// By how much the decoder can divide each side at no cost.
    pub(super) fn greatest_reduction(self) -> u32 {
        if self == Self::Jpeg { 8 } else { 1 }
    }

    /// The first frame, in the header's channels and with alpha not yet multiplied in.
    pub(super) fn decode(
        self,
        file: &mut dyn Input,
        header: &Header,
        reduction: u32,
    ) -> Result<Picture> {
        let picture = match self {
            Self::Jpeg => jpeg::decode(file, header, reduction),
            Self::Png => png::decode(file, header),
            Self::Gif => gif::decode(file, header),
            Self::WebP => webp::decode(file, header),
        };
        picture.context(|| self.damaged())
    }

    fn damaged(self) -> String {
        format!(
            "cannot decode this {}, which may be truncated or damaged",
            self.name()
        )
    }

    fn name(self) -> &'static str {
        match self {
            Self::Jpeg => "JPEG",
            Self::Png => "PNG",
            Self::Gif => "GIF",
            Self::WebP => "WebP",
        }
    }
}
