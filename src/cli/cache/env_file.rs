//! Edits `env.php`, and keeps in the same file how to undo that.
//!
//! So an edit and its record are one write, and the record follows `env.php` from release to release.

use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::cli::config::install;
use crate::error::{Context, Result};
use crate::php::{ArrayFile, quoted};
use crate::shop::{Dir, Shop};

const RECORD: &str = "portico_cache_undo";

/// How things were before `cache enable`.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Record {
    entries: Vec<Earlier>,
    /// Where Magento was told to use an outside cache, if it had to be told.
    pub(super) application: Option<Application>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Application {
    /// In `core_config_data`, whose row had this value, if there was one.
    Row(Option<String>),
    /// In `env.php`, since a config file had locked the setting.
    Locked,
}

#[derive(Serialize, Deserialize)]
struct Earlier {
    path: String,
    /// Its PHP code, unless it was not there.
    code: Option<String>,
    /// How many keys of the path were there.
    depth: usize,
}

pub(super) struct EnvFile {
    path: PathBuf,
    text: Vec<u8>,
    pub(super) record: Record,
}

impl EnvFile {
    /// Whether `cache enable` has left anything to undo.
    pub(super) fn has_record(shop: &Shop) -> bool {
        shop.config()
            .is_ok_and(|config| config.at(RECORD).is_some())
    }

    pub(super) fn of(shop: &Shop) -> Result<Self> {
        let path = shop.dir(Dir::Etc).join("env.php");
        let text = fs::read(&path).context(|| format!("cannot read {}", path.display()))?;
        let written = shop.config()?.text_at(RECORD);
        let record = written.map(|json| serde_json::from_str(&json)).transpose();
        let record = record.context(|| format!("`{RECORD}` in {} is damaged", path.display()))?;
        Ok(Self {
            path,
            text,
            record: record.unwrap_or_default(),
        })
    }

    /// The PHP code at a path such as `portico/http_cache`.
    pub(super) fn code_at(&self, path: &str) -> Result<Option<String>> {
        let code = self.array()?.code_at(&keys(path));
        Ok(code.map(str::from_utf8).transpose()?.map(String::from))
    }

    pub(super) fn set(&mut self, path: &str, code: &str) -> Result<()> {
        if !self.record.entries.iter().any(|entry| entry.path == path) {
            let earlier = Earlier {
                path: path.into(),
                code: self.code_at(path)?,
                depth: self.array()?.depth_of(&keys(path)),
            };
            self.record.entries.push(earlier);
        }
        self.put(path, code)
    }

    /// Puts back what stood at `path` before it was first set.
    pub(super) fn restore(&mut self, path: &str) -> Result<()> {
        let entries = &mut self.record.entries;
        let Some(earlier) = entries.extract_if(.., |entry| entry.path == path).next() else {
            return Ok(());
        };
        if let Some(code) = &earlier.code {
            return self.put(path, code);
        }
        let keys = keys(path);
        self.text = self.array()?.without(&keys);
        // An array that was made for it stays if the operator has put something there since.
        for length in (earlier.depth + 1..keys.len()).rev() {
            if self.array()?.is_empty_at(&keys[..length]) {
                self.text = self.array()?.without(&keys[..length]);
            }
        }
        Ok(())
    }

    pub(super) fn restore_all(&mut self) -> Result<()> {
        while let Some(last) = self.record.entries.last() {
            self.restore(&last.path.clone())?;
        }
        Ok(())
    }

    pub(super) fn save(mut self) -> Result<()> {
        match self.record.entries.is_empty() && self.record.application.is_none() {
            true => self.text = self.array()?.without(&[RECORD]),
            false => self.put(RECORD, &quoted(&serde_json::to_string(&self.record)?))?,
        }
        install::edit(&self.path, &self.text).map(drop)
    }

    fn put(&mut self, path: &str, code: &str) -> Result<()> {
        let edited = self.array()?.with(&keys(path), code.as_bytes());
        self.text = edited.context(|| self.refusal(&format!("the array around `{path}`")))?;
        Ok(())
    }

    fn array(&self) -> Result<ArrayFile<'_>> {
        ArrayFile::read(&self.text).context(|| self.refusal("its array"))
    }

    fn refusal(&self, what: &str) -> String {
        format!(
            "cannot edit {}, since code makes {what}. The manual's page on the page cache has the \
             settings to write by hand",
            self.path.display()
        )
    }
}

fn keys(path: &str) -> Vec<&str> {
    path.split('/').collect()
}
