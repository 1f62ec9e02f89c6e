//! Finds or makes the one media file that a request asks for.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use super::hashing::Hashing;
use super::params::Params;
use super::path::Resized;
use super::resizer::{Rendition, Resizer, cannot_resize};
use super::storage::{Spelling, Storage};
use super::{MediaPath, Stored, magento, sizes};
use crate::error::{Context, Error, Result};
use crate::files::Lock;
use crate::imaging::Budget;
use crate::shop::{Part, Rows, Scope, ScopedConfig, Shop};

/// An image that needs more memory than this takes turns with those of other processes.
const LARGE: u64 = 48 << 20;
/// Longer than any client waits, since going ahead without the lock could exhaust the memory.
const LARGE_TIMEOUT: Duration = Duration::from_secs(600);

/// The memory for images of all requests together, whichever shop they are for.
static BUDGET: LazyLock<Budget> = LazyLock::new(|| Budget::new(cores().max(2) * (64 << 20)));

/// What a path comes to.
pub(crate) enum Lookup {
    Found(Stored),
    /// A product image whose original is missing.
    NoOriginal,
    /// Any other file that is missing, or that visitors may not have.
    Nothing,
}

/// A shop's media, as its config stands at the start of a request.
pub(crate) struct Library<'a> {
    pub(super) shop: &'a Shop,
    pub(super) config: ScopedConfig,
    pub(super) storage: Storage<'a>,
}

impl<'a> Library<'a> {
    /// Unsure if the shop's media is left to PHP.
    pub(crate) fn open(shop: &'a Shop) -> Result<Self> {
        shop.require_part(Part::MediaFiles)?;
        Self::read(shop)
    }

    /// The same, whatever the shop's extensions do.
    pub(super) fn read(shop: &'a Shop) -> Result<Self> {
        Storage::require_local(shop)?;
        let started = Instant::now();
        let config = shop.scoped_config()?;
        let storage = Storage::new(shop, &config, started)?;
        Ok(Self {
            shop,
            config,
            storage,
        })
    }

    pub(crate) fn config(&self) -> &ScopedConfig {
        &self.config
    }

    /// Unsure of a resized image whose hash no theme or store explains.
    pub(crate) fn look_up(&self, path: &MediaPath) -> Result<Lookup> {
        if !path.is_stock_image() {
            self.shop.require_part(Part::OtherMediaTypes)?;
        }
        if !self.allows(path) {
            return Ok(Lookup::Nothing);
        }
        let found = match path.as_resized().filter(|_| self.hashes_sizes()) {
            Some(resized) => self.resized(path, &resized)?,
            None => self.storage.find(path, Spelling::Loose)?,
        };
        Ok(match found {
            Some(stored) => Lookup::Found(stored),
            None if path.is_product_image() || path.as_resized().is_some() => Lookup::NoOriginal,
            None => Lookup::Nothing,
        })
    }

    /// The placeholder that the admin has uploaded for a store, if there is one.
    pub(crate) fn configured_placeholder(&self, scope: Scope) -> Result<Option<Stored>> {
        match self
            .config
            .get(scope, "catalog/placeholder/image_placeholder")
        {
            None | Some("") => Ok(None),
            Some(name) => {
                let path = MediaPath::product(format!("placeholder/{name}"))?;
                self.storage.find(&path, Spelling::Exact)
            }
        }
    }

    /// Whether the setting asks for a WebP beside each resized image.
    pub(super) fn makes_twins(&self) -> Result<bool> {
        self.shop.settings().media_webp.get()
    }

    pub(super) fn resizer(&self) -> Result<Resizer<'_>> {
        Resizer::new(&self.config, &self.storage)
    }

    /// In the shop's other URL format a size is a query, which is for a CDN to obey and for
    /// Magento to ignore.
    fn hashes_sizes(&self) -> bool {
        let format = self
            .config
            .get(Scope::Default, "web/url/catalog_media_url_format");
        matches!(format, None | Some("hash"))
    }

    fn allows(&self, path: &MediaPath) -> bool {
        let list = "system/media_storage_configuration/allowed_resources";
        let mut prefixes = self.config.children(Scope::Default, list).into_values();
        prefixes.any(|prefix| !prefix.is_empty() && path.starts_with(prefix))
    }

    fn resized(&self, path: &MediaPath, resized: &Resized) -> Result<Option<Stored>> {
        // While the database is away, an original on disk is enough.
        let stored = self.storage.find(path, Spelling::Exact);
        let database_is_up = stored.is_ok();
        if let Ok(Some(stored)) = stored {
            return Ok(Some(stored));
        }
        self.shop.require_part(Part::Resizing)?;
        let resizer = self.resizer()?;
        let size = self.size(resized.hash)?;
        let original = |path| match database_is_up {
            true => self.storage.find(path, Spelling::Exact),
            false => self.storage.on_disk(path),
        };
        let twins = self.makes_twins()?;
        let order = |path, original| Order {
            path,
            original,
            size: &size,
            database_is_up,
        };
        let made = if let Some(original) = original(&resized.original)? {
            let twin = path.twin().filter(|_| twins);
            self.make_image(&resizer, &order(path, original), twin)
        } else if let Some(image) = resized.original.twin_of().filter(|_| twins)
            && let Some(original) = self.storage.find(&image, Spelling::Exact)?
        {
            self.make_twin(&resizer, &order(path, original))
        } else {
            return stored;
        };
        made.map(Some).context(|| cannot_resize(&resized.original))
    }

    /// The size that `hash` stands for. A plugin changes a size before it is hashed, so a hash
    /// that we know keeps its meaning.
    fn size(&self, hash: &[u8]) -> Result<Params> {
        let hashings = Hashing::all(self.shop)?;
        let explain = |config: &ScopedConfig| -> Result<Option<Params>> {
            Ok(sizes::all(self.shop, config)?.into_iter().find(|size| {
                let description = size.to_string();
                hashings
                    .iter()
                    .any(|hashing| hashing.hash(&description).as_bytes() == hash)
            }))
        };
        let size = match explain(&self.config)? {
            // The admin may have changed a watermark within the last second.
            None => explain(&self.shop.scoped_config_with(Rows::Fresh)?)?,
            size => size,
        };
        let size = match size {
            None if self.shop.doubt(Part::ImageSizes).is_some() => {
                let sizes = magento::sizes(self.shop, &self.config)?;
                let found = sizes.iter().find(|(own, _)| own.as_bytes() == hash);
                found.map(|(_, size)| size.clone())
            }
            size => size,
        };
        size.ok_or_else(|| Error::unsure("no theme or store in use has an image size of that hash"))
    }

    fn make_image(
        &self,
        resizer: &Resizer,
        order: &Order,
        twin: Option<MediaPath>,
    ) -> Result<Stored> {
        let _lock = self.storage.lock("resize", order.path);
        if let Some(made_meanwhile) = self.storage.on_disk(order.path)? {
            return Ok(made_meanwhile);
        }
        let file = self.render(resizer, order, |rendition| {
            // The twin goes first, so that an old one is never offered in place of the new image.
            if let Some(twin) = twin {
                let webp = rendition.webp();
                self.warn_if_failed(webp.and_then(|webp| self.storage.write_to_disk(&twin, &webp)));
            }
            rendition.file()
        })?;
        if order.database_is_up {
            self.warn_if_failed(self.storage.write_to_database(order.path, &file));
        }
        Ok(self.storage.keep(order.path, file))
    }

    fn make_twin(&self, resizer: &Resizer, order: &Order) -> Result<Stored> {
        let _lock = self.storage.lock("resize", order.path);
        if let Some(made_meanwhile) = self.storage.on_disk(order.path)? {
            return Ok(made_meanwhile);
        }
        Ok(self
            .storage
            .keep(order.path, self.render(resizer, order, Rendition::webp)?))
    }

    /// Waits until there is memory for the original, and frees it once `encode` is done.
    fn render(
        &self,
        resizer: &Resizer,
        order: &Order,
        encode: impl FnOnce(&Rendition) -> Result<Vec<u8>>,
    ) -> Result<Vec<u8>> {
        let original = resizer.open(&order.original, [order.size])?;
        let memory = original.memory();
        // A budget binds one process only, and under CGI each request is a process.
        let _lane = (memory > LARGE).then(|| self.lane_for_large_image());
        let _share = BUDGET.take(memory);
        log::debug!("making {}", order.path);
        encode(&original.decode()?.render(order.size)?)
    }

    /// A free one, or else a wait for any one.
    fn lane_for_large_image(&self) -> Lock {
        let (file, lanes) = (self.shop.lock_file(), 0..cores().div_ceil(2));
        let job = |lane| ("large image", lane);
        let free = (lanes.clone()).find_map(|lane| Lock::try_take(&file, job(lane)).ok());
        free.unwrap_or_else(|| Lock::take(&file, job(fastrand::u64(lanes)), LARGE_TIMEOUT))
    }

    fn warn_if_failed(&self, result: Result<()>) {
        if let Err(error) = result {
            self.shop.log_once(log::Level::Warn, &error.to_string());
        }
    }
}

fn cores() -> u64 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get() as u64)
}

/// One file to make.
struct Order<'a> {
    path: &'a MediaPath,
    original: Stored,
    size: &'a Params,
    database_is_up: bool,
}
