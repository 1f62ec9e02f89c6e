//! What the segments before a JPEG's pixels say.
//!
//! They are walked here since the library does not tell whether a file is progressive.

use std::collections::BTreeMap;
use std::io::BufRead;

use super::segments::{ADOBE, END, Frame, SCAN, next};
use crate::error::{Context, Result};
use crate::imaging::colour::Channels;
use crate::imaging::formats::Header;
use crate::imaging::orientation::Orientation;

const BASELINE: u8 = 0xC0;
const EXTENDED: u8 = 0xC1;
const EXIF: u8 = 0xE1;
const PROFILE: u8 = 0xE2;

pub(in crate::imaging::formats) fn header(file: &mut dyn BufRead) -> Result<Header> {
    let (mut frame, mut orientation, mut inverted) = (None, None, false);
    let mut profile = BTreeMap::new();
    loop {
        let (marker, data) = next(file)?;
        match marker {
            SCAN | END => break,
            0xC0..=0xC3 | 0xC5..=0xC7 | 0xC9..=0xCB | 0xCD..=0xCF if frame.is_none() => {
                frame = Frame::parse(&data).map(|frame| (marker, frame));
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
    let (kind, frame) = frame.context(|| "it states no size")?;
    let mut header = Header::plain(frame.size);
    header.orientation = orientation.unwrap_or_default();
    header.profile = (!profile.is_empty()).then(|| profile.into_values().flatten().collect());
    if frame.components.len() == 4 {
        header.channels = Channels::Cmyk { inverted };
    }
    if !matches!(kind, BASELINE | EXTENDED) {
        header.decoder_memory = frame.coefficient_bytes();
    }
    Ok(header)
}
