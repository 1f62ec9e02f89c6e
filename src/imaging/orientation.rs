//! Turns a photograph the way that its EXIF data says it was held.

use exif::{In, Tag};

use super::picture::{CLEAR, Picture, Size};
use crate::error::Result;

/// What makes stored pixels upright: mirroring on each stored axis, and swapping the axes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Orientation {
    mirror_x: bool,
    mirror_y: bool,
    transpose: bool,
}

impl Orientation {
    /// Reads an EXIF block. One that is damaged or silent means upright.
    pub(super) fn from_exif(block: &[u8]) -> Self {
        let tiff = block.strip_prefix(b"Exif\0\0").unwrap_or(block);
        let fields = exif::Reader::new()
            .continue_on_error(true)
            .read_raw(tiff.to_vec())
            .or_else(|error| error.distill_partial_result(|_| ()));
        let code = fields.ok().and_then(|fields| {
            let field = fields.get_field(Tag::Orientation, In::PRIMARY)?;
            field.value.get_uint(0)
        });
        Self {
            mirror_x: matches!(code, Some(2 | 3 | 7 | 8)),
            mirror_y: matches!(code, Some(3 | 4 | 6 | 7)),
            transpose: matches!(code, Some(5..=8)),
        }
    }

    /// The upright size of a stored one, and the reverse.
    pub(super) fn turn(self, size: Size) -> Size {
        if self.transpose {
            Size::new(size.height, size.width)
        } else {
            size
        }
    }

    pub(super) fn apply(self, stored: Picture) -> Result<Picture> {
        if self == Self::default() {
            return Ok(stored);
        }
        let mut upright = Picture::filled(self.turn(stored.size), CLEAR)?;
        let (width, height) = (stored.size.width as usize, stored.size.height as usize);
        for (y, row) in stored.pixels.chunks_exact(width).enumerate() {
            let y = if self.mirror_y { height - 1 - y } else { y };
            for (x, pixel) in row.iter().enumerate() {
                let x = if self.mirror_x { width - 1 - x } else { x };
                let index = if self.transpose {
                    x * height + y
                } else {
                    y * width + x
                };
                upright.pixels[index] = *pixel;
            }
        }
        Ok(upright)
    }
}
