//! Scales a picture by averaging areas: each new pixel is the mean of what it covers.
//!
//! This is how PHP's GD scales, so the results look alike. It is also the cheapest filter that
//! does not alias, and it has no negative weights to put halos on a white background.

use std::cell::Cell;

use fast_image_resize::images::{TypedImage, TypedImageRef};
use fast_image_resize::pixels::U8x4;
use fast_image_resize::{Filter, FilterType, ResizeAlg, ResizeOptions, Resizer};

use super::picture::{CLEAR, Picture, Pixel, Size};
use crate::error::Result;

thread_local! {
    /// The narrower of an old and a new pixel, as a part of the wider. The kernel depends on it,
    /// and the resizer takes a plain function, which it calls on this thread.
    static NARROWER: Cell<f64> = const { Cell::new(1.0) };
}

/// Scales the part of `picture` that reaches `extent` pixels right and down to `target`.
///
/// The extent is fractional where a reduced decoding has rounded the picture's size up.
pub(super) fn resample(picture: &Picture, extent: (f64, f64), target: Size) -> Result<Picture> {
    if picture.size == target && extent == (target.width.into(), target.height.into()) {
        return picture.try_clone();
    }
    let width = picture.size.width;
    let rows = Size { width, ..target };
    let ratio = |old: f64, new: u32| old / f64::from(new);
    // Whole rows are the faster to average, so the pass that sees every pixel goes down.
    let down = ratio(extent.1, target.height);
    let flattened = pass(picture, (width.into(), extent.1), rows, down)?;
    let across = ratio(extent.0, target.width);
    if across == 1.0 && width == target.width {
        return Ok(flattened);
    }
    pass(&flattened, (extent.0, target.height.into()), target, across)
}

/// The mean of each square of four pixels. An odd last row or column stands for two.
pub(super) fn halve(picture: &Picture) -> Result<Picture> {
    let Size { width, height } = picture.size;
    let mut half = Picture::filled(Size::new(width.div_ceil(2), height.div_ceil(2)), CLEAR)?;
    let width = width as usize;
    let pairs = picture.pixels.chunks(2 * width);
    for (row, pair) in half.pixels.chunks_exact_mut(width.div_ceil(2)).zip(pairs) {
        let (upper, lower) = (&pair[..width], &pair[pair.len() - width..]);
        let squares = upper.as_chunks().0.iter().zip(lower.as_chunks().0);
        for (pixel, ([a, b], [c, d])) in row.iter_mut().zip(squares) {
            *pixel = mean([*a, *b, *c, *d]);
        }
        if width % 2 == 1 {
            row[width / 2] = mean([upper, upper, lower, lower].map(|row| row[width - 1]));
        }
    }
    Ok(half)
}

/// Sums two channels at a time, with a spare byte above each.
fn mean(square: [Pixel; 4]) -> Pixel {
    const LANES: u32 = 0x00FF_00FF;
    let lanes = |shift: u32| {
        let sum: u32 = square
            .iter()
            .map(|pixel| u32::from_le_bytes(*pixel) >> shift & LANES)
            .sum();
        ((sum + 0x0002_0002) >> 2 & LANES) << shift
    };
    (lanes(0) | lanes(8)).to_le_bytes()
}

/// Scales along one axis, on which `ratio` old pixels make a new one.
fn pass(picture: &Picture, extent: (f64, f64), target: Size, ratio: f64) -> Result<Picture> {
    let narrower = ratio.min(ratio.recip());
    NARROWER.set(narrower);
    let filter = Filter::new("area", overlap, (1.0 + narrower) / 2.0)?;
    let options = ResizeOptions::new()
        .resize_alg(ResizeAlg::Convolution(FilterType::Custom(filter)))
        .use_alpha(false)
        .crop(0.0, 0.0, extent.0, extent.1);
    let mut result = Picture::filled(target, CLEAR)?;
    let (old, new) = (
        picture.pixels.as_flattened(),
        result.pixels.as_flattened_mut(),
    );
    Resizer::new().resize_typed(
        &TypedImageRef::<U8x4>::from_buffer(picture.size.width, picture.size.height, old)?,
        &mut TypedImage::<U8x4>::from_buffer(target.width, target.height, new)?,
        &options,
    )?;
    Ok(result)
}

/// How much an old and a new pixel have in common when their centres are `distance` apart.
fn overlap(distance: f64) -> f64 {
    let narrower = NARROWER.get();
    ((1.0 + narrower) / 2.0 - distance.abs()).clamp(0.0, narrower)
}
