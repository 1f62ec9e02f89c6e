//! From a file to the pictures that are made of it.

use std::io::{BufReader, Read, Seek};

use super::formats::{Header, Input, Transparency};
use super::picture::{CLEAR, Picture, Size};
use super::resample::{halve, resample};
use super::{Fit, Format, colour};
use crate::error::{Context, Result};

/// Decoded pixels for each new one, along a side. With fewer, fine patterns would blur.
const OVERSAMPLING: u32 = 2;

/// An image file whose header has been read and is within the limits.
pub(crate) struct Original {
    file: Box<dyn Input>,
    format: Format,
    header: Header,
}

impl Original {
    /// Reads only as much as tells the format, by content and never by name, and the size.
    pub(crate) fn open(file: impl Read + Seek + 'static) -> Result<Self> {
        let mut file = Box::new(BufReader::with_capacity(32 << 10, file));
        let format = Format::of(std::io::BufRead::fill_buf(&mut file)?)
            .context(|| "this is not a JPEG, PNG, GIF or WebP image")?;
        let header = format.header(&mut *file)?;
        header.size.within_limits()?;
        Ok(Self {
            file,
            format,
            header,
        })
    }

    pub(crate) fn format(&self) -> Format {
        self.format
    }

    /// About the most memory that decoding takes, and then making each of `fits` in turn.
    pub(crate) fn memory_for(&self, fits: &[Fit]) -> u64 {
        let decoded = self.header.size.bytes() / u64::from(self.reduction(fits).pow(2));
        let canvases = fits
            .iter()
            .map(|fit| fit.layout(self.header.upright()).canvas);
        // The scaled picture, the canvas, and the encoder's copy. Anything larger is refused.
        let largest = canvases
            .filter_map(|size| size.within_limits().ok())
            .map(Size::bytes);
        let rendering = 3 * largest.max().unwrap_or(0);
        // The halves add up to a third.
        decoded / 3 * 4 + rendering.max(self.header.decoder_memory)
    }

    /// Decodes in enough detail for each of `fits`.
    pub(crate) fn decode(mut self, fits: &[Fit]) -> Result<Source> {
        let reduction = self.reduction(fits);
        self.file.rewind()?;
        let mut header = self.header;
        let mut picture = self.format.decode(&mut *self.file, &header, reduction)?;
        let profile = header.profile.take();
        colour::to_srgb(&mut picture.pixels, header.channels, profile.as_deref());
        if header.transparency != Transparency::None {
            picture.premultiply();
        }
        let allowed = fits
            .iter()
            .map(|fit| allowed_reduction(header.upright(), fit));
        let mut halves = Vec::new();
        // Halving costs as much as scaling, so it pays only when several sizes share it.
        while allowed
            .clone()
            .filter(|allowed| *allowed > reduction << halves.len())
            .count()
            > 1
        {
            halves.push(halve(halves.last().unwrap_or(&picture))?);
        }
        Ok(Source {
            picture,
            halves,
            reduction,
            header,
        })
    }

    /// By how much the decoder may divide each side.
    fn reduction(&self, fits: &[Fit]) -> u32 {
        let allowed = fits
            .iter()
            .map(|fit| allowed_reduction(self.header.upright(), fit));
        allowed
            .min()
            .unwrap_or(1)
            .min(self.format.greatest_reduction())
    }
}

/// The greatest power of two by which each side can be divided, and still serve `fit`.
fn allowed_reduction(original: Size, fit: &Fit) -> u32 {
    let picture = fit.layout(original).picture;
    let (across, down) = (picture.width.max(1), picture.height.max(1));
    let ratio = (original.width / across).min(original.height / down);
    1 << (ratio / OVERSAMPLING).max(1).ilog2()
}

/// A decoded image.
pub(crate) struct Source {
    /// As stored, for turning a picture is cheaper once it is small.
    picture: Picture,
    reduction: u32,
    /// The picture halved again and again, for as long as one of the fits can make do with that.
    halves: Vec<Picture>,
    header: Header,
}

impl Source {
    /// Decodes a whole file at its own size.
    pub(crate) fn read(file: impl Read + Seek + 'static) -> Result<Self> {
        Original::open(file)?.decode(&[Fit::UNCHANGED])
    }

    pub(crate) fn render(&self, fit: &Fit) -> Result<Picture> {
        let header = &self.header;
        let layout = fit.layout(header.upright());
        layout.canvas.within_limits()?;
        let halvings = (allowed_reduction(header.upright(), fit) / self.reduction)
            .max(1)
            .ilog2();
        let halves = &self.halves[..self.halves.len().min(halvings as usize)];
        let reduced = |side: u32| f64::from(side) / f64::from(self.reduction << halves.len());
        let extent = (reduced(header.size.width), reduced(header.size.height));
        let scaled = resample(
            halves.last().unwrap_or(&self.picture),
            extent,
            header.orientation.turn(layout.picture),
        )?;
        let picture = header.orientation.apply(scaled)?;

        let clear = fit.keep_transparency || fit.bounds.is_none();
        let [red, green, blue] = fit.background;
        let (frame, flatten) = match header.transparency {
            Transparency::Keyed | Transparency::Channel if clear => (CLEAR, false),
            // As with GD, an alpha channel outlives a solid frame and a keyed colour does not.
            kind => ([red, green, blue, 255], kind == Transparency::Keyed),
        };
        if layout.canvas == layout.picture && !flatten {
            return Ok(picture);
        }
        let mut canvas = Picture::filled(layout.canvas, frame)?;
        if flatten {
            canvas.blend(&picture, layout.corner());
        } else {
            canvas.paste(&picture, layout.corner());
        }
        Ok(canvas)
    }
}
