//! The segments of a JPEG file, and what those before the pixels say.
//!
//! They are walked here since the library does not tell whether a file is progressive.

use std::collections::BTreeMap;
use std::io::{self, BufRead};

use crate::error::{Context, Result};
use crate::imaging::colour::Channels;
use crate::imaging::formats::Header;
use crate::imaging::orientation::Orientation;
use crate::imaging::picture::Size;

const BASELINE: u8 = 0xC0;
const EXTENDED: u8 = 0xC1;
pub(super) const PROGRESSIVE: u8 = 0xC2;
pub(super) const HUFFMAN_TABLES: u8 = 0xC4;
pub(super) const END: u8 = 0xD9;
pub(super) const SCAN: u8 = 0xDA;
pub(super) const QUANTISATION_TABLES: u8 = 0xDB;
pub(super) const RESTART_INTERVAL: u8 = 0xDD;
const EXIF: u8 = 0xE1;
const PROFILE: u8 = 0xE2;
pub(super) const ADOBE: u8 = 0xEE;

/// The segment that states the size and the components.
pub(super) struct Frame {
    pub(super) precision: u8,
    pub(super) size: Size,
    pub(super) components: Vec<Component>,
}

#[derive(Clone, Copy)]
pub(super) struct Component {
    pub(super) id: u8,
    /// Its blocks across and down in each unit of the image.
    pub(super) sampling: (usize, usize),
    pub(super) quantisation_table: usize,
}

impl Frame {
    pub(super) fn parse(data: &[u8]) -> Option<Self> {
        let (&[precision, h0, h1, w0, w1, count], components) = data.split_first_chunk()?;
        let side = |bytes| u32::from(u16::from_be_bytes(bytes));
        let component = |&[id, sampling, table]: &[u8; 3]| Component {
            id,
            sampling: ((sampling >> 4).into(), (sampling & 15).into()),
            quantisation_table: table.into(),
        };
        let components = components.as_chunks().0.get(..count.into())?;
        Some(Self {
            precision,
            size: Size::new(side([w0, w1]), side([h0, h1])),
            components: components.iter().map(component).collect(),
        })
    }

    /// What libjpeg holds of a progressive file, at whatever scale: two bytes a sample.
    fn coefficient_bytes(&self) -> u64 {
        let blocks = self
            .components
            .iter()
            .map(|it| (it.sampling.0 * it.sampling.1) as u64);
        2 * self.size.pixels() * blocks.clone().sum::<u64>() / blocks.max().unwrap_or(1).max(1)
    }
}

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

/// The next segment's marker and data.
pub(super) fn next(file: &mut dyn BufRead) -> io::Result<(u8, Vec<u8>)> {
    let mut marker = [0];
    // Stray bytes between segments, padding, and markers that have no data are all passed over.
    while matches!(marker, [0x00 | 0x01 | 0xD0..=0xD8 | 0xFF]) {
        if marker != [0xFF] {
            file.skip_until(0xFF)?;
        }
        file.read_exact(&mut marker)?;
    }
    let mut length = [0; 2];
    if marker != [END] {
        file.read_exact(&mut length)?;
    }
    let mut data = vec![0; usize::from(u16::from_be_bytes(length)).saturating_sub(2)];
    file.read_exact(&mut data)?;
    Ok((marker[0], data))
}
