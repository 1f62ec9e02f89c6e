//! Each kind of file, whole.

use super::*;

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
fn a_gif_keeps_a_canvas_that_is_larger_than_its_frame() {
    let mut gif = file(Format::Gif, &painted(4, 2, |_, _| RED));
    gif[6..10].copy_from_slice(&[8, 0, 6, 0]);
    let picture = read(&gif);
    assert_eq!(picture.size, Size::new(8, 6));
    assert_eq!([at(&picture, 3, 1), at(&picture, 4, 2)], [RED, CLEAR]);
}
