//! Makes every missing size of every product image, as `catalog:images:resize` does.

use std::fs;

use rayon::iter::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};

use super::hashing::Hashing;
use super::params::Params;
use super::resizer::{Resizer, cannot_resize};
use super::storage::Spelling;
use super::{Library, MediaPath, magento, originals, sizes};
use crate::error::{Context, Error, ErrorKind, Result};
use crate::imaging::Budget;
use crate::shop::{Part, Shop};

/// Enough for a photograph of 16 megapixels. Larger ones leave some threads idle.
const MEMORY_PER_THREAD: u64 = 256 << 20;

/// The work of one run.
pub(crate) struct Batch<'a> {
    pub(super) library: Library<'a>,
    /// Each size, after its hash.
    pub(super) sizes: Vec<(String, Params)>,
    /// The originals' names, such as `/a/b/abc.jpg`.
    pub(super) names: Vec<Vec<u8>>,
    /// Why PHP was asked for the sizes.
    pub(crate) doubt_of_sizes: Option<String>,
    twins: bool,
}

/// What a run did.
#[derive(Default)]
pub(crate) struct Summary {
    pub(crate) files_made: usize,
    /// Originals of which every size was there already.
    pub(crate) up_to_date: usize,
    /// The originals that Magento was given, each with the reason.
    pub(crate) handed_over: Vec<String>,
    /// One for each original that failed.
    pub(crate) failures: Vec<Error>,
}

/// The files of one size that an original lacks.
struct Missing<'a> {
    size: &'a Params,
    image: Option<MediaPath>,
    twin: Option<MediaPath>,
}

impl<'a> Batch<'a> {
    /// Unsure if all images are in doubt. No entry point has a say, as in Magento's command.
    pub(crate) fn plan(shop: &'a Shop, skip_hidden: bool) -> Result<Self> {
        let mut wholes = [Part::MediaFiles, Part::Resizing].into_iter();
        if let Some(doubt) = wholes.find_map(|part| shop.doubt_in_deploy(part)) {
            return Err(Error::unsure(doubt));
        }
        let library = Library::read(shop)?;
        let doubt_of_sizes = shop.doubt_in_deploy(Part::ImageSizes);
        let sizes = match &doubt_of_sizes {
            Some(doubt) => magento::sizes(shop, &library.config)
                .context(|| doubt)?
                .to_vec(),
            None => {
                let hashing = Hashing::installed(shop)?;
                let sizes = sizes::all(shop, &library.config)?.into_iter();
                Vec::from_iter(sizes.map(|size| (hashing.hash(&size.to_string()), size)))
            }
        };
        if sizes.is_empty() {
            return Err(Error::unsure(
                "no theme in use declares a product image in its etc/view.xml",
            ));
        }
        Ok(Self {
            names: originals::list(shop, skip_hidden)?,
            twins: library.makes_twins()?,
            library,
            sizes,
            doubt_of_sizes,
        })
    }

    pub(crate) fn originals(&self) -> usize {
        self.names.len()
    }

    pub(crate) fn sizes(&self) -> usize {
        self.sizes.len()
    }

    /// Works on the current thread pool, and calls `tick` after each original.
    pub(crate) fn run(&self, tick: impl Fn() + Sync) -> Result<Summary> {
        let resizer = self.library.resizer()?;
        let budget = Budget::new(rayon::current_num_threads() as u64 * MEMORY_PER_THREAD);
        let one = |name: &Vec<u8>| {
            let mut made = 0;
            let result = MediaPath::product(name).and_then(|original| {
                self.resize(&resizer, &budget, &original, &mut made)
                    .context(|| cannot_resize(&original))
            });
            tick();
            (made, result)
        };
        let results: Vec<_> = self.names.par_iter().with_max_len(1).map(one).collect();
        let (mut summary, mut left) = (Summary::default(), Vec::new());
        for (name, (made, result)) in self.names.iter().zip(results) {
            summary.files_made += made;
            match result {
                Ok(()) => summary.up_to_date += usize::from(made == 0),
                Err(why) if why.kind() == ErrorKind::Unsure => left.push((&name[..], why)),
                Err(error) => summary.failures.push(error),
            }
        }
        if !left.is_empty() {
            self.hand_over(left, &mut summary);
        }
        Ok(summary)
    }

    /// Has Magento make the originals that are `left`, each for a reason.
    fn hand_over(&self, left: Vec<(&[u8], Error)>, summary: &mut Summary) {
        let names = Vec::from_iter(left.iter().map(|(name, _)| *name));
        let results = magento::resize(self.library.shop, &names);
        let reasons = left.into_iter().map(|(_, why)| why);
        let results = match results {
            Ok(results) => results,
            Err(error) => {
                log::warn!("cannot leave images to Magento: {error}");
                return summary.failures.extend(reasons);
            }
        };
        for (why, result) in reasons.zip(results) {
            let told = |error| format!("{why}. Magento says: {error}");
            match result {
                Ok(()) => summary.handed_over.push(why.to_string()),
                Err(error) if why.is_lasting() => summary.failures.push(Error::new(told(error))),
                // Nothing is wrong with such a file. An SVG, say, simply has no sizes.
                Err(error) => summary.handed_over.push(told(error)),
            }
        }
    }

    /// Counts the files in `made`. Unsure if Magento may be able to make the rest.
    fn resize(
        &self,
        resizer: &Resizer,
        budget: &Budget,
        original: &MediaPath,
        made: &mut usize,
    ) -> Result<()> {
        let storage = &self.library.storage;
        let stored = storage
            .find(original, Spelling::Exact)?
            .context(|| "there is no such file")?;
        let missing = self.missing(original)?;
        if missing.is_empty() {
            return Ok(());
        }
        if !original.is_stock_image() {
            self.library.shop.require_part(Part::OtherMediaTypes)?;
        }
        let sizes = missing.iter().map(|missing| missing.size);
        let opened = resizer.open(&stored, sizes).map_err(Error::lasting)?;
        let _share = budget.take(opened.memory());
        let decoded = opened.decode().map_err(Error::lasting)?;
        let mut result = Ok(());
        for Missing { size, image, twin } in missing {
            let rendition = match decoded.render(size) {
                Ok(rendition) => rendition,
                // A watermark in doubt spares the sizes that have none.
                Err(error) => {
                    result = Err(error.lasting());
                    continue;
                }
            };
            if let Some(twin) = twin {
                storage.write_to_disk(&twin, &rendition.webp()?)?;
                *made += 1;
            }
            if let Some(image) = image {
                let file = rendition.file()?;
                storage.write_to_disk(&image, &file)?;
                storage.write_to_database(&image, &file)?;
                *made += 1;
            }
        }
        result
    }

    fn missing(&self, original: &MediaPath) -> Result<Vec<Missing<'_>>> {
        let storage = &self.library.storage;
        let modified = |path: &MediaPath| fs::metadata(storage.file(path)).ok()?.modified().ok();
        let mut missing = Vec::new();
        for (hash, size) in &self.sizes {
            let path = original.resized(hash)?;
            let is_there = storage.contains(&path)?;
            // Magento knows nothing of twins, and leaves them behind when an image is replaced.
            let twin = path.twin().filter(|_| self.twins);
            let twin = twin.filter(|twin| !is_there || modified(twin) < modified(original));
            let image = (!is_there).then_some(path);
            if image.is_some() || twin.is_some() {
                missing.push(Missing { size, image, twin });
            }
        }
        Ok(missing)
    }
}
