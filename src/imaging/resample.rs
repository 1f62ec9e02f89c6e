//! Scales a picture by averaging areas: each new pixel is the mean of what it covers.
//!
//! This is how PHP's GD scales, so the results look alike. It is also the cheapest filter that
//! does not alias, and it has no negative weights to put halos on a white background.

use std::cell::Cell;

use fast_image_resize::images::{TypedImage, TypedImageRef};
use fast_image_resize::pixels::U8x4;
use fast_image_resize::{Filter, FilterType, ResizeAlg, ResizeOptions, Resizer};

use super::picture::{CLEAR, Picture, Size};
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
