//! WebP, through libwebp. Of an animation only the first frame counts.

use std::io::{Read, SeekFrom};

use webp::{BitstreamFeatures, Decoder, Encoder, WebPConfig};

use super::{Format, Header, Input, Transparency};
use crate::error::{Context, Error, Result};
use crate::imaging::orientation::Orientation;
use crate::imaging::picture::{CLEAR, Picture, Size};

/// The most that is read of a profile or an EXIF block.
const MAX_METADATA: u64 = 4 << 20;
/// What stands before the image in a frame of an animation.
const FRAME_HEADER: usize = 16;
/// libwebp's scale runs from 0 to 6. Above this, files shrink by a few percent in twice the time.
const EFFORT: i32 = 2;

pub(super) fn header(file: &mut dyn Input) -> Result<Header> {
    // Enough for the size, in each of the three kinds of first chunk.
    let start = read_at_most(file, 30)?;
    let features = BitstreamFeatures::new(&start).context(|| "it states no size")?;
    let mut header = Header::plain(Size::new(features.width(), features.height()));
    if features.has_alpha() || features.has_animation() {
        header.transparency = Transparency::Channel;
    }
    if let Some(length) = find_chunk(file, b"ICCP")? {
        header.profile = Some(read_at_most(file, length.min(MAX_METADATA))?);
    }
    if let Some(length) = find_chunk(file, b"EXIF")? {
        header.orientation = Orientation::from_exif(&read_at_most(file, length.min(MAX_METADATA))?);
    }
    header.decoder_memory = file.seek(SeekFrom::End(0))? + 2 * header.size.bytes();
    Ok(header)
}

pub(super) fn decode(file: &mut dyn Input, header: &Header) -> Result<Picture> {
    let Some(length) = find_chunk(file, b"ANMF")? else {
        file.rewind()?;
        return decode_still(&read_at_most(file, u32::MAX.into())?);
    };
    let frame = read_at_most(file, length)?;
    let (place, image) = frame
        .split_first_chunk::<FRAME_HEADER>()
        .context(|| "its frame is empty")?;
    let offset = |at: usize| 2 * u32::from_le_bytes([place[at], place[at + 1], place[at + 2], 0]);
    decode_still(image)?.placed_on(header.size, (offset(0), offset(3)))
}

fn decode_still(bytes: &[u8]) -> Result<Picture> {
    let refused = || "libwebp refuses it";
    let features = BitstreamFeatures::new(bytes).context(refused)?;
    let size = Size::new(features.width(), features.height()).within_limits()?;
    let image = Decoder::new(bytes).decode().context(refused)?;
    let mut picture = Picture::filled(size, CLEAR)?;
    let samples = image.chunks_exact(image.layout().bytes_per_pixel().into());
    for (pixel, samples) in picture.pixels.iter_mut().zip(samples) {
        *pixel = [
            samples[0],
            samples[1],
            samples[2],
            *samples.get(3).unwrap_or(&255),
        ];
    }
    Ok(picture)
}

pub(super) fn encode(picture: &Picture, quality: u8) -> Result<Vec<u8>> {
    let mut config = WebPConfig::new()
        .ok()
        .context(|| "libwebp has no defaults")?;
    config.quality = quality.into();
    config.method = EFFORT;
    let pixels = Vec::from_iter(picture.straight_pixels());
    Encoder::from_rgba(
        pixels.as_flattened(),
        picture.size.width,
        picture.size.height,
    )
    .encode_advanced(&config)
    .map(|file| file.to_vec())
    .map_err(|error| Error::new(format!("{error:?}")))
}

/// Moves to the data of the first chunk called `name`, and gives its length.
fn find_chunk(file: &mut dyn Input, name: &[u8; 4]) -> Result<Option<u64>> {
    file.seek(SeekFrom::Start(Format::SIGNATURE_LENGTH as u64))?;
    while let [a, b, c, d, l0, l1, l2, l3] = read_at_most(file, 8)?[..] {
        let length = u32::from_le_bytes([l0, l1, l2, l3]);
        if [a, b, c, d] == *name {
            return Ok(Some(length.into()));
        }
        file.seek_relative(i64::from(length) + i64::from(length % 2))?;
    }
    Ok(None)
}

fn read_at_most(file: &mut dyn Input, length: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}
