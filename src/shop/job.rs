//! The jobs that can be left to PHP one by one.

use serde::{Deserialize, Serialize};

/// A thing that Portico does natively unless it has a reason not to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Job {
    StaticFiles,
    /// Static files, where minification is switched on.
    Minify,
    /// What `portico static deploy` does beyond making static files.
    Deploy,
    Media,
    Images,
    PageCache,
    Maintenance,
}

impl Job {
    /// In the order of declaration.
    pub(crate) const ALL: [Self; 7] = [
        Self::StaticFiles,
        Self::Minify,
        Self::Deploy,
        Self::Media,
        Self::Images,
        Self::PageCache,
        Self::Maintenance,
    ];

    /// As settings and `doctor` spell it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::StaticFiles => "static",
            Self::Minify => "minify",
            Self::Deploy => "deploy",
            Self::Media => "media",
            Self::Images => "images",
            Self::PageCache => "page_cache",
            Self::Maintenance => "maintenance",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        let is_it = |job: &Self| job.name().eq_ignore_ascii_case(name);
        Self::ALL.into_iter().find(is_it)
    }

    /// Whether a comparison can show that an extension changes nothing. For a page it cannot, since
    /// that may differ from visitor to visitor.
    pub(crate) fn can_be_compared(self) -> bool {
        !matches!(self, Self::PageCache | Self::Maintenance)
    }

    /// The areas in which PHP does this job. `None` is the global configuration alone.
    pub(super) fn areas(self) -> &'static [Option<&'static str>] {
        match self {
            Self::StaticFiles | Self::Minify => &[None, Some("frontend"), Some("adminhtml")],
            Self::PageCache => &[Some("frontend")],
            Self::Deploy | Self::Media | Self::Images | Self::Maintenance => &[None],
        }
    }
}
