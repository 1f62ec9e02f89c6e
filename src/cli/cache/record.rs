//! What `cache enable` has changed, and how the shop was before.
//!
//! It is kept in the shop's database, beside Magento's setting for the page cache. So it outlasts
//! a release and an `env.php`, and every node sees it.

use serde::{Deserialize, Serialize};

use super::env_file::{Edit, EnvFile, SWITCH};
use super::magento::VARNISH;
use crate::apps::index::page_cache::{self, KeptApart, SWITCH_FLAG};
use crate::cli::node::Nodes;
use crate::error::{Context, Result};
use crate::shop::Shop;

/// The key of `env.php` under which an earlier release kept the record.
pub(super) const OLD_KEY: &str = "portico_cache_undo";

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct SwitchRecord {
    /// After `cache disable` the record stays, since a deploy may bring the settings back.
    pub(super) is_on: bool,
    /// Magento's kind of page cache, unless that is unknown.
    pub(super) earlier_application: Option<String>,
    /// The value of its row in `core_config_data`, if there was one.
    pub(super) earlier_row: Option<String>,
    /// The Varnish servers that were taken out of `http_cache_hosts`.
    pub(super) varnish: Nodes,
    pub(super) edits: Vec<Edit>,
    pub(super) purge_port: Option<u16>,
    /// Whether a command is under way, or was killed.
    pub(super) is_unfinished: bool,
    pub(super) kept_apart: KeptApart,
    /// What hits were known to skip at the switch. `None` if nobody looked.
    pub(super) accepted: Option<Vec<String>>,
}

#[derive(Deserialize)]
struct OldRecord {
    entries: Vec<Edit>,
    /// `None` if Magento was set to Varnish already.
    application: Option<OldApplication>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum OldApplication {
    Row(Option<String>),
    Locked,
}

impl SwitchRecord {
    /// A damaged record counts as none, since the cache can be disabled without one.
    pub(super) fn read(shop: &Shop) -> Result<Option<Self>> {
        let stored = shop.flag(SWITCH_FLAG)?;
        let stored = stored.and_then(|json| serde_json::from_str::<Self>(&json).ok());
        if stored.as_ref().is_some_and(|record| record.is_on) {
            return Ok(stored);
        }
        let old = shop.config()?.text_at(OLD_KEY);
        let old = old.and_then(|json| serde_json::from_str::<OldRecord>(&json).ok());
        Ok(old.map(Self::from).or(stored))
    }

    /// Marks a switch in either direction as under way, so that a killed run is taken up again.
    pub(super) fn begin(&mut self, env: &EnvFile) {
        if !self.is_on || env.code_at(SWITCH).is_none() {
            // They were edits of another `env.php`.
            self.edits.clear();
        }
        (self.is_on, self.is_unfinished) = (true, true);
    }

    pub(super) fn save(&self, shop: &Shop) -> Result<()> {
        let saved = shop.set_flag(SWITCH_FLAG, Some(&serde_json::to_string(self)?));
        saved.context(|| "cannot save the record of the switch")
    }

    /// The code that hits skip and that has come since the switch, each with its cure.
    pub(super) fn new_warnings(&self, shop: &Shop) -> Vec<(String, String)> {
        let Some(accepted) = &self.accepted else {
            return Vec::new();
        };
        let mut warnings = page_cache::warnings(shop);
        warnings.retain(|(what, _)| !accepted.contains(what));
        warnings
    }
}

impl From<OldRecord> for SwitchRecord {
    fn from(old: OldRecord) -> Self {
        let (earlier_application, earlier_row) = match old.application {
            None => (Some(VARNISH.into()), Some(VARNISH.into())),
            Some(OldApplication::Row(row)) => (row.clone(), row),
            Some(OldApplication::Locked) => (None, None),
        };
        Self {
            is_on: true,
            earlier_application,
            earlier_row,
            edits: old.entries,
            ..Self::default()
        }
    }
}
