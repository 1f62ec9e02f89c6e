//! Damaged files: those that still hold their picture are read as GD reads them.

use super::*;

/// A PNG's chunk, with a checksum that is off by `error`.
fn chunk(kind: &[u8], data: &[u8], error: u32) -> Vec<u8> {
    let mut checksum = flate2::Crc::new();
    checksum.update(&[kind, data].concat());
    let (length, checksum) = (data.len() as u32, checksum.sum() ^ error);
    [&length.to_be_bytes(), kind, data, &checksum.to_be_bytes()].concat()
}

#[test]
fn a_jpeg_with_a_damaged_end_gives_the_whole_picture() {
    let picture = gradient(96, 96);
    let samples = picture.pixels.as_flattened();
    let baseline = baseline_jpeg(mozjpeg::ColorSpace::JCS_EXT_RGBA, 96, samples);
    for whole in [baseline, file(Format::Jpeg, &picture)] {
        let unended = &whole[..whole.len() - 2];
        for end in [&b""[..], b"\xFF", b"\0\0", b"\r\n", b"\xFF\xD9<html>"] {
            for fit in [Fit::UNCHANGED, framed(12, 12)] {
                let ours = render(&[unended, end].concat(), fit).unwrap();
                let likeness = ours.psnr(&render(&whole, fit).unwrap()).unwrap();
                assert!(likeness > 40.0, "{end:?}: {likeness}");
            }
        }
        assert_eq!(read(unended).pixels, read(&whole).pixels);
    }
}

#[test]
fn a_png_with_damage_beside_its_pixels_gives_the_whole_picture() {
    let whole = file(Format::Png, &gradient(20, 20));
    let (start, rest) = whole.split_at(33);
    for damaged in [
        chunk(b"gAMA", &[0, 0, 0xB1, 0x8F], 1),
        chunk(b"iCCP", b"name\0\0junk", 0),
        chunk(b"tRNS", &[0], 0),
        chunk(b"eXIf", b"junk", 0),
    ] {
        let picture = read(&[start, &damaged, rest, b"appended"].concat());
        assert_eq!(picture.pixels, read(&whole).pixels, "{damaged:?}");
    }
}

#[test]
fn a_gif_without_its_end_mark_gives_the_whole_picture() {
    let whole = file(Format::Gif, &gradient(20, 20));
    assert_eq!(read(&whole[..whole.len() - 1]).pixels, read(&whole).pixels);
}

#[test]
fn a_file_cut_short_anywhere_is_refused() {
    let picture = gradient(48, 48);
    let baseline = baseline_jpeg(
        mozjpeg::ColorSpace::JCS_EXT_RGBA,
        48,
        picture.pixels.as_flattened(),
    );
    for whole in FORMATS
        .map(|format| file(format, &picture))
        .iter()
        .chain([&baseline])
    {
        let format = Format::of(whole);
        let is_progressive = format == Some(Format::Jpeg) && *whole != baseline;
        // What follows holds end marks, or the last detail of a picture that is already whole.
        let needed = match is_progressive {
            true => memchr::memmem::rfind(whole, &[0xFF, 0xDA]).unwrap(),
            false => whole.len() - 40,
        };
        for length in (0..needed).step_by(13) {
            assert!(
                render(&whole[..length], framed(9, 9)).is_err(),
                "{format:?} at {length}"
            );
        }
    }
}

#[test]
fn damage_never_panics() {
    let mut random = fastrand::Rng::with_seed(4);
    for whole in FORMATS.map(|format| file(format, &gradient(20, 20))) {
        let refused = (0..200).filter(|_| {
            let mut damaged = whole.clone();
            damaged[random.usize(..whole.len())] ^= 1 << random.u8(..4);
            render(&damaged, framed(9, 9)).is_err()
        });
        assert!(refused.count() > 0);
    }
}

#[test]
fn the_pixel_limit_is_checked_from_the_header() {
    let mut jpeg = file(Format::Jpeg, &gradient(8, 8));
    let frame = memchr::memmem::find(&jpeg, &[0xFF, 0xC2]).unwrap();
    let mut claiming = |width: u16, height: u16| {
        jpeg[frame + 5..][..4]
            .copy_from_slice(&[height.to_be_bytes(), width.to_be_bytes()].concat());
        Original::open(Cursor::new(jpeg.clone()))
            .err()
            .map(|error| error.to_string())
    };
    assert_eq!(claiming(10_000, 10_000), None);
    assert_eq!(
        claiming(10_001, 10_000).unwrap(),
        "an image of 10001x10000 is past the limit of 100 megapixels"
    );
    assert!(render(&file(Format::Png, &gradient(8, 8)), framed(60_000, 60_000)).is_err());
}
