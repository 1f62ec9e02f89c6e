//! Pixels in memory, and the ways to put one picture on another.

use std::fmt;

use crate::error::{Context, Error, Result};

const MAX_PIXELS: u64 = 100_000_000;
/// The most that a JPEG or a GIF can state. It also bounds the resampler's tables.
const MAX_SIDE: u32 = 65_535;

/// Red, green, blue and alpha.
pub(super) type Pixel = [u8; 4];

pub(super) const CLEAR: Pixel = [0; 4];
pub(super) const WHITE: Pixel = [255; 4];

/// A width and a height in pixels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Size {
    pub(crate) width: u32,
    pub(crate) height: u32,
}

impl Size {
    pub(crate) const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    pub(super) fn pixels(self) -> u64 {
        u64::from(self.width) * u64::from(self.height)
    }

    /// What a picture of this size takes in memory.
    pub(super) fn bytes(self) -> u64 {
        self.pixels().saturating_mul(size_of::<Pixel>() as u64)
    }

    pub(super) fn within_limits(self) -> Result<Self> {
        let fault = if self.pixels() == 0 {
            "has no pixels"
        } else if self.pixels() > MAX_PIXELS {
            "is past the limit of 100 megapixels"
        } else if self.width.max(self.height) > MAX_SIDE {
            "is past the limit of 65,535 pixels a side"
        } else {
            return Ok(self);
        };
        Err(Error::new(format!("an image of {self} {fault}")))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}x{}", self.width, self.height)
    }
}

/// Rows of sRGB pixels, top first.
///
/// Colours are multiplied by their alpha, so what hides under a transparent pixel cannot bleed
/// into its neighbours when they are averaged.
pub(crate) struct Picture {
    pub(super) size: Size,
    pub(super) pixels: Vec<Pixel>,
}

impl Picture {
    pub(super) fn filled(size: Size, colour: Pixel) -> Result<Self> {
        let mut pixels = room_for(size)?;
        pixels.resize(size.pixels() as usize, colour);
        Ok(Self { size, pixels })
    }

    pub(super) fn try_clone(&self) -> Result<Self> {
        let mut pixels = room_for(self.size)?;
        pixels.extend_from_slice(&self.pixels);
        Ok(Self { pixels, ..*self })
    }

    pub(crate) fn size(&self) -> Size {
        self.size
    }

    /// How alike two pictures look on white: the peak signal-to-noise ratio in decibels, which is
    /// infinite for equal ones. `None` if their sizes differ.
    pub(crate) fn psnr(&self, other: &Self) -> Option<f64> {
        let squared_error = |(ours, theirs): (&Pixel, &Pixel)| {
            let (ours, theirs) = (over(*ours, WHITE), over(*theirs, WHITE));
            let errors = ours.into_iter().zip(theirs).map(|(a, b)| a.abs_diff(b));
            errors.map(|error| u64::from(error).pow(2)).sum::<u64>()
        };
        (self.size == other.size).then(|| {
            let pairs = self.pixels.iter().zip(&other.pixels);
            let total = pairs.map(squared_error).sum::<u64>() as f64;
            10.0 * (255.0 * 255.0 * 3.0 * self.size.pixels() as f64 / total).log10()
        })
    }

    pub(super) fn is_opaque(&self) -> bool {
        self.pixels.iter().all(|pixel| pixel[3] == 255)
    }

    /// Turns pixels as a file holds them into pixels as a picture holds them.
    pub(super) fn premultiply(&mut self) {
        for pixel in self.pixels.iter_mut().filter(|pixel| pixel[3] != 255) {
            let [red, green, blue, alpha] = *pixel;
            *pixel = [red, green, blue, 255].map(|value| scale(value, alpha));
        }
    }

    /// Pixels as a file holds them. Clear ones are white, for programs that ignore alpha.
    pub(super) fn straight_pixels(&self) -> impl Iterator<Item = Pixel> {
        self.pixels.iter().map(|&pixel| match pixel[3] {
            255 => pixel,
            0 => [255, 255, 255, 0],
            alpha => {
                let [red, green, blue, _] = pixel.map(|value| unscale(value, alpha));
                [red, green, blue, alpha]
            }
        })
    }

    /// The picture on a clear canvas, with its corner at `(x, y)`.
    pub(super) fn placed_on(self, canvas: Size, (x, y): (u32, u32)) -> Result<Self> {
        if self.size == canvas {
            return Ok(self);
        }
        let mut canvas = Self::filled(canvas, CLEAR)?;
        canvas.paste(&self, (x.into(), y.into()));
        Ok(canvas)
    }

    /// Replaces pixels with those of `top`, whose corner goes at `at`.
    pub(super) fn paste(&mut self, top: &Self, at: (i64, i64)) {
        self.overlap(top, at, <[Pixel]>::copy_from_slice);
    }

    /// Lays `top` over the picture, which shows through where `top` is not opaque.
    pub(super) fn blend(&mut self, top: &Self, at: (i64, i64)) {
        self.overlap(top, at, |below, above| {
            for (below, above) in below.iter_mut().zip(above) {
                *below = over(*above, *below);
            }
        });
    }

    /// Gives `combine` each row's pixels that the two pictures have in common.
    fn overlap(&mut self, top: &Self, (x, y): (i64, i64), combine: fn(&mut [Pixel], &[Pixel])) {
        let (width, top_width) = (self.size.width as usize, top.size.width as usize);
        let (left, top_left) = (x.max(0) as usize, (-x).max(0) as usize);
        let length = (width.saturating_sub(left)).min(top_width.saturating_sub(top_left));
        if length == 0 {
            return;
        }
        let rows = self.pixels.chunks_exact_mut(width).skip(y.max(0) as usize);
        let top_rows = top
            .pixels
            .chunks_exact(top_width)
            .skip((-y).max(0) as usize);
        for (below, above) in rows.zip(top_rows) {
            combine(&mut below[left..][..length], &above[top_left..][..length]);
        }
    }
}

/// Fails where a plain allocation would end the process.
fn room_for(size: Size) -> Result<Vec<Pixel>> {
    let mut pixels = Vec::new();
    let reserved = pixels.try_reserve_exact(size.within_limits()?.pixels() as usize);
    reserved.context(|| format!("there is no memory for an image of {size}"))?;
    Ok(pixels)
}

/// `value * factor / 255`, rounded.
pub(super) fn scale(value: u8, factor: u8) -> u8 {
    ((u16::from(value) * u16::from(factor) + 127) / 255) as u8
}

/// The reverse of [`scale`], for a factor above zero.
pub(super) fn unscale(value: u8, factor: u8) -> u8 {
    let factor = u16::from(factor);
    ((u16::from(value) * 255 + factor / 2) / factor).min(255) as u8
}

fn over(above: Pixel, below: Pixel) -> Pixel {
    std::array::from_fn(|channel| {
        above[channel].saturating_add(scale(below[channel], 255 - above[3]))
    })
}
