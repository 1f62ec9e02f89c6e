//! Draws a mark on a picture, with the arithmetic of a shop that draws it with PHP's GD.

use super::picture::{CLEAR, Picture, Size, WHITE, scale, unscale};
use super::resample::resample;
use super::{Fit, Source};
use crate::error::Result;

const MAGNIFIED: u8 = 15;

/// Where a watermark goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Position {
    TopLeft,
    TopRight,
    BottomLeft,
    BottomRight,
    Center,
    Stretch,
    Tile,
}

/// How to draw a mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Watermark {
    pub(crate) position: Position,
    /// What the mark is stretched to. With none, it keeps its size.
    pub(crate) size: Option<Size>,
    /// In percent. What it lacks of 100 is subtracted from each pixel's alpha.
    pub(crate) opacity: u8,
    /// How many times the mark is drawn over itself.
    pub(crate) coats: u8,
}

impl Watermark {
    pub(crate) fn draw(&self, mark: &Source, picture: &mut Picture) -> Result<()> {
        let mark = self.prepare(mark, picture.size)?;
        let corners = self.corners(picture.size, mark.size);
        for _ in 0..self.coats {
            for corner in &corners {
                picture.blend(&mark, *corner);
            }
        }
        Ok(())
    }

    fn prepare(&self, mark: &Source, canvas: Size) -> Result<Picture> {
        let bounds = match self.position {
            Position::Stretch => Some(canvas),
            _ => self.size,
        };
        let whole = mark.render(&Fit::UNCHANGED)?;
        let extent = (whole.size.width.into(), whole.size.height.into());
        let scaled = |picture| resample(picture, extent, bounds.unwrap_or(whole.size));
        let mut mark = scaled(&whole)?;
        if self.opacity < 100 {
            // GD has 127 steps of alpha.
            let steps = 127 * u32::from(100 - self.opacity) / 100;
            let loss = ((steps * 255 + 63) / 127) as u8;
            for pixel in mark.pixels.iter_mut().filter(|pixel| pixel[3] > 0) {
                let alpha = pixel[3];
                *pixel =
                    pixel.map(|value| scale(unscale(value, alpha), alpha.saturating_sub(loss)));
            }
        } else if bounds.is_some() {
            // GD keys out the white of a scaled mark, which is how a JPEG logo loses its box.
            // What rounds to white is judged on magnified shades, as scaling rounds twice.
            let mut shades = whole.try_clone()?;
            for value in shades.pixels.as_flattened_mut() {
                *value = (255 - *value).saturating_mul(MAGNIFIED);
            }
            for (pixel, shade) in mark.pixels.iter_mut().zip(scaled(&shades)?.pixels) {
                if *pixel == WHITE && shade.iter().all(|value| *value <= MAGNIFIED / 2) {
                    *pixel = CLEAR;
                }
            }
        }
        Ok(mark)
    }

    fn corners(&self, canvas: Size, mark: Size) -> Vec<(i64, i64)> {
        let right = i64::from(canvas.width) - i64::from(mark.width);
        let bottom = i64::from(canvas.height) - i64::from(mark.height);
        let every = |step: u32, end: u32| (0..i64::from(end)).step_by(step as usize);
        match self.position {
            Position::TopLeft | Position::Stretch => vec![(0, 0)],
            Position::TopRight => vec![(right, 0)],
            Position::BottomLeft => vec![(0, bottom)],
            Position::BottomRight => vec![(right, bottom)],
            Position::Center => vec![(right / 2, bottom / 2)],
            Position::Tile => every(mark.height, canvas.height)
                .flat_map(|y| every(mark.width, canvas.width).map(move |x| (x, y)))
                .collect(),
        }
    }
}
