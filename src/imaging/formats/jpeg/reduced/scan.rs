//! The four kinds of scan: the first bits or a further bit, of the means or of a band of detail.

use super::Tables;
use super::bits::{Bits, Huffman};
use super::plane::{Block, Detail, LOW, Plane};

/// With a size of zero, this run stands for sixteen zeros. A shorter one ends the band.
const LONGEST_RUN: u8 = 15;

pub(super) struct Scan<'t> {
    /// Indexes of planes, each with its table. A further bit of the means needs none.
    members: Vec<(usize, Option<&'t Huffman>)>,
    /// The first and last coefficient, in zigzag order.
    band: (u32, u32),
    refines: bool,
    /// The lowest bit that this scan supplies.
    shift: u8,
}

impl<'t> Scan<'t> {
    pub(super) fn parse(header: &[u8], planes: &[Plane], tables: &'t Tables) -> Option<Self> {
        let [_count, members @ .., first, last, bits] = header else {
            return None;
        };
        let member = |&[id, names]: &[u8; 2]| {
            let table = match first {
                0 => tables[0].get(usize::from(names >> 4))?,
                _ => tables[1].get(usize::from(names & 15))?,
            };
            Some((
                planes.iter().position(|plane| plane.component.id == id)?,
                table.as_ref(),
            ))
        };
        let members = members
            .as_chunks()
            .0
            .iter()
            .map(member)
            .collect::<Option<Vec<_>>>()?;
        let is_valid = match (*first, *last) {
            (0, 0) => (1..=planes.len()).contains(&members.len()),
            (1.., ..64) => first <= last && members.len() == 1,
            _ => false,
        };
        (is_valid && bits & 15 < 14).then(|| Self {
            members,
            band: ((*first).into(), (*last).into()),
            refines: bits >> 4 != 0,
            shift: bits & 15,
        })
    }

    pub(super) fn decode(&self, bits: &mut Bits, planes: &mut [Plane]) -> Option<()> {
        let (plane, table) = self.members[0];
        // How many more blocks have nothing new in this band.
        let mut idle = 0;
        if self.band.0 == 0 {
            self.means(bits, planes)?;
        } else if self.refines {
            let table = table?;
            planes[plane].update_details(|detail| self.refine(bits, table, &mut idle, detail))?;
        } else {
            let table = table?;
            planes[plane].update_details(|detail| self.begin(bits, table, &mut idle, detail))?;
        }
        (!bits.is_overrun()).then_some(())
    }

    fn means(&self, bits: &mut Bits, planes: &mut [Plane]) -> Option<()> {
        let mut read = |table: Option<&Huffman>, previous: &mut i16, block: &mut Block| {
            if self.refines {
                block.mean |= (bits.take(1) as i16) << self.shift;
            } else {
                let (_, size) = bits.symbol(table?)?;
                *previous = previous.wrapping_add(bits.take_signed(size));
                block.mean = *previous << self.shift;
            }
            Some(())
        };
        let mut previous = [0; 3];
        if let [(index, table)] = self.members[..] {
            let plane = &mut planes[index];
            let rows = plane
                .blocks
                .chunks_exact_mut(plane.stride)
                .take(plane.visible.1);
            let mut blocks = rows.flat_map(|row| &mut row[..plane.visible.0]);
            return blocks.try_for_each(|block| read(table, &mut previous[0], block));
        }
        // Several components take turns, a unit at a time. A chroma plane has a block for each.
        let (across, down) = planes[1].visible;
        for (x, y) in (0..down).flat_map(|y| (0..across).map(move |x| (x, y))) {
            for (&(index, table), previous) in self.members.iter().zip(&mut previous) {
                let plane = &mut planes[index];
                let (width, height) = plane.component.sampling;
                for row in y * height..(y + 1) * height {
                    for block in &mut plane.blocks[row * plane.stride + x * width..][..width] {
                        read(table, previous, block)?;
                    }
                }
            }
        }
        Some(())
    }

    #[inline]
    fn begin(
        &self,
        bits: &mut Bits,
        table: &Huffman,
        idle: &mut u32,
        detail: &mut Detail,
    ) -> Option<()> {
        let mut position = self.band.0;
        while *idle == 0 && position <= self.band.1 {
            match bits.symbol(table)? {
                (LONGEST_RUN, 0) => position += 16,
                (run, 0) => *idle = (1 << run) + bits.take(run),
                (run, size) => {
                    position = Some(position + u32::from(run)).filter(|at| *at <= self.band.1)?;
                    detail.set(position, bits.take_signed(size) << self.shift);
                    position += 1;
                }
            }
        }
        *idle = idle.saturating_sub(1);
        Some(())
    }

    /// Runs count only the coefficients that are still zero. Each other one on the way gets a bit.
    #[inline]
    fn refine(
        &self,
        bits: &mut Bits,
        table: &Huffman,
        idle: &mut u32,
        detail: &mut Detail,
    ) -> Option<()> {
        let mut ahead = (u64::MAX << self.band.0) & (u64::MAX >> (63 - self.band.1));
        while *idle == 0 && ahead != 0 {
            let (run, size) = bits.symbol(table)?;
            if size == 0 && run != LONGEST_RUN {
                *idle = (1 << run) + bits.take(run);
                break;
            }
            let value = bits.take_signed(size.min(1)) << self.shift;
            let zeros = (0..run).fold(ahead & !detail.nonzero, |zeros, _| {
                zeros & zeros.wrapping_sub(1)
            });
            let position = std::num::NonZero::new(zeros)?.trailing_zeros();
            let passed = ahead & (u64::MAX >> (63 - position));
            self.correct(bits, passed, detail);
            if size != 0 {
                detail.set(position, value);
            }
            ahead &= !passed;
        }
        self.correct(bits, ahead, detail);
        *idle = idle.saturating_sub(1);
        Some(())
    }

    /// Adds a bit to each of the coefficients `among` that is not zero.
    #[inline]
    fn correct(&self, bits: &mut Bits, among: u64, detail: &mut Detail) {
        let nonzero = among & detail.nonzero;
        let mut low = nonzero & ((1 << LOW) - 1);
        while low != 0 {
            let value = &mut detail.low[low.trailing_zeros() as usize];
            *value = value.wrapping_add((value.signum() * bits.take(1) as i16) << self.shift);
            low &= low - 1;
        }
        if nonzero >> LOW != 0 {
            bits.skip((nonzero >> LOW).count_ones());
        }
    }
}
