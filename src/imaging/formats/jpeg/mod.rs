//! JPEG, through the libjpeg-turbo routines in mozjpeg.

#[cfg(feature = "fuzzing")]
pub(crate) mod fuzz;
mod header;
mod reduced;
mod segments;

use std::io::{self, BufRead, BufReader, Read};
use std::panic::{self, AssertUnwindSafe};

use mozjpeg::{ColorSpace, Compress, Decompress};

use super::{Header, Input};
use crate::error::{Error, Result};
use crate::imaging::colour::Channels;
use crate::imaging::picture::{CLEAR, Picture, Size};
pub(super) use header::header;

/// From this quality up, GD stores colour at full resolution.
const FULL_COLOUR_QUALITY: u8 = 90;

pub(super) fn decode(file: &mut dyn Input, header: &Header, reduction: u32) -> Result<Picture> {
    if reduction > 1 && header.decoder_memory > 0 {
        let mut whole = Vec::new();
        // A file longer than its coefficients has something else appended.
        file.take(header.decoder_memory).read_to_end(&mut whole)?;
        if let Some(picture) = reduced::decode(&whole, reduction) {
            return Ok(picture);
        }
        file.rewind()?;
    }
    // The decoder looks a few bytes ahead, so padding lets in one scan that lacks its end mark.
    let strict = file
        .chain(&[0; 8][..])
        .chain(BufReader::with_capacity(1, Truncated));
    let decoded = with_libjpeg(strict, header, reduction);
    if decoded.is_err() && file.rewind().is_ok() && segments::reaches_last_scan(file) {
        file.rewind()?;
        return with_libjpeg(file, header, reduction);
    }
    decoded
}

fn with_libjpeg(file: impl BufRead, header: &Header, reduction: u32) -> Result<Picture> {
    catching(|| {
        let mut decoder = Decompress::new_reader(file)?;
        decoder.scale((8 / reduction) as u8);
        let mut decoder = decoder.to_colorspace(match header.channels {
            Channels::Rgba => ColorSpace::JCS_EXT_RGBA,
            Channels::Cmyk { .. } => ColorSpace::JCS_CMYK,
        })?;
        let size = Size::new(decoder.width() as u32, decoder.height() as u32);
        let mut picture = Picture::filled(size, CLEAR)?;
        decoder.read_scanlines_into(&mut picture.pixels)?;
        Ok(picture)
    })
}

/// Progressive, with the standard tables, as GD writes them.
pub(super) fn encode(picture: &Picture, quality: u8) -> Result<Vec<u8>> {
    catching(|| {
        let mut encoder = Compress::new(ColorSpace::JCS_EXT_RGBA);
        encoder.set_fastest_defaults();
        encoder.set_size(picture.size.width as usize, picture.size.height as usize);
        encoder.set_quality(quality.into());
        if quality >= FULL_COLOUR_QUALITY {
            encoder.set_chroma_sampling_pixel_sizes((1, 1), (1, 1));
        }
        encoder.set_progressive_mode();
        let mut encoder = encoder.start_compress(Vec::new())?;
        encoder.write_scanlines(picture.pixels.as_flattened())?;
        Ok(encoder.finish()?)
    })
}

/// Stands after the file. At a plain end the library would paint the rest of the image grey.
struct Truncated;

impl Read for Truncated {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::InvalidData.into())
    }
}

/// The library reports errors by unwinding.
fn catching<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let message = payload.downcast_ref::<String>().map(String::as_str);
        Err(Error::new(message.unwrap_or("libjpeg failed")))
    })
}
