//! Which of our jobs are left to PHP on this shop.
//!
//! Portico does what stock Magento does, so a job that third-party code takes part in is PHP's.
//! `wiring` reads how that code is hooked in, `rules` knows which of Magento's classes each job
//! stands in for, and `scripts` notices an edited entry point. The settings have the last word.

mod job;
mod plugin_class;
mod rules;
mod scripts;
mod wiring;

#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(crate) use job::Job;

use super::{Settings, Shop};
use crate::error::{Error, Result};
use crate::files::Watch;
use crate::sync::Recent;

/// One way in which a shop does a job otherwise than stock Magento.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Change {
    pub(crate) job: Job,
    /// A module's name, or a file's path below the root.
    pub(crate) author: String,
    /// What follows the author in a sentence.
    deed: String,
}

impl Change {
    /// Whether the operator has said that it makes no difference.
    pub(crate) fn is_overruled(&self, settings: &Settings) -> bool {
        let is_job = |name| Job::named(name) == Some(self.job);
        let covers = |item| match str::split_once(item, ':') {
            Some((author, job)) => author == self.author && is_job(job),
            None => item == self.author,
        };
        settings.list("native_jobs").any(is_job) || settings.list("trusted_extensions").any(covers)
    }
}

impl fmt::Display for Change {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.author, self.deed)
    }
}

/// For each of [`Job::ALL`], why it is left to PHP.
struct Reasons([Option<String>; Job::ALL.len()]);

impl Shop {
    /// Why `job` is left to PHP, if it is.
    pub(crate) fn steps_aside(&self, job: Job) -> Option<String> {
        let decide = |_| {
            let changes = self.changes();
            let reasons = Job::ALL.map(|job| reason(job, &changes, self.settings()));
            Ok(Arc::new(Reasons(reasons)))
        };
        let reasons = self.state::<Recent<Reasons>>().get(decide).ok()?;
        reasons.0[job as usize].clone()
    }

    /// Fails as unsure, and so hands the request to PHP, if `job` is left to PHP.
    pub(crate) fn require_native(&self, job: Job) -> Result<()> {
        match self.steps_aside(job) {
            Some(reason) => Err(Error::unsure(format!(
                "the job `{}` is left to PHP: {reason}",
                job.name()
            ))),
            None => Ok(()),
        }
    }

    /// All that this shop's own code changes about our jobs, whatever the settings say.
    pub(crate) fn changes(&self) -> Result<Arc<Vec<Change>>> {
        let components = self.components()?;
        let find = |watch: &mut Watch| {
            let mut changes = wiring::changes(self, &components, watch)?;
            changes.extend(scripts::changes(self, watch)?);
            Ok(changes)
        };
        let folders = [super::Dir::Etc, super::Dir::Pub].map(|dir| self.dir(dir));
        self.config_memo("extensions", (components.fingerprint(), folders), find)
    }
}

fn reason(job: Job, changes: &Result<Arc<Vec<Change>>>, settings: &Settings) -> Option<String> {
    let lists = |setting| {
        settings
            .list(setting)
            .any(|name| Job::named(name) == Some(job))
    };
    if lists("php_jobs") {
        return Some("the setting `php_jobs` says so".into());
    }
    match changes {
        Ok(changes) => changes
            .iter()
            .find(|change| change.job == job && !change.is_overruled(settings))
            .map(Change::to_string),
        // In the middle of a deploy PHP cannot run either, and the maintenance page must show.
        Err(_) if job == Job::Maintenance || lists("native_jobs") => None,
        Err(error) => Some(format!("its extensions cannot be read: {error}")),
    }
}
