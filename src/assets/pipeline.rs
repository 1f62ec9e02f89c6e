//! What all the packages of one request, or of one deploy, have in common.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::listing::{self, Listed};
use super::minify::Minification;
use super::shared::Shared;
use super::styles::Sheets;
use super::translation::Phrases;
use crate::error::{ErrorKind, Result};
use crate::shop::{Components, Job, Mode, Rows, Scope, ScopedConfig, Shop, Store, Theme, Themes};

pub(super) const ADMIN_AREA: &str = "adminhtml";

/// One look at a shop. What it has read it does not read again, so it must not be kept.
pub(crate) struct Pipeline<'a> {
    pub(super) shop: &'a Shop,
    pub(super) mode: Mode,
    pub(super) components: Components,
    pub(super) sheets: OnceLock<Arc<Sheets>>,
    /// By area.
    pub(super) phrases: Shared<String, Result<Arc<Phrases>>>,
    themes: Arc<Themes>,
    run_code: Option<&'a str>,
    config: OnceLock<Result<Config>>,
    listings: Shared<PathBuf, Result<Arc<[Listed]>>>,
}

struct Config {
    scoped: ScopedConfig,
    rows: Rows,
}

/// The static files of one theme in one locale, published under `area/Vendor/theme/locale`.
pub(super) struct Package<'a> {
    pub(super) pipeline: &'a Pipeline<'a>,
    /// The theme, then its ancestors.
    pub(super) lineage: Vec<&'a Theme>,
    pub(super) locale: String,
    pub(super) path: String,
    minification: OnceLock<Result<Minification>>,
}

impl<'a> Pipeline<'a> {
    pub(crate) fn new(shop: &'a Shop, mode: Mode) -> Result<Self> {
        Ok(Self {
            shop,
            mode,
            components: shop.components()?,
            sheets: OnceLock::new(),
            phrases: Shared::default(),
            themes: shop.themes()?,
            run_code: None,
            config: OnceLock::new(),
            listings: Shared::default(),
        })
    }

    /// Takes its settings and inline translations from the store or website of `MAGE_RUN_CODE`.
    pub(crate) fn for_run_code(self, run_code: Option<&'a str>) -> Self {
        Self { run_code, ..self }
    }

    /// Reads the config now, with or without the database's part.
    pub(super) fn read_config(&mut self, rows: Rows) -> Result<()> {
        let scoped = self.shop.scoped_config_with(rows)?;
        self.config = Ok(Config { scoped, rows }).into();
        Ok(())
    }

    pub(super) fn themes(&self) -> &Themes {
        &self.themes
    }

    pub(super) fn package(&'a self, theme: &'a Theme, locale: &str) -> Result<Package<'a>> {
        Ok(Package {
            pipeline: self,
            lineage: self.themes.lineage(theme)?,
            locale: locale.into(),
            path: format!("{}/{locale}", theme.full_path()),
            minification: OnceLock::new(),
        })
    }

    /// Read when first needed: an image is served without it, and so without the database.
    pub(super) fn config(&self) -> Result<&ScopedConfig> {
        Ok(&self.config_and_rows()?.scoped)
    }

    pub(super) fn config_if_read(&self) -> Option<&ScopedConfig> {
        Some(&self.config.get()?.as_ref().ok()?.scoped)
    }

    /// The default connection, unless the shop has none or the config was read without it.
    pub(super) fn database(&self) -> Result<Option<Arc<crate::shop::Database>>> {
        match self.config_and_rows()?.rows {
            Rows::Ignored => Ok(None),
            _ => self.shop.database("default"),
        }
    }

    fn config_and_rows(&self) -> Result<&Config> {
        let read = |rows| {
            let scoped = self.shop.scoped_config_with(rows)?;
            Ok(Config { scoped, rows })
        };
        let config = self.config.get_or_init(|| {
            read(Rows::Recent).or_else(|error: crate::Error| {
                if self.shop.settings().text("php").is_some() {
                    // PHP has the config in its cache.
                    return Err(error.with_kind(ErrorKind::Unsure));
                }
                let warning = format!("making static files without the database: {error}");
                self.shop.log_once(log::Level::Warn, &warning);
                read(Rows::Ignored)
            })
        });
        config.as_ref().map_err(Clone::clone)
    }

    /// The store view that Magento would take for the current one.
    pub(super) fn store(&self) -> Result<Option<&Store>> {
        Ok(self.config()?.current_store(self.run_code))
    }

    /// The files below `folder`.
    pub(super) fn listing(&self, folder: &Path) -> Result<Arc<[Listed]>> {
        let list = || listing::files_below(folder).map(Arc::from);
        self.listings.get(folder.to_owned(), list)
    }
}

impl<'a> Package<'a> {
    pub(super) fn theme(&self) -> &'a Theme {
        self.lineage[0]
    }

    pub(super) fn area(&self) -> &'a str {
        &self.theme().area
    }

    pub(super) fn scope(&self) -> Result<Scope<'a>> {
        let store = self.pipeline.store()?.filter(|_| self.area() != ADMIN_AREA);
        Ok(store.map_or(Scope::Default, Scope::Store))
    }

    /// The same package as it would be with minification off.
    pub(super) fn unminified(self) -> Self {
        let minification = Ok(Minification::default()).into();
        Self {
            minification,
            ..self
        }
    }

    pub(super) fn minification(&self) -> Result<&Minification> {
        let read = || match self.pipeline.mode {
            Mode::Developer => Ok(Minification::default()),
            _ => {
                let minification = Minification::new(self.pipeline.config()?, self.scope()?)?;
                if minification.is_on("js") || minification.is_on("css") {
                    self.pipeline.shop.require_native(Job::Minify)?;
                }
                Ok(minification)
            }
        };
        let minification = self.minification.get_or_init(read);
        minification.as_ref().map_err(Clone::clone)
    }
}
