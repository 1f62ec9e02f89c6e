//! Something that we leave to Magento, and why.

use std::fmt;

use crate::error::{Error, ErrorKind};

#[derive(Clone)]
pub(super) struct Doubt {
    /// Such as "the stylesheets".
    what: String,
    pub(super) why: Error,
}

impl Doubt {
    pub(super) fn new(what: impl Into<String>, why: Error) -> Self {
        let what = what.into();
        Self { what, why }
    }

    /// The error of a deploy in which Magento could not step in.
    pub(super) fn unresolved(&self, cause: impl fmt::Display) -> Error {
        let Self { what, why } = self;
        Error::new(format!(
            "Magento cannot make {what}: {cause}\nPortico left that to it, because: {why}"
        ))
    }

    pub(super) fn into_error(self) -> Error {
        self.why.context(format!("Magento must make {}", self.what))
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The rest of a LESS error shows the place, which the first line names.
        let why = self.why.to_string();
        let why = why.lines().next().unwrap_or_default();
        write!(formatter, "Magento makes {}: {why}", self.what)
    }
}

/// For a failure to read the shop, which Magento may read in its own way or not at all.
pub(super) fn unsure(error: Error) -> Error {
    error.with_kind(ErrorKind::Unsure)
}
