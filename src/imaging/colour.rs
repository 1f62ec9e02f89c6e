//! Brings decoded pixels into sRGB, which a browser assumes of an image with no profile.

use lcms2::{ColorSpaceSignature, Flags, Intent, PixelFormat, Profile, Transform};

use super::picture::{Pixel, WHITE, scale};

/// What the four bytes of a decoded pixel mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Channels {
    /// Red, green, blue and alpha. Grey is three equal values.
    Rgba,
    /// Cyan, magenta, yellow and black. Adobe's programs store them inverted, with 255 for no ink.
    Cmyk { inverted: bool },
}

/// Converts through the embedded `profile`. One that is damaged, or made for other channels, is
/// ignored, as browsers ignore it.
pub(super) fn to_srgb(pixels: &mut [Pixel], channels: Channels, profile: Option<&[u8]>) {
    let profile = profile.and_then(|bytes| Profile::new_icc(bytes).ok());
    match (channels, profile) {
        (Channels::Cmyk { inverted }, profile) => from_inks(pixels, inverted, profile.as_ref()),
        (_, Some(profile)) if profile.color_space() == ColorSpaceSignature::GrayData => {
            from_grey(pixels, &profile);
        }
        (_, Some(profile)) => from_rgb(pixels, &profile),
        (_, None) => {}
    }
}

fn from_rgb(pixels: &mut [Pixel], profile: &Profile) {
    // Most profiles are sRGB under one name or another, and preparing a fast transform for
    // nothing would take longer than decoding.
    let samples: Vec<Pixel> = (0..64_u8)
        .map(|index| [index % 4 * 85, index / 4 % 4 * 85, index / 16 * 85, 255])
        .collect();
    let mut converted = samples.clone();
    if let Some(slow) = transform(profile, PixelFormat::RGBA_8, Flags::NO_OPTIMIZE) {
        slow.transform_in_place(&mut converted);
    }
    let mut pairs = samples.as_flattened().iter().zip(converted.as_flattened());
    if pairs.all(|(before, after)| before.abs_diff(*after) <= 3) {
        return;
    }
    if let Some(fast) = transform(profile, PixelFormat::RGBA_8, Flags::default()) {
        convert_keeping_white(pixels, &fast, |pixel| pixel[..3] == WHITE[..3]);
    }
}

fn from_grey(pixels: &mut [Pixel], profile: &Profile) {
    let Some(transform) = transform::<u8>(profile, PixelFormat::GRAY_8, Flags::default()) else {
        return;
    };
    let levels: [u8; 256] = std::array::from_fn(|level| level as u8);
    let mut shades = [WHITE; 256];
    transform.transform_pixels(&levels[..255], &mut shades[..255]);
    let is_grey = |pixel: &&mut Pixel| pixel[0] == pixel[1] && pixel[1] == pixel[2];
    for pixel in pixels.iter_mut().filter(is_grey) {
        let shade = shades[usize::from(pixel[0])];
        pixel[..3].copy_from_slice(&shade[..3]);
    }
}

fn from_inks(pixels: &mut [Pixel], inverted: bool, profile: Option<&Profile>) {
    if !inverted {
        for ink in pixels.as_flattened_mut() {
            *ink = !*ink;
        }
    }
    match profile.and_then(|profile| transform(profile, PixelFormat::CMYK_8_REV, Flags::default()))
    {
        Some(transform) => convert_keeping_white(pixels, &transform, |inks| *inks == WHITE),
        None => {
            for pixel in pixels.iter_mut() {
                *pixel = pixel.map(|ink| scale(ink, pixel[3]));
            }
        }
    }
    for pixel in pixels {
        pixel[3] = 255;
    }
}

/// Rounding in a profile can turn white into 254, which shows as a box on a white page.
/// The fourth byte of each pixel is left alone.
fn convert_keeping_white(
    pixels: &mut [Pixel],
    transform: &Transform<Pixel, Pixel>,
    is_white: fn(&Pixel) -> bool,
) {
    let mut converted = [WHITE; 1024];
    for run in pixels.chunks_mut(converted.len()) {
        transform.transform_pixels(run, &mut converted[..run.len()]);
        for (pixel, new) in run.iter_mut().zip(&converted) {
            if !is_white(pixel) {
                pixel[..3].copy_from_slice(&new[..3]);
            }
        }
    }
}

/// Maps the profile's white and black to those of sRGB, as image editors do by default.
fn transform<Input: Copy + lcms2::Pod>(
    profile: &Profile,
    format: PixelFormat,
    flags: Flags,
) -> Option<Transform<Input, Pixel>> {
    Transform::new_flags(
        profile,
        format,
        &Profile::new_srgb(),
        PixelFormat::RGBA_8,
        Intent::RelativeColorimetric,
        flags | Flags::BLACKPOINT_COMPENSATION,
    )
    .ok()
}
