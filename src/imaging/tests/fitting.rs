//! Sizes, frames and scaling.

use super::*;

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
fn sizes_that_share_halved_copies_look_as_they_do_alone() {
    let file = file(Format::Png, &gradient(203, 151));
    let fits = [
        framed(150, 150),
        framed(50, 50),
        framed(24, 24),
        framed(20, 20),
    ];
    let shared = Original::open(Cursor::new(file.clone()))
        .unwrap()
        .decode(&fits)
        .unwrap();
    for fit in fits {
        let psnr = shared
            .render(&fit)
            .unwrap()
            .psnr(&render(&file, fit).unwrap());
        assert!(psnr.unwrap() > 48.0, "{fit:?}: {psnr:?}");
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
