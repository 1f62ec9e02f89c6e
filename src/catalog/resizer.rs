//! Makes the files of one or more sizes from an original, which is decoded once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::params::{Params, WatermarkConfig};
use super::storage::{Spelling, Storage};
use super::{MediaPath, Stored};
use crate::error::{Context, Error, Result};
use crate::imaging::{Fit, Format, Original, Picture, Source};
use crate::shop::{Scope, ScopedConfig};
use crate::sync::lock;

pub(super) struct Resizer<'a> {
    storage: &'a Storage<'a>,
    uses_gd: bool,
    /// Decoded watermarks, by their files' names.
    marks: Mutex<HashMap<String, Arc<Source>>>,
}

/// One size of one original, ready to be encoded.
pub(super) struct Rendition {
    picture: Picture,
    format: Format,
    quality: u8,
}

impl Rendition {
    /// A file of the same format as the original's content, whatever its name says.
    pub(super) fn file(&self) -> Result<Vec<u8>> {
        self.format.encode(&self.picture, self.quality)
    }

    pub(super) fn webp(&self) -> Result<Vec<u8>> {
        Format::WebP.encode(&self.picture, self.quality)
    }
}

/// An original that takes no memory yet.
pub(super) struct Undecoded<'r> {
    resizer: &'r Resizer<'r>,
    original: Original,
    fits: Vec<Fit>,
}

/// An original in memory.
pub(super) struct Decoded<'r> {
    resizer: &'r Resizer<'r>,
    source: Source,
    format: Format,
}

impl<'a> Resizer<'a> {
    /// Unsure if the image adapter is none of Magento's.
    pub(super) fn new(config: &ScopedConfig, storage: &'a Storage) -> Result<Self> {
        let uses_gd = match config.get(Scope::Default, "dev/image/default_adapter") {
            None | Some("GD2") => true,
            Some("IMAGEMAGICK") => false,
            Some(other) => return Err(Error::unsure(format!("the image adapter is {other}"))),
        };
        Ok(Self {
            storage,
            uses_gd,
            marks: Mutex::default(),
        })
    }

    /// Reads the header of an original that is wanted in `sizes`.
    pub(super) fn open<'s>(
        &self,
        original: &Stored,
        sizes: impl IntoIterator<Item = &'s Params>,
    ) -> Result<Undecoded<'_>> {
        Ok(Undecoded {
            resizer: self,
            fits: sizes.into_iter().map(Params::fit).collect::<Result<_>>()?,
            original: Original::open(original.open()?)?,
        })
    }

    fn mark(&self, config: &WatermarkConfig) -> Result<Arc<Source>> {
        if !self.uses_gd {
            return Err(Error::unsure("ImageMagick draws watermarks in its own way"));
        }
        let mut marks = lock(&self.marks);
        if let Some(mark) = marks.get(&config.file) {
            return Ok(mark.clone());
        }
        let path = config.path()?;
        let read = || {
            let stored = self.storage.find(&path, Spelling::Exact)?;
            Source::read(stored.context(|| "there is no such file")?.open()?)
        };
        let mark = Arc::new(read().context(|| format!("cannot use the watermark {path}"))?);
        marks.insert(config.file.clone(), mark.clone());
        Ok(mark)
    }
}

impl<'r> Undecoded<'r> {
    /// The bytes to set aside before decoding, until the last size is encoded.
    pub(super) fn memory(&self) -> u64 {
        self.original.memory_for(&self.fits)
    }

    pub(super) fn decode(self) -> Result<Decoded<'r>> {
        Ok(Decoded {
            resizer: self.resizer,
            format: self.original.format(),
            source: self.original.decode(&self.fits)?,
        })
    }
}

impl Decoded<'_> {
    pub(super) fn render(&self, size: &Params) -> Result<Rendition> {
        let mut picture = self.source.render(&size.fit()?)?;
        if let Some(config) = &size.watermark {
            config
                .watermark()?
                .draw(&*self.resizer.mark(config)?, &mut picture)?;
        }
        Ok(Rendition {
            picture,
            format: self.format,
            quality: size.encoder_quality(),
        })
    }
}

/// What an error about `original` starts with.
pub(super) fn cannot_resize(original: &MediaPath) -> String {
    format!("cannot resize {original}")
}
