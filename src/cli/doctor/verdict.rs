//! The result of `--trust`.

use serde::Serialize;

/// What the comparison showed about one extension's say in one part.
#[derive(Serialize, PartialEq)]
pub(crate) struct Verdict {
    pub(crate) extension: String,
    pub(crate) part: &'static str,
    pub(crate) trusted: bool,
    pub(crate) detail: String,
}
