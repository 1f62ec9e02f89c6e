//! Static files: where each comes from, what is done to it, and how it gets into `pub/static`.
//!
//! A [`Pipeline`] is one look at a shop, for a request or for a deploy. A `package` is one
//! theme in one locale. The `fallback` finds an asset's source there, and a `recipe` says how it is
//! made. `on_demand` does that for one file and `deploy` for all, so both give the same
//! bytes. May use `shop`, `php`, `files` and `error`.

mod asset;
pub(crate) mod deploy;
mod doubt;
mod fallback;
#[cfg(feature = "fuzzing")]
pub(crate) mod fuzz;
mod installed;
mod listing;
mod locale;
mod minify;
mod on_demand;
mod package;
mod pipeline;
mod recipe;
mod requirejs;
mod resource;
mod shared;
mod sheets;
mod styles;
mod text;
mod translation;

pub(crate) use on_demand::StaticFile;
pub(crate) use pipeline::Pipeline;
pub(crate) use resource::Resource;
