//! What all the packages of one request, or of one deploy, have in common.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::listing::{self, Listed};
use super::shared::Shared;
use super::sheets::Sheets;
use crate::error::{Error, ErrorKind, Result};
use crate::shop::{Boot, Components, Hyva, Mode, Part, Rows, ScopedConfig, Shop, Store, Themes};

pub(super) const FRONTEND_AREA: &str = "frontend";
pub(super) const ADMIN_AREA: &str = "adminhtml";

/// Magento loads an area's `di.xml` for a request, but none for a deploy.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Request,
    Deploy,
}

/// One look at a shop. What it has read it does not read again, so it must not be kept.
pub(crate) struct Pipeline<'a> {
    pub(super) shop: &'a Shop,
    pub(super) mode: Mode,
    pub(super) components: Components,
    pub(super) purpose: Purpose,
    pub(super) hyva: Arc<Hyva>,
    /// The phrases of each area's scripts.
    pub(super) phrases: Shared<String, Result<Arc<BTreeSet<String>>>>,
    sheets: OnceLock<Arc<Sheets>>,
    themes: Arc<Themes>,
    run_code: Option<&'a str>,
    config: OnceLock<Result<Config>>,
    listings: Shared<PathBuf, Result<Arc<[Listed]>>>,
}

struct Config {
    scoped: ScopedConfig,
    rows: Rows,
}

impl<'a> Pipeline<'a> {
    pub(crate) fn new(shop: &'a Shop, mode: Mode) -> Result<Self> {
        Ok(Self {
            shop,
            mode,
            components: shop.components()?,
            purpose: Purpose::Request,
            hyva: shop.hyva(),
            sheets: OnceLock::new(),
            phrases: Shared::default(),
            themes: shop.themes()?,
            run_code: None,
            config: OnceLock::new(),
            listings: Shared::default(),
        })
    }

    pub(super) fn for_deploy(self) -> Self {
        let purpose = Purpose::Deploy;
        Self { purpose, ..self }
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

    /// Why `part` is left to PHP, if it is.
    pub(super) fn doubt(&self, part: Part) -> Option<String> {
        match self.purpose {
            Purpose::Request => self.shop.doubt(part),
            Purpose::Deploy => self.shop.doubt_in_deploy(part),
        }
    }

    /// Unsure if `part` is left to PHP.
    pub(super) fn require(&self, part: Part) -> Result<()> {
        self.doubt(part).map(Error::unsure).map_or(Ok(()), Err)
    }

    /// How PHP is to start when it is asked about the files of `area`.
    pub(super) fn boot(&self, area: &str) -> Boot {
        match (self.purpose, area) {
            (Purpose::Deploy, _) => Boot::Global,
            (Purpose::Request, ADMIN_AREA) => Boot::Area(ADMIN_AREA),
            (Purpose::Request, _) => Boot::Area(FRONTEND_AREA),
        }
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
            read(Rows::Recent).or_else(|error: Error| {
                if self.shop.settings().php.is_some() {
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

    pub(super) fn sheets(&self) -> &Sheets {
        self.sheets.get_or_init(|| Sheets::in_use(self.shop))
    }

    /// The files below `folder`.
    pub(super) fn listing(&self, folder: &Path) -> Result<Arc<[Listed]>> {
        let list = || listing::files_below(folder).map(Arc::from);
        self.listings.get(folder.to_owned(), list)
    }
}
