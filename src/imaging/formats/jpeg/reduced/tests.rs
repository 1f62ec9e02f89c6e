//! The short cut beside libjpeg, on files that libjpeg writes.

use mozjpeg::{ColorSpace, Compress, Decompress};

use super::decode;
use crate::imaging::resample::halve;
use crate::imaging::{Picture, Size};

/// Flat white around coloured waves, with some noise for the frequencies that are not kept.
fn scene(width: usize, height: usize) -> Vec<[u8; 4]> {
    let mut random = fastrand::Rng::with_seed(1);
    let pixel = |index: usize| {
        let (x, y) = ((index % width) as f32, (index / width) as f32);
        let noise = f32::from(random.u8(..16));
        let light = 110.0 + 50.0 * (x / 3.0).sin() * (y / 4.0).cos() + noise;
        let tint = 30.0 * ((x + y) / 15.0).sin();
        match x < 16.0 {
            true => [255; 4],
            false => [(light + tint) as u8, light as u8, (light - tint) as u8, 255],
        }
    };
    (0..width * height).map(pixel).collect()
}

fn jpeg(width: usize, height: usize, configure: impl Fn(&mut Compress)) -> Vec<u8> {
    let mut encoder = Compress::new(ColorSpace::JCS_EXT_RGBA);
    encoder.set_size(width, height);
    configure(&mut encoder);
    let mut encoder = encoder.start_compress(Vec::new()).unwrap();
    encoder
        .write_scanlines(scene(width, height).as_flattened())
        .unwrap();
    encoder.finish().unwrap()
}

fn progressive(chroma: (u8, u8)) -> impl Fn(&mut Compress) {
    move |encoder| {
        encoder.set_fastest_defaults();
        encoder.set_quality(92.0);
        encoder.set_chroma_sampling_pixel_sizes(chroma, chroma);
        encoder.set_progressive_mode();
    }
}

#[track_caller]
fn assert_decodes_as_libjpeg_does(file: &[u8]) {
    let mut decoder = Decompress::new_mem(file).unwrap().rgba().unwrap();
    let size = Size::new(decoder.width() as u32, decoder.height() as u32);
    let mut expected = Picture {
        size,
        pixels: decoder.read_scanlines().unwrap(),
    };
    for reduction in [2, 4, 8] {
        expected = halve(&expected).unwrap();
        let picture = decode(file, reduction).unwrap();
        let psnr = picture.psnr(&expected).unwrap();
        assert!(psnr > 38.0, "{psnr} dB for {size} at 1/{reduction}");
        assert_eq!(picture.pixels[0], [255; 4]);
    }
}

#[test]
fn each_sampling_and_size_comes_out_as_from_libjpeg() {
    for chroma in [(1, 1), (2, 1), (1, 2), (2, 2)] {
        for (width, height) in [(64, 48), (103, 71), (72, 1), (1, 40)] {
            assert_decodes_as_libjpeg_does(&jpeg(width, height, progressive(chroma)));
        }
    }
}

#[test]
fn grey_and_an_optimisers_own_order_of_scans_come_out_as_from_libjpeg() {
    assert_decodes_as_libjpeg_does(&jpeg(103, 71, |encoder| {
        encoder.set_fastest_defaults();
        encoder.set_color_space(ColorSpace::JCS_GRAYSCALE);
        encoder.set_progressive_mode();
    }));
    assert_decodes_as_libjpeg_does(&jpeg(103, 71, |encoder| encoder.set_quality(90.0)));
}

#[test]
fn anything_unusual_is_left_to_libjpeg() {
    let baseline = jpeg(32, 32, Compress::set_fastest_defaults);
    let rgb = jpeg(32, 32, |encoder| {
        encoder.set_color_space(ColorSpace::JCS_RGB)
    });
    for file in [baseline, rgb, jpeg(32, 32, progressive((4, 1)))] {
        assert!(decode(&file, 2).is_none());
    }
}

#[test]
fn a_short_file_is_never_taken_and_a_damaged_one_never_panics() {
    let whole = jpeg(40, 24, progressive((2, 2)));
    assert!((0..whole.len()).all(|length| decode(&whole[..length], 2).is_none()));
    let size = memchr::memmem::find(&whole, &[0xFF, 0xC2]).unwrap() + 5;
    let mut random = fastrand::Rng::with_seed(2);
    let taken = (0..3000).filter(|_| {
        let mut damaged = whole.clone();
        damaged[random.usize(..whole.len())] = random.u8(..);
        // Larger sizes would only make the test slow.
        (damaged[size], damaged[size + 2]) = (0, 0);
        decode(&damaged, 2 << random.u32(..3)).is_some()
    });
    assert!((100..2900).contains(&taken.count()));
}
