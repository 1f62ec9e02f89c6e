//! The step that asks PHP, or a Rust controller, for a page.

pub(super) mod origin;
pub(super) mod subrequest;
