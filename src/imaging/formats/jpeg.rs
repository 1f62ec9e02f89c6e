//! JPEG, through the libjpeg-turbo routines in mozjpeg.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read};
use std::panic::{self, AssertUnwindSafe};

use mozjpeg::{ColorSpace, Compress, Decompress};

use super::{Header, Input};
use crate::error::{Context, Error, Result};
use crate::imaging::colour::Channels;
use crate::imaging::orientation::Orientation;
use crate::imaging::picture::{CLEAR, Picture, Size};

const START_OF_SCAN: u8 = 0xDA;
const BASELINE: u8 = 0xC0;
const EXTENDED: u8 = 0xC1;
const EXIF: u8 = 0xE1;
const PROFILE: u8 = 0xE2;
const ADOBE: u8 = 0xEE;

/// From this quality up, GD stores colour at full resolution.
const FULL_COLOUR_QUALITY: u8 = 90;

/// Walks the segments itself, since the library does not tell whether a file is progressive.
pub(super) fn header(file: &mut dyn Input) -> Result<Header> {
    let (mut frame, mut orientation, mut inverted) = (None, None, false);
    let mut profile = BTreeMap::new();
    while let Some((marker, data)) = next_segment(file)? {
        match marker {
            0xC0..=0xC3 | 0xC5..=0xC7 | 0xC9..=0xCB | 0xCD..=0xCF if frame.is_none() => {
                frame = frame_header(marker, &data);
            }
            EXIF if data.starts_with(b"Exif\0") => {
                orientation.get_or_insert_with(|| Orientation::from_exif(&data));
            }
            PROFILE => {
                if let Some([number, _count, part @ ..]) = data.strip_prefix(b"ICC_PROFILE\0") {
                    profile.insert(*number, part.to_vec());
                }
            }
            ADOBE => inverted |= data.starts_with(b"Adobe"),
            _ => {}
        }
    }
    let mut header = frame.context(|| "it states no size")?;
    header.orientation = orientation.unwrap_or_default();
    header.profile = (!profile.is_empty()).then(|| profile.into_values().flatten().collect());
    if header.channels != Channels::Rgba {
        header.channels = Channels::Cmyk { inverted };
    }
    Ok(header)
}

/// The next segment's marker and data, or `None` where the pixels start.
fn next_segment(file: &mut dyn Input) -> io::Result<Option<(u8, Vec<u8>)>> {
    let mut marker = [0];
    // Stray bytes between segments, padding, and markers that have no data are all passed over.
    while matches!(marker, [0x00 | 0x01 | 0xD0..=0xD8 | 0xFF]) {
        if marker != [0xFF] {
            file.skip_until(0xFF)?;
        }
        file.read_exact(&mut marker)?;
    }
    if marker == [START_OF_SCAN] {
        return Ok(None);
    }
    let mut length = [0; 2];
    file.read_exact(&mut length)?;
    let mut data = vec![0; usize::from(u16::from_be_bytes(length)).saturating_sub(2)];
    file.read_exact(&mut data)?;
    Ok(Some((marker[0], data)))
}

fn frame_header(marker: u8, data: &[u8]) -> Option<Header> {
    let (&[_precision, h0, h1, w0, w1, count], components) = data.split_first_chunk()?;
    let side = |bytes| u32::from(u16::from_be_bytes(bytes));
    let mut header = Header::plain(Size::new(side([w0, w1]), side([h0, h1])));
    if count == 4 {
        header.channels = Channels::Cmyk { inverted: false };
    }
    if !matches!(marker, BASELINE | EXTENDED) {
        // A progressive file is held whole, two bytes a sample, at whatever scale it is decoded.
        let samples = |[_, sampling, _]: &[u8; 3]| u64::from((sampling >> 4) * (sampling & 15));
        let samples = components.as_chunks().0.iter().map(samples);
        header.decoder_memory =
            2 * header.size.pixels() * samples.clone().sum::<u64>() / samples.max()?.max(1);
    }
    Some(header)
}

pub(super) fn decode(file: &mut dyn Input, header: &Header, reduction: u32) -> Result<Picture> {
    // The decoder looks a few bytes ahead, so padding lets in a file that lacks only its end mark.
    let strict = file
        .chain(&[0; 8][..])
        .chain(BufReader::with_capacity(1, Truncated));
    catching(|| {
        let mut decoder = Decompress::new_reader(strict)?;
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
