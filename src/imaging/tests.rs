//! Files as shops have them, each built here and taken through the whole pipeline.

use std::io::Cursor;

use super::picture::{CLEAR, Pixel, WHITE};
use super::*;
use crate::error::Result;

const RED: Pixel = [255, 0, 0, 255];
const BLUE: Pixel = [0, 0, 255, 255];
const FORMATS: [Format; 4] = [Format::Jpeg, Format::Png, Format::Gif, Format::WebP];

fn painted(width: u32, height: u32, paint: impl Fn(u32, u32) -> Pixel) -> Picture {
    let pixels = (0..width * height).map(|index| paint(index % width, index / width));
    Picture {
        size: Size::new(width, height),
        pixels: pixels.collect(),
    }
}

fn gradient(width: u32, height: u32) -> Picture {
    painted(width, height, |x, y| {
        [(x * 255 / width) as u8, (y * 255 / height) as u8, 90, 255]
    })
}

fn framed(width: u32, height: u32) -> Fit {
    Fit {
        bounds: Some(Size::new(width, height)),
        keep_aspect_ratio: true,
        constrain_only: true,
        keep_frame: true,
        ..Fit::UNCHANGED
    }
}

fn render(file: &[u8], fit: Fit) -> Result<Picture> {
    Original::open(Cursor::new(file.to_vec()))?
        .decode(&[fit])?
        .render(&fit)
}

fn read(file: &[u8]) -> Picture {
    render(file, Fit::UNCHANGED).unwrap()
}

fn file(format: Format, picture: &Picture) -> Vec<u8> {
    format.encode(picture, 95).unwrap()
}

fn at(picture: &Picture, x: u32, y: u32) -> Pixel {
    picture.pixels[(y * picture.size.width + x) as usize]
}

#[track_caller]
fn assert_near(actual: Pixel, expected: Pixel) {
    let near = actual.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 6);
    assert!(near, "{actual:?} is not near {expected:?}");
}

/// Puts a segment right after a JPEG's start mark.
fn with_segment(jpeg: &[u8], marker: u8, data: &[u8]) -> Vec<u8> {
    let length = (data.len() as u16 + 2).to_be_bytes();
    [&jpeg[..2], &[0xFF, marker], &length, data, &jpeg[2..]].concat()
}

fn baseline_jpeg(space: mozjpeg::ColorSpace, side: usize, samples: &[u8]) -> Vec<u8> {
    let mut encoder = mozjpeg::Compress::new(space);
    encoder.set_fastest_defaults();
    encoder.set_size(side, side);
    encoder.set_quality(95.0);
    let mut encoder = encoder.start_compress(Vec::new()).unwrap();
    encoder.write_scanlines(samples).unwrap();
    encoder.finish().unwrap()
}

/// A PNG of one row.
fn raw_png(colour: png::ColorType, depth: png::BitDepth, key: &[u8], row: &[u8]) -> Vec<u8> {
    let width = row.len() * 8 / (colour.samples() * depth as usize);
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, 1);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    if !key.is_empty() {
        encoder.set_trns(key);
    }
    encoder
        .write_header()
        .unwrap()
        .write_image_data(row)
        .unwrap();
    file
}

#[test]
fn a_picture_is_fitted_by_the_frame_constraint_and_aspect_rules() {
    let boxed = framed(240, 300);
    let bare = Fit {
        keep_frame: false,
        ..boxed
    };
    let growing = Fit {
        constrain_only: false,
        ..bare
    };
    let stretched = Fit {
        keep_aspect_ratio: false,
        ..boxed
    };
    for (fit, (width, height), expected) in [
        (boxed, (1080, 1340), "240x298 on 240x300 at (0, 1)"),
        (boxed, (101, 51), "101x51 on 240x300 at (70, 125)"),
        (bare, (1000, 2000), "150x300 on 150x300 at (0, 0)"),
        (bare, (480, 5), "240x3 on 240x3 at (0, 0)"),
        (bare, (5000, 1), "240x1 on 240x1 at (0, 0)"),
        (bare, (1, 5000), "1x300 on 1x300 at (0, 0)"),
        (growing, (24, 10), "240x100 on 240x100 at (0, 0)"),
        (stretched, (24, 10), "240x300 on 240x300 at (0, 0)"),
        (Fit::UNCHANGED, (24, 10), "24x10 on 24x10 at (0, 0)"),
    ] {
        let layout = fit.layout(Size::new(width, height));
        let (picture, canvas, corner) = (layout.picture, layout.canvas, layout.corner());
        assert_eq!(format!("{picture} on {canvas} at {corner:?}"), expected);
    }
}

#[test]
fn each_new_pixel_is_the_mean_of_the_area_that_it_covers() {
    let steps = painted(3, 1, |x, _| [x as u8 * 90, 0, 0, 255]);
    let reds = |width| {
        let scaled = resample::resample(&steps, (3.0, 1.0), Size::new(width, 1)).unwrap();
        Vec::from_iter(scaled.pixels.iter().map(|pixel| pixel[0]))
    };
    assert_eq!(reds(2), [30, 150]);
    assert_eq!(reds(4), [0, 60, 120, 180]);
}

#[test]
fn every_format_keeps_its_picture_and_a_pure_white() {
    let colours = gradient(64, 64);
    let product = painted(192, 64, |x, y| {
        if x < 128 {
            WHITE
        } else {
            at(&colours, x - 128, y)
        }
    });
    for format in FORMATS {
        let original = file(format, &product);
        assert_eq!(Format::of(&original), Some(format));
        assert!(read(&original).psnr(&product).unwrap() > 32.0, "{format:?}");
        let resized = read(&file(format, &render(&original, framed(91, 91)).unwrap()));
        assert_eq!(
            [at(&resized, 0, 0), at(&resized, 20, 45)],
            [WHITE; 2],
            "{format:?}"
        );
    }
}

#[test]
fn a_side_of_one_pixel_survives_in_every_format() {
    for format in FORMATS {
        for (width, height) in [(1, 1), (1, 900), (900, 1)] {
            let fit = Fit {
                keep_frame: false,
                ..framed(30, 30)
            };
            let thin = render(&file(format, &painted(width, height, |_, _| RED)), fit).unwrap();
            assert_eq!(thin.size, Size::new(width.min(30), height.min(30)));
            assert_near(at(&read(&file(format, &thin)), 0, 0), RED);
        }
    }
}

#[test]
fn a_jpeg_decoded_at_reduced_scale_looks_like_one_decoded_whole() {
    let squares = |x: u32, y: u32| {
        if (x / 23 + y / 17).is_multiple_of(2) {
            RED
        } else {
            WHITE
        }
    };
    let jpeg = file(Format::Jpeg, &painted(403, 301, squares));
    let whole = Source::read(Cursor::new(jpeg.clone())).unwrap();
    for side in [100, 50, 25] {
        let fit = framed(side, side);
        let psnr = render(&jpeg, fit)
            .unwrap()
            .psnr(&whole.render(&fit).unwrap());
        assert!(
            psnr.unwrap() > 30.0 && psnr.unwrap().is_finite(),
            "{side}: {psnr:?}"
        );
    }
}

#[test]
fn transparency_stays_clear_and_never_darkens_an_edge() {
    let cutout = painted(41, 20, |x, _| if x < 20 { CLEAR } else { WHITE });
    for format in [Format::Png, Format::Gif, Format::WebP] {
        let resized = render(&file(format, &cutout), framed(10, 10)).unwrap();
        let resized = read(&file(format, &resized));
        assert_eq!(
            [at(&resized, 9, 0), at(&resized, 0, 5)],
            [CLEAR; 2],
            "{format:?}"
        );
        assert!(
            resized.psnr(&painted(10, 10, |_, _| WHITE)).unwrap() > 50.0,
            "{format:?}"
        );
    }
}

#[test]
fn without_transparency_the_frame_and_keyed_colours_take_the_background() {
    let fit = Fit {
        keep_transparency: false,
        background: [0, 0, 255],
        ..framed(2, 3)
    };
    let keyed = file(Format::Gif, &painted(2, 1, |x, _| [CLEAR, RED][x as usize]));
    assert_eq!(
        render(&keyed, fit).unwrap().pixels,
        [BLUE, BLUE, BLUE, RED, BLUE, BLUE]
    );
    let channel = raw_png(
        png::ColorType::Rgba,
        png::BitDepth::Eight,
        &[],
        &[CLEAR, RED].concat(),
    );
    assert_eq!(
        render(&channel, fit).unwrap().pixels,
        [BLUE, BLUE, CLEAR, RED, BLUE, BLUE]
    );
}

#[test]
fn png_is_read_at_every_depth_and_colour_type() {
    use png::BitDepth::{Eight, Four, Sixteen};
    use png::ColorType::{Grayscale, GrayscaleAlpha, Rgb, Rgba};
    let grey = [68, 68, 68, 255];
    for (colour, depth, key, row, expected) in [
        (Grayscale, Four, &[][..], &[0xF4][..], [WHITE, grey]),
        (Grayscale, Sixteen, &[], &[255, 255, 68, 68], [WHITE, grey]),
        (Grayscale, Eight, &[0, 9], &[9, 68], [CLEAR, grey]),
        (
            GrayscaleAlpha,
            Eight,
            &[],
            &[255, 51, 68, 255],
            [[51; 4], grey],
        ),
        (
            Rgb,
            Eight,
            &[0, 1, 0, 2, 0, 3],
            &[1, 2, 3, 255, 0, 0],
            [CLEAR, RED],
        ),
        (
            Rgb,
            Sixteen,
            &[],
            &[255, 255, 0, 0, 0, 0, 0, 0, 0, 0, 255, 255],
            [RED, BLUE],
        ),
        (
            Rgba,
            Sixteen,
            &[],
            &[[255; 8], [0; 8]].concat(),
            [WHITE, CLEAR],
        ),
    ] {
        assert_eq!(
            read(&raw_png(colour, depth, key, row)).pixels,
            expected,
            "{colour:?} {depth:?}"
        );
    }
}

#[test]
fn grey_and_cmyk_jpegs_come_out_in_their_colours() {
    use mozjpeg::ColorSpace::{JCS_CMYK, JCS_GRAYSCALE};
    let grey = baseline_jpeg(JCS_GRAYSCALE, 8, &[100; 64]);
    assert_near(at(&read(&grey), 4, 4), [100, 100, 100, 255]);
    // The encoder adds Adobe's segment, so 255 is no ink.
    let inked = |inks: Pixel| read(&baseline_jpeg(JCS_CMYK, 8, &inks.repeat(64)));
    assert_near(at(&inked([255, 0, 0, 255]), 4, 4), RED);
    assert_near(at(&inked([255, 255, 255, 0]), 4, 4), [0, 0, 0, 255]);
    assert_eq!(at(&inked([255; 4]), 4, 4), WHITE);
}

#[test]
fn each_exif_orientation_is_turned_upright() {
    // Red is at the stored top left, and blue to the right of it.
    let stored = painted(64, 32, |x, y| {
        if y >= 16 {
            WHITE
        } else {
            [RED, BLUE][x as usize / 32]
        }
    });
    let jpeg = file(Format::Jpeg, &stored);
    let (top_left, top_right, bottom_left, bottom_right) = ((0, 0), (1, 0), (0, 1), (1, 1));
    for (code, red, blue) in [
        (1, top_left, top_right),
        (2, top_right, top_left),
        (3, bottom_right, bottom_left),
        (4, bottom_left, bottom_right),
        (5, top_left, bottom_left),
        (6, top_right, bottom_right),
        (7, bottom_right, top_right),
        (8, bottom_left, top_left),
    ] {
        let entry = [0x01, 0x12, 0, 3, 0, 0, 0, 1, 0, code, 0, 0, 0, 0, 0, 0];
        let exif = [b"Exif\0\0MM\0*\0\0\0\x08\0\x01", &entry[..]].concat();
        let fit = Fit {
            keep_frame: false,
            ..framed(16, 16)
        };
        let upright = render(&with_segment(&jpeg, 0xE1, &exif), fit).unwrap();
        let (width, height) = if code < 5 { (16, 8) } else { (8, 16) };
        assert_eq!(upright.size, Size::new(width, height), "{code}");
        let corner = |(x, y)| at(&upright, x * (width - 1), y * (height - 1));
        assert_near(corner(red), RED);
        assert_near(corner(blue), BLUE);
    }
}

#[test]
fn an_embedded_profile_is_converted_to_srgb_and_a_damaged_one_is_ignored() {
    let xy = |x, y| lcms2::CIExyY { x, y, Y: 1.0 };
    let primaries = lcms2::CIExyYTRIPLE {
        Red: xy(0.64, 0.33),
        Green: xy(0.21, 0.71),
        Blue: xy(0.15, 0.06),
    };
    let curve = lcms2::ToneCurve::new(2.2);
    let wide = lcms2::Profile::new_rgb(&xy(0.3127, 0.329), &primaries, &[&curve; 3]).unwrap();
    let brick = [160, 80, 60, 255];
    let jpeg = file(
        Format::Jpeg,
        &painted(64, 16, |x, _| if x < 32 { brick } else { WHITE }),
    );
    let tagged = |profile: &[u8]| {
        read(&with_segment(
            &jpeg,
            0xE2,
            &[b"ICC_PROFILE\0\x01\x01", profile].concat(),
        ))
    };
    let converted = tagged(&wide.icc().unwrap());
    assert_near(at(&converted, 0, 0), [182, 79, 56, 255]);
    assert_eq!(at(&converted, 63, 0), WHITE);
    for harmless in [
        lcms2::Profile::new_srgb().icc().unwrap(),
        b"damaged".to_vec(),
    ] {
        assert_eq!(tagged(&harmless).pixels, read(&jpeg).pixels);
    }
}

#[test]
fn the_first_frame_of_an_animated_webp_is_the_picture() {
    let config = webp::WebPConfig::new().unwrap();
    let frames = [RED.repeat(256), BLUE.repeat(256)];
    let mut encoder = webp::AnimEncoder::new(16, 16, &config);
    for (frame, time) in frames.iter().zip([0, 100]) {
        encoder.add_frame(webp::AnimFrame::from_rgba(frame, 16, 16, time));
    }
    assert_near(at(&read(&encoder.encode()), 8, 8), RED);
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
        // The last bytes are end marks, and hold no pixels.
        for length in (0..whole.len() - 40).step_by(13) {
            let format = Format::of(whole);
            assert!(
                render(&whole[..length], framed(9, 9)).is_err(),
                "{format:?} at {length}"
            );
        }
    }
    assert_eq!(
        read(&baseline[..baseline.len() - 2]).pixels,
        read(&baseline).pixels
    );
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

fn marked(mark: &Picture, watermark: Watermark) -> Picture {
    let mut picture = painted(5, 3, |_, _| BLUE);
    let mark = Source::read(Cursor::new(file(Format::Png, mark))).unwrap();
    watermark.draw(&mark, &mut picture).unwrap();
    picture
}

#[test]
fn a_watermark_goes_in_each_position_at_its_size() {
    let mark = painted(2, 1, |x, _| [RED, CLEAR][x as usize]);
    for (position, size, expected) in [
        (Position::TopLeft, None, "#.... ..... ....."),
        (Position::TopRight, None, "...#. ..... ....."),
        (Position::BottomLeft, Some((4, 2)), "..... ##... ##..."),
        (Position::BottomRight, None, "..... ..... ...#."),
        (Position::Center, None, "..... .#... ....."),
        (Position::Center, Some((8, 8)), "###.. ###.. ###.."),
        (Position::Stretch, Some((1, 1)), "##... ##... ##..."),
        (Position::Tile, None, "#.#.# #.#.# #.#.#"),
    ] {
        let size = size.map(|(width, height)| Size::new(width, height));
        let picture = marked(
            &mark,
            Watermark {
                position,
                size,
                opacity: 100,
                coats: 1,
            },
        );
        let symbol = |pixel: &Pixel| if *pixel == RED { '#' } else { '.' };
        let rows = picture
            .pixels
            .chunks(5)
            .map(|row| String::from_iter(row.iter().map(symbol)));
        assert_eq!(Vec::from_iter(rows).join(" "), expected, "{position:?}");
    }
}

#[test]
fn a_watermark_has_its_opacity_and_its_white_never_turns_black() {
    for (colour, opacity, coats, expected) in [
        (RED, 50, 1, [128, 0, 127, 255]),
        (RED, 50, 2, [192, 0, 63, 255]),
        (RED, 0, 1, BLUE),
        ([102, 0, 0, 102], 50, 1, BLUE),
        (WHITE, 50, 1, [128, 128, 255, 255]),
        (WHITE, 100, 1, BLUE),
    ] {
        let watermark = Watermark {
            position: Position::Stretch,
            size: None,
            opacity,
            coats,
        };
        assert_near(
            at(&marked(&painted(1, 1, |_, _| colour), watermark), 2, 1),
            expected,
        );
    }
}
