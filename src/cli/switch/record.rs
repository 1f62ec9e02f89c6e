//! All that `enable` has done, or is about to do, for one shop.

use std::fs;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::daemon::Daemon;
use super::options::Choices;
use super::state::State;
use crate::cli::config::plan::{self, Edit, Plan};
use crate::cli::config::{htaccess, install};
use crate::cli::host::{Config, is_same_file};
use crate::error::{Context, Result};
use crate::files::remove_if_there;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Record {
    /// As the web server names it.
    pub(super) root: PathBuf,
    /// The web server's main config file. `None` where `.htaccess` is used.
    pub(super) server: Option<PathBuf>,
    pub(super) choices: Choices,
    pub(super) changes: Vec<Change>,
    pub(super) purge_port: Option<(u16, Change)>,
    /// Whether the operator makes the edits.
    pub(super) is_by_hand: bool,
    /// Whether the probes have passed.
    pub(super) is_checked: bool,
    /// Whether the CGI programs must leave pages uncompressed, for the web server to rewrite.
    #[serde(default)]
    pub(super) rewrites_bodies: bool,
}

/// Parts that need each other. Shops that share an upstream each hold the same change, which stays
/// until the last of them is disabled.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Change {
    pub(super) daemons: Vec<Daemon>,
    pub(super) files: IndexMap<PathBuf, String>,
    pub(super) edits: Vec<Edit>,
}

/// One shop's record, and those of all other shops.
pub(super) struct Records {
    pub(super) own: Option<Record>,
    pub(super) others: Vec<Record>,
}

impl Record {
    /// Each on its own, since one that is damaged must not keep other shops from being disabled.
    pub(super) fn all(state: &State) -> Vec<Result<Self>> {
        let entries = fs::read_dir(&state.folder).into_iter().flatten().flatten();
        let mut paths = Vec::from_iter(entries.map(|entry| entry.path()));
        paths.retain(|path| path.extension().is_some_and(|it| it == "json"));
        paths.sort();
        let read =
            |path: &PathBuf| -> Result<Self> { Ok(serde_json::from_slice(&fs::read(path)?)?) };
        let named = |path| read(path).context(|| format!("cannot read {}", path.display()));
        paths.iter().map(named).collect()
    }

    /// It holds the pool's environment, which may have secrets.
    pub(super) fn save(&self, state: &State) -> Result<()> {
        let text = serde_json::to_string_pretty(self)?;
        install::file(&self.path(state), &text, install::PRIVATE).map(drop)
    }

    pub(super) fn forget(&self, state: &State) -> Result<()> {
        remove_if_there(&self.path(state))
    }

    fn path(&self, state: &State) -> PathBuf {
        state.folder.join(plan::label(&self.root) + ".json")
    }

    pub(super) fn port(&self) -> Option<u16> {
        self.purge_port.as_ref().map(|(port, _)| *port)
    }

    /// Writes the CGI programs and their rules, for a record without a server.
    pub(super) fn install_htaccess(&self) -> Result<()> {
        let settings = self
            .rewrites_bodies
            .then_some(("page_cache_compress", "off"));
        htaccess::install(&self.root.join("pub"), settings.as_slice()).map(drop)
    }

    pub(super) fn daemons(&self) -> impl Iterator<Item = &Daemon> {
        self.changes.iter().flat_map(|change| &change.daemons)
    }

    /// The changes that no other shop needs.
    pub(super) fn exclusive<'a>(&'a self, others: &[Self]) -> Vec<&'a Change> {
        let is_shared = |change| others.iter().any(|other| other.changes.contains(change));
        let own = self.changes.iter().filter(|change| !is_shared(change));
        own.chain(self.purge_port.iter().map(|(_, it)| it))
            .collect()
    }

    /// The shops that `daemon` answers for, of this one and `others`.
    pub(super) fn shops_of(&self, daemon: &Daemon, others: &[Self]) -> Vec<PathBuf> {
        let mut shops = shops_of(daemon, others);
        shops.push(self.root.clone());
        shops.sort();
        shops
    }
}

pub(super) fn shops_of(daemon: &Daemon, records: &[Record]) -> Vec<PathBuf> {
    let users = records
        .iter()
        .filter(|record| record.daemons().any(|it| it.name == daemon.name));
    let mut shops = Vec::from_iter(users.map(|record| record.root.clone()));
    shops.sort();
    shops
}

impl Change {
    pub(super) fn new(plan: &Plan, daemons: Vec<Daemon>) -> Self {
        Self {
            daemons,
            files: plan.files.clone(),
            edits: plan.edits(),
        }
    }

    pub(super) fn is_in(&self, config: &Config) -> bool {
        let is_written = |(path, text): (&PathBuf, &String)| {
            fs::read(path).is_ok_and(|it| it == text.as_bytes())
        };
        self.missing_from(config).is_empty() && self.files.iter().all(is_written)
    }

    /// The edits that stand in no file of `config`.
    pub(super) fn missing_from(&self, config: &Config) -> Vec<&Edit> {
        let is_missing = |edit: &&Edit| !self.theirs(config).any(|text| edit.is_in(text));
        self.edits.iter().filter(is_missing).collect()
    }

    fn theirs<'a>(&self, config: &'a Config) -> impl Iterator<Item = &'a Vec<u8>> {
        let files = config.files.iter().filter(|(path, _)| !self.is_own(path));
        files.map(|(_, text)| text)
    }

    pub(super) fn is_own(&self, path: &Path) -> bool {
        self.files
            .keys()
            .any(|own| own.file_name() == path.file_name())
    }

    /// A file's text as it would be without this change.
    pub(super) fn taken_from(&self, path: &Path, mut text: Vec<u8>) -> Vec<u8> {
        if self.is_own(path) {
            text.clear();
        }
        self.edits.iter().for_each(|edit| edit.undo(&mut text));
        text
    }
}

impl Records {
    pub(super) fn read(state: &State, root: &Path) -> Result<Self> {
        let mut others = Vec::new();
        for record in Record::all(state) {
            match record {
                Ok(record) => others.push(record),
                Err(error) => log::warn!("{error}"),
            }
        }
        let position = others.iter().position(|it| is_same_file(&it.root, root));
        let own = position.map(|position| others.remove(position));
        Ok(Self { own, others })
    }

    /// A file's text as it was before this shop was enabled.
    pub(super) fn original(&self, path: &Path, text: Vec<u8>) -> Vec<u8> {
        let changes = self.own.iter().flat_map(|own| own.exclusive(&self.others));
        changes.fold(text, |text, change| change.taken_from(path, text))
    }
}
