//! Files as shops have them, each built here and taken through the whole pipeline.

mod damage;
mod fitting;
mod formats;
mod watermarks;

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
