//! Which of our jobs are left to PHP on this shop.

use super::Shop;
use crate::error::{Error, Result};

/// A thing that Portico does natively unless it has a reason not to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Job {
    StaticFiles,
    Media,
    Images,
    PageCache,
    Maintenance,
}

impl Job {
    /// As settings and `doctor` spell it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::StaticFiles => "static",
            Self::Media => "media",
            Self::Images => "images",
            Self::PageCache => "page_cache",
            Self::Maintenance => "maintenance",
        }
    }
}

impl Shop {
    /// Why `job` is left to PHP, if it is.
    pub(crate) fn steps_aside(&self, job: Job) -> Option<String> {
        let listed = self
            .settings()
            .list("php_jobs")
            .any(|name| name == job.name());
        listed.then(|| "the setting `php_jobs` says so".into())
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
}
