//! A few of a shop's resized images, for comparing what we make with what its PHP makes.

use std::io::Cursor;
use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

use super::params::Params;
use super::storage::Spelling;
use super::{Batch, Library, MediaPath, Stored};
use crate::error::{Context, Error, Result};
use crate::imaging::{Fit, Original};
use crate::shop::Part;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_');

/// One size of one product image.
pub(crate) struct Sample<'a> {
    batch: &'a Batch<'a>,
    path: MediaPath,
    original: Stored,
    size: &'a Params,
}

impl Batch<'_> {
    /// The hash of each size.
    pub(crate) fn hashes(&self) -> impl Iterator<Item = &str> {
        self.sizes.iter().map(|(hash, _)| hash.as_str())
    }

    /// Up to `count` samples, spread over the originals and the sizes.
    pub(crate) fn samples(&self, count: usize) -> Result<Vec<Sample<'_>>> {
        let names = self
            .names
            .iter()
            .step_by((self.names.len() / count.max(1)).max(1));
        let mut samples = Vec::new();
        for (name, (hash, size)) in names.zip(self.sizes.iter().cycle()).take(count) {
            let Ok(path) = MediaPath::product(name) else {
                continue;
            };
            if let Some(original) = self.library.storage.find(&path, Spelling::Exact)? {
                samples.push(Sample {
                    batch: self,
                    path: path.resized(hash)?,
                    original,
                    size,
                });
            }
        }
        Ok(samples)
    }
}

impl Library<'_> {
    /// Fails with the reason if product images are left to PHP.
    pub(crate) fn check_resizing(&self) -> Result<()> {
        self.shop.require_part(Part::Resizing)?;
        self.resizer().map(drop)
    }
}

impl Sample<'_> {
    /// The file that it is made from, unless only the database has it.
    pub(crate) fn original_file(&self) -> Option<&Path> {
        match &self.original {
            Stored::OnDisk(path) => Some(path),
            _ => None,
        }
    }

    /// Such as `/media/catalog/product/cache/HASH/a/b/abc.jpg`.
    pub(crate) fn url_path(&self) -> String {
        format!("/media/{}", percent_encode(self.path.as_bytes(), ESCAPED))
    }

    /// The file as we make it. Nothing is stored.
    pub(crate) fn make(&self) -> Result<Vec<u8>> {
        let resizer = self.batch.library.resizer()?;
        resizer
            .open(&self.original, [self.size])?
            .decode()?
            .render(self.size)?
            .file()
    }

    /// The peak signal-to-noise ratio of two files in decibels. An error says how they differ in
    /// format or in size.
    pub(crate) fn likeness(ours: &[u8], theirs: &[u8]) -> Result<f64> {
        let read = |file: &[u8]| -> Result<_> {
            let original = Original::open(Cursor::new(file.to_vec()))?;
            let format = original.format();
            Ok((
                format,
                original
                    .decode(&[Fit::UNCHANGED])?
                    .render(&Fit::UNCHANGED)?,
            ))
        };
        let (format, ours) = read(ours)?;
        let (their_format, theirs) = read(theirs).context(|| "cannot read PHP's image")?;
        ours.psnr(&theirs)
            .filter(|_| format == their_format)
            .ok_or_else(|| {
                Error::new(format!(
                    "ours is {} of {}, and PHP's is {} of {}",
                    format.media_type(),
                    ours.size(),
                    their_format.media_type(),
                    theirs.size(),
                ))
            })
    }
}
