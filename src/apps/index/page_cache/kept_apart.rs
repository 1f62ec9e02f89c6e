//! The cookies and headers by which visitors' pages are kept apart.
//!
//! `portico cache enable` records them in the database. So a deploy whose `env.php` lacks one does
//! not give a visitor another's page.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::shop::{Settings, Shop};

/// The name under which `portico cache enable` keeps its record in the table `flag`.
pub(crate) const SWITCH_FLAG: &str = "portico_cache";

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct KeptApart {
    pub(super) cookies: BTreeSet<String>,
    /// In lower case.
    pub(super) headers: BTreeSet<String>,
}

impl KeptApart {
    /// Those that give a visitor pages of their own, or none from the cache.
    pub(crate) fn by(settings: &Settings) -> Self {
        let cookies =
            (settings.http_cache_vary_cookies.iter()).chain(&settings.http_cache_pass_cookies);
        let headers =
            (settings.http_cache_vary_headers.iter()).chain(&settings.http_cache_pass_headers);
        Self {
            cookies: cookies.cloned().collect(),
            headers: headers.map(|name| name.to_ascii_lowercase()).collect(),
        }
    }

    pub(super) fn recorded(shop: &Shop) -> Result<Self> {
        #[derive(Deserialize)]
        struct SwitchRecord {
            kept_apart: KeptApart,
        }
        let record = shop.flag(SWITCH_FLAG)?;
        let record = record.and_then(|json| serde_json::from_str::<SwitchRecord>(&json).ok());
        Ok(record.map(|it| it.kept_apart).unwrap_or_default())
    }

    /// Those that `settings` do not name.
    pub(crate) fn lost_from(&self, settings: &Settings) -> Self {
        let present = Self::by(settings);
        Self {
            cookies: &self.cookies - &present.cookies,
            headers: &self.headers - &present.headers,
        }
    }

    /// Each in words, as "the cookie region".
    pub(crate) fn names(&self) -> impl Iterator<Item = String> {
        let cookies = self.cookies.iter().map(|name| format!("the cookie {name}"));
        cookies.chain(self.headers.iter().map(|name| format!("the header {name}")))
    }
}
