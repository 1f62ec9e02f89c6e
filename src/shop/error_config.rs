//! What `pub/errors/local.xml` says, over `design.xml` beside it.

use std::path::PathBuf;

use super::{Dir, Shop};
use crate::files::{Watch, xml};

/// A report's ID has 32 pairs of digits to name folders by.
pub(super) const MAX_NESTING: usize = 32;

#[derive(Default)]
pub(crate) struct ErrorConfig {
    /// The name of a folder of PHP templates under `pub/errors/`.
    pub(crate) skin: Option<String>,
    /// How many folders deep a report is filed.
    pub(crate) nesting: Option<String>,
}

impl Shop {
    pub(crate) fn errors_folder(&self) -> PathBuf {
        self.dir(Dir::Pub).join("errors")
    }

    /// An error page must not fail, so an unreadable file is logged and passed over.
    pub(crate) fn error_config(&self, watch: &mut Watch) -> ErrorConfig {
        let mut config = ErrorConfig::default();
        for path in ["local.xml", "design.xml"].map(|name| self.errors_folder().join(name)) {
            watch.add(&path);
            let read = xml::read(&path, |root| {
                config.skin = config.skin.take().or_else(|| xml::text_at(root, &["skin"]));
                config.nesting = config
                    .nesting
                    .take()
                    .or_else(|| xml::text_at(root, &["report", "dir_nesting_level"]));
                Ok(())
            });
            if let Err(error) = read {
                self.log_once(log::Level::Warn, &error.to_string());
            }
        }
        config
    }
}
