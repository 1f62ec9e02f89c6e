//! PNG of any colour type and depth.

use png::{BitDepth, ColorType, Compression, Decoder, Encoder, Reader, Transformations};

use super::{Header, Input, Transparency};
use crate::error::Result;
use crate::imaging::orientation::Orientation;
use crate::imaging::palette::Indexed;
use crate::imaging::picture::{CLEAR, Picture, Size};

fn reader(file: &mut dyn Input) -> Result<Reader<&mut dyn Input>> {
    let mut decoder = Decoder::new(file);
    decoder.set_ignore_text_chunk(true);
    decoder.set_transformations(Transformations::ALPHA | Transformations::STRIP_16);
    Ok(decoder.read_info()?)
}

pub(super) fn header(file: &mut dyn Input) -> Result<Header> {
    // The size comes first, so that a huge file is refused for that and nothing else.
    let (width, height) = Decoder::new(&mut *file).read_header_info()?.size();
    let mut header = Header::plain(Size::new(width, height));
    if header.size.within_limits().is_err() {
        return Ok(header);
    }
    file.rewind()?;
    let reader = reader(file)?;
    let info = reader.info();
    header.transparency = match info.color_type {
        ColorType::Rgba | ColorType::GrayscaleAlpha => Transparency::Channel,
        _ if info.trns.is_some() => Transparency::Keyed,
        _ => Transparency::None,
    };
    header.profile = info.icc_profile.as_deref().map(<[u8]>::to_vec);
    header.orientation =
        (info.exif_metadata.as_deref().map(Orientation::from_exif)).unwrap_or_default();
    Ok(header)
}

pub(super) fn decode(file: &mut dyn Input, header: &Header) -> Result<Picture> {
    let mut reader = reader(file)?;
    let mut picture = Picture::filled(header.size, CLEAR)?;
    let bytes = picture.pixels.as_flattened_mut();
    let samples = reader.next_frame(bytes)?.color_type.samples();
    if samples < 4 {
        // From the end, so that no pixel is overwritten before it is read.
        for index in (0..bytes.len() / 4).rev() {
            let pixel = match bytes[index * samples..][..samples] {
                [grey, alpha] => [grey, grey, grey, alpha],
                [red, green, blue] => [red, green, blue, 255],
                _ => [bytes[index], bytes[index], bytes[index], 255],
            };
            bytes[index * 4..][..4].copy_from_slice(&pixel);
        }
    }
    Ok(picture)
}

/// With a palette where that loses nothing, and with alpha only where there is some.
pub(super) fn encode(picture: &Picture) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = Encoder::new(&mut file, picture.size.width, picture.size.height);
    encoder.set_depth(BitDepth::Eight);
    encoder.set_compression(Compression::Balanced);
    let opaque = picture.is_opaque();
    let (colour, samples) = match Indexed::exact(picture.straight_pixels()) {
        Some(indexed) => {
            encoder.set_palette(indexed.rgb());
            if !opaque {
                encoder.set_trns(Vec::from_iter(
                    indexed.colours.iter().map(|colour| colour[3]),
                ));
            }
            encoder.set_filter(png::Filter::NoFilter);
            (ColorType::Indexed, indexed.indexes)
        }
        None if opaque => {
            let rgb = picture
                .pixels
                .iter()
                .map(|&[red, green, blue, _]| [red, green, blue]);
            (ColorType::Rgb, Vec::from_iter(rgb).into_flattened())
        }
        None => (
            ColorType::Rgba,
            Vec::from_iter(picture.straight_pixels()).into_flattened(),
        ),
    };
    encoder.set_color(colour);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&samples)?;
    writer.finish()?;
    Ok(file)
}
