//! From the kept coefficients to pixels, a luma block at a time.

use std::array::from_fn;
use std::f32::consts::{FRAC_1_SQRT_2, PI};

use super::plane::{Block, KEPT, Plane, ZIGZAG};
use crate::imaging::picture::{CLEAR, Picture, Pixel, Size};

/// The pixels of one luma block. At a quarter or an eighth, only a corner of it counts.
type Tile<T> = [[T; KEPT]; KEPT];

/// By frequency, then by pixel: the mean of that cosine over the samples that the pixel covers.
type Basis = [[f32; KEPT]; KEPT];

/// Works out one component.
struct Sampler<'a> {
    plane: &'a Plane,
    steps: [[f32; KEPT]; KEPT],
    /// Across and down: the logarithm of how many luma blocks share one of these.
    sharing: (usize, usize),
    /// Across and down: a basis for each luma block that shares one.
    bases: ([Basis; 2], [Basis; 2]),
}

pub(super) fn paint(
    size: Size,
    planes: &[Plane],
    steps: &[Option<[u8; 64]>],
    reduction: u32,
) -> Option<Picture> {
    let sampler = |plane| {
        Sampler::new(
            plane,
            planes[0].component.sampling,
            steps,
            reduction as usize,
        )
    };
    let samplers = planes.iter().map(sampler).collect::<Option<Vec<_>>>()?;
    let size = Size::new(
        size.width.div_ceil(reduction),
        size.height.div_ceil(reduction),
    );
    let mut picture = Picture::filled(size, CLEAR).ok()?;
    let (width, side) = (size.width as usize, 8 / reduction as usize);
    for (y, band) in picture.pixels.chunks_mut(width * side).enumerate() {
        let rows = band.len() / width;
        for x in 0..width.div_ceil(side) {
            let tile = tile(&samplers, x, y);
            let (left, count) = (x * side, side.min(width - x * side));
            for (index, pixels) in tile.iter().enumerate().take(rows) {
                let row = &mut band[index * width + left..];
                match count {
                    // Copying a known length is several times faster.
                    KEPT => row[..KEPT].copy_from_slice(pixels),
                    _ => row[..count].copy_from_slice(&pixels[..count]),
                }
            }
        }
    }
    Some(picture)
}

fn tile(samplers: &[Sampler], x: usize, y: usize) -> Tile<Pixel> {
    if samplers
        .iter()
        .all(|sampler| sampler.block(x, y).detail == 0)
    {
        let mean = |index: usize| {
            samplers
                .get(index)
                .map_or(0.0, |sampler| sampler.mean(x, y))
        };
        return [[rgb(mean(0), mean(1), mean(2)); KEPT]; KEPT];
    }
    let mut samples = [[[0.0; KEPT]; KEPT]; 3];
    for (samples, sampler) in samples.iter_mut().zip(samplers) {
        *samples = sampler.samples(x, y);
    }
    let [luma, blue, red] = samples.each_ref().map(|tile| tile.as_flattened());
    let mut tile = [[CLEAR; KEPT]; KEPT];
    for (index, pixel) in tile.as_flattened_mut().iter_mut().enumerate() {
        *pixel = rgb(luma[index], blue[index], red[index]);
    }
    tile
}

/// JFIF's conversion, from samples around zero.
#[inline]
fn rgb(luma: f32, blue: f32, red: f32) -> Pixel {
    // Adding 2^23 leaves the rounded value in a float's low bits, which unlike `as` is vectorised.
    let byte = |value: f32| ((value + 128.0).clamp(0.0, 255.0) + 8_388_608.0).to_bits() & 255;
    let green = luma - 0.344_136 * blue - 0.714_136 * red;
    (byte(luma + 1.402 * red) | byte(green) << 8 | byte(luma + 1.772 * blue) << 16 | 255 << 24)
        .to_le_bytes()
}

impl<'a> Sampler<'a> {
    fn new(
        plane: &'a Plane,
        luma: (usize, usize),
        steps: &[Option<[u8; 64]>],
        reduction: usize,
    ) -> Option<Self> {
        let steps = (*steps.get(plane.component.quantisation_table)?)?;
        let own = plane.component.sampling;
        let sharing = (luma.0 - own.0, luma.1 - own.1);
        let bases = |sharing: usize| [0, 4].map(|start| basis(start, reduction >> sharing));
        Some(Self {
            plane,
            steps: ZIGZAG.map(|row| row.map(|position| steps[position].into())),
            sharing,
            bases: (bases(sharing.0), bases(sharing.1)),
        })
    }

    #[inline]
    fn block(&self, x: usize, y: usize) -> Block {
        self.plane.blocks[(y >> self.sharing.1) * self.plane.stride + (x >> self.sharing.0)]
    }

    #[inline]
    fn mean(&self, x: usize, y: usize) -> f32 {
        f32::from(self.block(x, y).mean) * self.steps[0][0] / 8.0
    }

    /// The inverse cosine transform, across and then down.
    fn samples(&self, x: usize, y: usize) -> Tile<f32> {
        let mut tile = [[self.mean(x, y); KEPT]; KEPT];
        let detail = match self.block(x, y).detail {
            0 => return tile,
            index => &self.plane.details[index as usize].low,
        };
        let (across, down) = (
            &self.bases.0[x & self.sharing.0],
            &self.bases.1[y & self.sharing.1],
        );
        for v in 0..KEPT {
            let mut line = [0.0; KEPT];
            for u in 0..KEPT {
                add_scaled(
                    &mut line,
                    &across[u],
                    f32::from(detail[ZIGZAG[v][u]]) * self.steps[v][u],
                );
            }
            for (row, weight) in tile.iter_mut().zip(down[v]) {
                add_scaled(row, &line, weight);
            }
        }
        tile
    }
}

#[inline]
fn add_scaled(sum: &mut [f32; KEPT], values: &[f32; KEPT], factor: f32) {
    for (sum, value) in sum.iter_mut().zip(values) {
        *sum += value * factor;
    }
}

/// For pixels of `width` samples each, from the sample `start` of a block on.
fn basis(start: usize, width: usize) -> Basis {
    from_fn(|frequency| {
        let scale = if frequency == 0 {
            FRAC_1_SQRT_2 / 2.0
        } else {
            0.5
        };
        let cosine = |sample: usize| ((2 * sample + 1) as f32 * frequency as f32 * PI / 16.0).cos();
        from_fn(|pixel| {
            let samples = (0..width).map(|offset| start + pixel * width + offset);
            scale * samples.map(cosine).sum::<f32>() / width as f32
        })
    })
}
