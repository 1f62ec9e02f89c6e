//! A short cut for the most common original: a progressive JPEG that is wanted at half size or less.
//!
//! libjpeg must hold all 64 coefficients of every block of such a file, whatever the scale, and
//! most of its time goes to that memory. Here a block keeps its 16 lowest frequencies, and a flat
//! one, as on a white background, only its mean. Anything unusual or damaged gives `None`, and
//! libjpeg decides. The format is that of ITU-T T.81, annex G.

mod bits;
mod pixels;
mod plane;
mod scan;
#[cfg(test)]
mod tests;

use super::segments::{self, Frame};
use crate::imaging::Picture;
use bits::{Bits, Huffman};
use plane::Plane;
use scan::Scan;

/// Encoders write about ten. Each one visits every block.
const MAX_SCANS: usize = 64;
/// In Adobe's segment: the components are luma and chroma, not red, green and blue.
const YCBCR: u8 = 1;

/// Huffman tables by their class (0 for DC, 1 for AC) and their number.
type Tables = [[Option<Huffman>; 4]; 2];

/// Decodes with each side divided by `reduction`, which is 2, 4 or 8.
pub(super) fn decode(mut file: &[u8], reduction: u32) -> Option<Picture> {
    let (mut frame, mut planes, mut scans) = (None, Vec::new(), 0);
    let (mut huffman, mut steps) = (Tables::default(), [None; 4]);
    let mut is_rgb = false;
    loop {
        let (marker, data) = segments::next(&mut file).ok()?;
        match marker {
            segments::PROGRESSIVE if frame.is_none() => {
                planes = Plane::all_of(frame.insert(Frame::parse(&data).filter(is_usual)?));
            }
            segments::HUFFMAN_TABLES => read_huffman_tables(&data, &mut huffman)?,
            segments::QUANTISATION_TABLES if scans == 0 => read_steps(&data, &mut steps)?,
            segments::RESTART_INTERVAL if data == [0, 0] => {}
            segments::ADOBE => is_rgb |= data.get(11) != Some(&YCBCR),
            segments::SCAN if scans < MAX_SCANS && !(is_rgb && planes.len() > 1) => {
                scans += 1;
                let scan = Scan::parse(&data, &planes, &huffman)?;
                scan.decode(&mut Bits::of_scan(&mut file)?, &mut planes)?;
            }
            segments::END if scans > 0 => {
                return pixels::paint(frame?.size, &planes, &steps, reduction);
            }
            // Metadata and comments.
            0xE0..=0xEF | 0xFE => {}
            _ => return None,
        }
    }
}

/// Grey, or luma and two chroma components at the luma's resolution or half of it.
fn is_usual(frame: &Frame) -> bool {
    let components = match &frame.components[..] {
        [grey] => grey.sampling == (1, 1),
        [luma, blue, red] => {
            luma.id != b'R'
                && matches!(luma.sampling, (1..=2, 1..=2))
                && [blue.sampling, red.sampling] == [(1, 1); 2]
        }
        _ => false,
    };
    components && frame.precision == 8 && frame.size.within_limits().is_ok()
}

fn read_huffman_tables(mut data: &[u8], tables: &mut Tables) -> Option<()> {
    while let Some((&name, rest)) = data.split_first() {
        let (counts, rest) = rest.split_first_chunk()?;
        let (symbols, rest) =
            rest.split_at_checked(counts.iter().copied().map(usize::from).sum())?;
        let table = tables
            .get_mut(usize::from(name >> 4))?
            .get_mut(usize::from(name & 15))?;
        *table = Some(Huffman::new(counts, symbols)?);
        data = rest;
    }
    Some(())
}

/// A table of 16-bit steps has a name above 15, and so is refused.
fn read_steps(mut data: &[u8], tables: &mut [Option<[u8; 64]>]) -> Option<()> {
    while let Some((&name, rest)) = data.split_first() {
        let (steps, rest) = rest.split_first_chunk()?;
        *tables.get_mut(usize::from(name))? = Some(*steps);
        data = rest;
    }
    Some(())
}
