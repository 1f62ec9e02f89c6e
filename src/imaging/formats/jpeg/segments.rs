//! The segments of a JPEG file.

use std::io::{self, BufRead};

use crate::imaging::picture::Size;

pub(super) const PROGRESSIVE: u8 = 0xC2;
pub(super) const HUFFMAN_TABLES: u8 = 0xC4;
pub(super) const END: u8 = 0xD9;
pub(super) const SCAN: u8 = 0xDA;
pub(super) const QUANTISATION_TABLES: u8 = 0xDB;
pub(super) const RESTART_INTERVAL: u8 = 0xDD;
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
    pub(super) fn coefficient_bytes(&self) -> u64 {
        let blocks = self
            .components
            .iter()
            .map(|it| (it.sampling.0 * it.sampling.1) as u64);
        2 * self.size.pixels() * blocks.clone().sum::<u64>() / blocks.max().unwrap_or(1).max(1)
    }
}

/// Whether a file of several scans gets as far as its last. It has the whole picture then, even
/// if its end is missing: the last scan only adds detail.
pub(super) fn reaches_last_scan(file: &mut dyn BufRead) -> bool {
    let (mut wanted, mut finished, mut scans) = (0, 0, 0);
    while let Ok((marker, data)) = next(file) {
        match (marker, &data[..]) {
            (PROGRESSIVE, _) => {
                wanted = Frame::parse(&data).map_or(0, |frame| 64 * frame.components.len());
            }
            (SCAN, &[components, .., first, last, bits]) => {
                scans += 1;
                if bits & 15 == 0 {
                    finished += usize::from(components) * (first..=last).len();
                }
            }
            (END, _) => break,
            _ => {}
        }
    }
    scans > 1 && finished == wanted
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
