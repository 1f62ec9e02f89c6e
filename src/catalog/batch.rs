//! Makes every missing size of every product image, as `catalog:images:resize` does.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use rayon::iter::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};

use super::hashing::Hashing;
use super::params::Params;
use super::path::PRODUCTS;
use super::resizer::{Resizer, cannot_resize};
use super::storage::Spelling;
use super::{Library, MediaPath, sizes};
use crate::error::{Context, Error, Result};
use crate::imaging::Budget;
use crate::shop::{Database, Dir, Shop};

/// Folders among the product images that hold something else.
const OTHER_FOLDERS: [&str; 3] = ["cache", "placeholder", "watermark"];

/// Enough for a photograph of 16 megapixels. Larger ones leave some threads idle.
const MEMORY_PER_THREAD: u64 = 256 << 20;

/// The work of one run.
pub(crate) struct Batch<'a> {
    pub(super) library: Library<'a>,
    /// Each size, after its hash.
    pub(super) sizes: Vec<(String, Params)>,
    /// The originals' names, such as `/a/b/abc.jpg`.
    pub(super) names: Vec<Vec<u8>>,
    twins: bool,
}

/// What a run did.
#[derive(Default)]
pub(crate) struct Summary {
    pub(crate) files_made: usize,
    /// Originals of which every size was there already.
    pub(crate) up_to_date: usize,
    /// One for each original that failed, in the order of their names.
    pub(crate) failures: Vec<Error>,
}

/// The files of one size that an original lacks.
struct Missing<'a> {
    size: &'a Params,
    image: Option<MediaPath>,
    twin: Option<MediaPath>,
}

impl<'a> Batch<'a> {
    /// Lists the images in the products' galleries, or without a database those on disk.
    pub(crate) fn plan(shop: &'a Shop, skip_hidden: bool) -> Result<Self> {
        let library = Library::open(shop)?;
        let hashing = Hashing::installed(shop)?;
        let sizes = sizes::all(shop, &library.config)?.into_iter();
        let sizes = Vec::from_iter(sizes.map(|size| (hashing.hash(&size.to_string()), size)));
        if sizes.is_empty() {
            return Err(Error::new(
                "no theme in use declares a product image in its etc/view.xml",
            ));
        }
        let names = match shop.database("default")? {
            Some(database) => in_galleries(&database, skip_hidden)?,
            None => None,
        };
        let names = names
            .map_or_else(|| on_disk(shop), Ok)?
            .into_iter()
            .collect();
        let twins = library.makes_twins()?;
        Ok(Self {
            library,
            sizes,
            names,
            twins,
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
            let made = MediaPath::product(name).and_then(|original| {
                self.resize(&resizer, &budget, &original)
                    .context(|| cannot_resize(&original))
            });
            tick();
            made
        };
        let results: Vec<_> = self.names.par_iter().with_max_len(1).map(one).collect();
        let mut summary = Summary::default();
        for result in results {
            match result {
                Ok(0) => summary.up_to_date += 1,
                Ok(files) => summary.files_made += files,
                Err(error) => summary.failures.push(error),
            }
        }
        Ok(summary)
    }

    /// Gives the number of files made.
    fn resize(&self, resizer: &Resizer, budget: &Budget, original: &MediaPath) -> Result<usize> {
        let storage = &self.library.storage;
        let stored = storage
            .find(original, Spelling::Exact)?
            .context(|| "there is no such file")?;
        let missing = self.missing(original)?;
        if missing.is_empty() {
            return Ok(0);
        }
        let opened = resizer.open(&stored, missing.iter().map(|missing| missing.size))?;
        let _share = budget.take(opened.memory());
        let decoded = opened.decode()?;
        let mut made = 0;
        for Missing { size, image, twin } in missing {
            let rendition = decoded.render(size)?;
            if let Some(twin) = twin {
                storage.write_to_disk(&twin, &rendition.webp()?)?;
                made += 1;
            }
            if let Some(image) = image {
                let file = rendition.file()?;
                storage.write_to_disk(&image, &file)?;
                storage.write_to_database(&image, &file)?;
                made += 1;
            }
        }
        Ok(made)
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

/// `None` if the database has no galleries.
fn in_galleries(database: &Database, skip_hidden: bool) -> Result<Option<BTreeSet<Vec<u8>>>> {
    let gallery = database.table("catalog_product_entity_media_gallery");
    let uses = database.table("catalog_product_entity_media_gallery_value");
    let mut sql = format!("SELECT value FROM {gallery} WHERE disabled = 0");
    if skip_hidden {
        sql += &format!(" AND value_id IN (SELECT value_id FROM {uses} WHERE disabled = 0)");
    }
    let rows = database.query_if_table_exists(&sql, &[])?;
    Ok(rows.map(|rows| {
        rows.into_iter()
            .filter_map(|mut row| row.take("value"))
            .collect()
    }))
}

fn on_disk(shop: &Shop) -> Result<BTreeSet<Vec<u8>>> {
    let folder = shop.dir(Dir::Media).join(PRODUCTS);
    let holds_products = |entry: &walkdir::DirEntry| {
        entry.depth() != 1
            || !OTHER_FOLDERS
                .iter()
                .any(|other| entry.file_name() == *other)
    };
    let mut names = BTreeSet::new();
    let walk = walkdir::WalkDir::new(&folder).follow_links(true);
    for entry in walk.into_iter().filter_entry(holds_products) {
        let entry = entry.context(|| "cannot list the product images")?;
        let name = entry.path().strip_prefix(&folder)?.as_os_str().as_bytes();
        let is_image = MediaPath::product(name).is_ok_and(|path| path.is_product_image());
        if is_image && entry.file_type().is_file() {
            names.insert(name.to_vec());
        }
    }
    Ok(names)
}
