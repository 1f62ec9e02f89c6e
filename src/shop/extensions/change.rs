//! One way in which a shop does a job otherwise than stock Magento.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::part::Part;
use crate::shop::{Job, Settings};

/// What the record of trust says about a change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Trust {
    None,
    Earned,
    /// It was earned by other code.
    Lapsed,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Change {
    pub(crate) part: Part,
    /// A module's name, or a file's path below the root.
    pub(crate) author: String,
    /// What follows the author in a sentence.
    pub(super) deed: String,
    /// Whether only a request meets it, and no deploy.
    pub(crate) is_on_demand: bool,
    /// The class of the plugin, the preference or the observer.
    pub(super) class: Option<String>,
    /// The digests of that class and of those that it uses, which may be in other modules.
    pub(super) code: Vec<String>,
    pub(crate) trust: Trust,
    /// Whether we know this very code, and do the same ourselves.
    pub(crate) is_imitated: bool,
}

impl Change {
    pub(super) fn new(part: Part, author: &str, deed: String) -> Self {
        Self {
            part,
            author: author.into(),
            deed,
            is_on_demand: false,
            class: None,
            code: Vec::new(),
            trust: Trust::None,
            is_imitated: false,
        }
    }

    /// Whether the operator has said that it makes no difference.
    pub(crate) fn is_overruled(&self, settings: &Settings) -> bool {
        let covers = |item: &String| match item.split_once(':') {
            Some((author, job)) => {
                author == self.author && Job::named(job) == Some(self.part.job())
            }
            None => *item == self.author,
        };
        settings.native_jobs.contains(&self.part.job())
            || settings.trusted_extensions.iter().any(covers)
    }

    /// Whether it puts its part in doubt.
    pub(crate) fn is_in_force(&self, settings: &Settings) -> bool {
        !self.is_imitated && self.trust != Trust::Earned && !self.is_overruled(settings)
    }
}

impl fmt::Display for Change {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.author, self.deed)
    }
}
