//! What is kept of one component's blocks while the scans add to them.

use crate::imaging::formats::jpeg::segments::{Component, Frame};

/// The frequencies kept along each side of a block.
pub(super) const KEPT: usize = 4;

/// Where each kept coefficient, row by row, stands in the zigzag order of the file.
pub(super) const ZIGZAG: [[usize; KEPT]; KEPT] =
    [[0, 1, 5, 6], [2, 4, 7, 13], [3, 8, 12, 17], [9, 11, 18, 24]];

/// So many of the first coefficients in zigzag order include all that are kept.
pub(super) const LOW: usize = 25;

#[derive(Clone, Copy, Default)]
pub(super) struct Block {
    /// The first coefficient, DC.
    pub(super) mean: i16,
    /// An index into [`Plane::details`]; 0 for a flat block.
    pub(super) detail: u32,
}

/// A block's AC coefficients.
#[derive(Clone, Copy, Default)]
pub(super) struct Detail {
    /// A bit for each that is not zero, kept or not: later scans cannot be read without knowing.
    pub(super) nonzero: u64,
    /// In zigzag order. The last place takes all that are not kept.
    pub(super) low: [i16; LOW + 1],
}

pub(super) struct Plane {
    pub(super) component: Component,
    /// The blocks across and down that hold some of the image.
    pub(super) visible: (usize, usize),
    /// The blocks in a row, with those that only fill up the last unit.
    pub(super) stride: usize,
    pub(super) blocks: Vec<Block>,
    pub(super) details: Vec<Detail>,
}

impl Plane {
    /// The first component has the most blocks.
    pub(super) fn all_of(frame: &Frame) -> Vec<Self> {
        let (width, height) = (frame.size.width as usize, frame.size.height as usize);
        let plane = |&component: &Component| {
            let (most, own) = (frame.components[0].sampling, component.sampling);
            let stride = width.div_ceil(8 * most.0) * own.0;
            Self {
                component,
                visible: (
                    (width * own.0).div_ceil(8 * most.0),
                    (height * own.1).div_ceil(8 * most.1),
                ),
                stride,
                blocks: vec![Block::default(); stride * height.div_ceil(8 * most.1) * own.1],
                details: vec![Detail::default()],
            }
        };
        frame.components.iter().map(plane).collect()
    }

    /// Changes the detail of each visible block, which a flat block gets only if it ends up with any.
    #[inline]
    pub(super) fn update_details(
        &mut self,
        mut update: impl FnMut(&mut Detail) -> Option<()>,
    ) -> Option<()> {
        let mut fresh = Detail::default();
        for row in self
            .blocks
            .chunks_exact_mut(self.stride)
            .take(self.visible.1)
        {
            for block in &mut row[..self.visible.0] {
                update(match block.detail {
                    0 => &mut fresh,
                    index => &mut self.details[index as usize],
                })?;
                if fresh.nonzero != 0 {
                    block.detail = self.details.len() as u32;
                    self.details.try_reserve(1).ok()?;
                    self.details.push(std::mem::take(&mut fresh));
                }
            }
        }
        Some(())
    }
}

impl Detail {
    #[inline]
    pub(super) fn set(&mut self, position: u32, value: i16) {
        self.nonzero |= 1 << position;
        self.low[LOW.min(position as usize)] = value;
    }
}
