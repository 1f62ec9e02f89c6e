//! What the parts of a running deploy share.

use std::path::Path;
use std::time::Instant;

use indicatif::ProgressBar;
use rayon::prelude::*;

use super::folder::Folder;
use super::integrity::Integrity;
use super::options::Options;
use crate::error::{Error, Result};
use crate::shop::{Dir, Mode, Shop};

pub(super) struct Run<'a> {
    pub(super) shop: &'a Shop,
    /// `None` if only Magento can read it.
    pub(super) mode: Option<Mode>,
    pub(super) options: &'a Options,
    pub(super) progress: &'a ProgressBar,
    pub(super) version: String,
    /// `None` if the shop's pages state no hashes of their scripts.
    pub(super) integrity: Option<Integrity>,
}

impl Run<'_> {
    pub(super) fn out(&self) -> &Path {
        self.options.out(self.shop)
    }

    /// The folder of the package at `area/Vendor/theme/locale`.
    pub(super) fn package_folder(&self, path: &str) -> Result<Folder> {
        Folder::of_package(self.shop, self.out(), path, self.integrity.is_some())
    }

    pub(super) fn template_folder(&self) -> Result<Folder> {
        let live = self.shop.dir(Dir::ViewPreprocessed);
        Folder::at(self.shop, "minified templates", live)
    }

    /// Runs `work` on every item, on all threads, within the time limit.
    pub(super) fn for_each<'i, T: Sync>(
        &self,
        items: &'i [T],
        work: impl Fn(&'i T) -> Result<()> + Sync,
    ) -> Result<()> {
        let started = Instant::now();
        self.progress.inc_length(items.len() as u64);
        items.par_iter().try_for_each(|item| {
            if started.elapsed() >= self.options.time_limit {
                return Err(Error::new(
                    "the deploy took longer than --max-execution-time",
                ));
            }
            work(item).inspect(|()| self.progress.inc(1))
        })
    }
}
