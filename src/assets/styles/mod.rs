//! Stylesheets: taken from a CSS file or compiled from LESS, then given URLs that a browser can use.

mod collect;
mod compile;
#[cfg(feature = "fuzzing")]
pub(super) mod fuzz;
mod imports;
mod preprocess;
mod stylesheet;
pub(super) mod urls;

pub(super) use compile::{css, preprocessed_less};
pub(super) use stylesheet::{Stylesheet, inputs, require_compilation_on_server};
