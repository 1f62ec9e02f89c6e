//! GIF. Of an animation only the first frame counts.

use gif::{ColorOutput, DecodeOptions, Decoder, Encoder, Frame, MemoryLimit};

use super::{Header, Input, Transparency};
use crate::error::{Context, Result};
use crate::imaging::palette::Indexed;
use crate::imaging::picture::{CLEAR, Picture, Pixel, Size};

/// The one colour that stands for every transparent pixel.
const KEY: Pixel = [255, 255, 255, 0];

/// The first frame's place on the canvas.
struct FirstFrame {
    corner: (u32, u32),
    size: Size,
    keyed: bool,
}

fn first_frame(file: &mut dyn Input) -> Result<(Decoder<&mut dyn Input>, FirstFrame)> {
    let mut options = DecodeOptions::new();
    options.set_color_output(ColorOutput::RGBA);
    // The pixel limit, checked from the header, is the only one.
    options.set_memory_limit(MemoryLimit::Unlimited);
    let mut decoder = options.read_info(file)?;
    let frame = decoder.next_frame_info()?.context(|| "it has no frame")?;
    let frame = FirstFrame {
        corner: (frame.left.into(), frame.top.into()),
        size: Size::new(frame.width.into(), frame.height.into()),
        keyed: frame.transparent.is_some(),
    };
    Ok((decoder, frame))
}

pub(super) fn header(file: &mut dyn Input) -> Result<Header> {
    let (decoder, frame) = first_frame(file)?;
    // Browsers widen a canvas that is too small for its first frame.
    let mut header = Header::plain(Size::new(
        u32::from(decoder.width()).max(frame.corner.0 + frame.size.width),
        u32::from(decoder.height()).max(frame.corner.1 + frame.size.height),
    ));
    if frame.size != header.size {
        header.decoder_memory = frame.size.bytes();
    }
    if frame.keyed || frame.size != header.size {
        header.transparency = Transparency::Keyed;
    }
    header.profile = decoder.icc_profile().map(<[u8]>::to_vec);
    Ok(header)
}

pub(super) fn decode(file: &mut dyn Input, header: &Header) -> Result<Picture> {
    let (mut decoder, frame) = first_frame(file)?;
    let mut picture = Picture::filled(frame.size, CLEAR)?;
    decoder.read_into_buffer(picture.pixels.as_flattened_mut())?;
    picture.placed_on(header.size, frame.corner)
}

pub(super) fn encode(picture: &Picture) -> Result<Vec<u8>> {
    let all_or_nothing = |[red, green, blue, alpha]: Pixel| match alpha {
        128.. => [red, green, blue, 255],
        _ => KEY,
    };
    let pixels: Vec<Pixel> = picture.straight_pixels().map(all_or_nothing).collect();
    let indexed = Indexed::exact(pixels.iter().copied())
        .unwrap_or_else(|| Indexed::approximate(&pixels, KEY));
    let key = indexed.colours.iter().position(|colour| *colour == KEY);
    let (width, height) = (
        picture.size.width.try_into()?,
        picture.size.height.try_into()?,
    );
    let mut encoder = Encoder::new(Vec::new(), width, height, &indexed.rgb())?;
    encoder.write_frame(&Frame {
        width,
        height,
        transparent: key
            .filter(|_| pixels.contains(&KEY))
            .map(|index| index as u8),
        buffer: indexed.indexes.into(),
        ..Frame::default()
    })?;
    Ok(encoder.into_inner()?)
}
