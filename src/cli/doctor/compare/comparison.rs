//! What the trials of one run share.

use indicatif::ProgressBar;

use super::scratch::Scratch;
use crate::cli::doctor::trial::{Kind, Trial};
use crate::error::Result;
use crate::gateway::Backend;
use crate::shop::Shop;

/// One run of the comparison.
pub(super) struct Comparison<'a> {
    pub(super) shop: &'a Shop,
    pub(super) php: &'a Backend,
    /// How many of each kind.
    pub(super) count: usize,
    pub(super) progress: ProgressBar,
    pub(super) scratch: Result<Scratch<'a>>,
}

impl Comparison<'_> {
    pub(super) fn scratch(&self) -> Result<&Scratch<'_>> {
        self.scratch.as_ref().map_err(Clone::clone)
    }

    /// Runs one trial. What cannot be asked of either side is skipped, with the reason.
    pub(super) fn attempt(
        &self,
        kind: Kind,
        name: &str,
        trial: impl FnOnce(Trial) -> Result<Trial>,
    ) -> Trial {
        self.progress.set_message(format!("comparing {name}"));
        trial(Trial::new(kind, name)).unwrap_or_else(|error| Trial::skipped(kind, name, error))
    }
}
