//! The shop's media files, and the product images that are made from them.
//!
//! A [`MediaPath`] is a path that visitors may ask for. A [`Library`] finds its file on disk or in
//! database storage, or makes it: the hash in a resized image's path is looked up among the sizes
//! that the shop's themes and stores call for, and `imaging` does the rest. [`Batch`] makes every
//! size of every product image, and `magento` has the shop's PHP do what is in doubt.
//! May use `shop`, `php`, `imaging`, `files` and `error`.

mod batch;
mod database;
mod hashing;
mod library;
mod magento;
mod originals;
mod params;
mod path;
mod resizer;
mod sample;
mod sizes;
mod storage;

pub(crate) use batch::{Batch, Summary};
pub(crate) use library::{Library, Lookup};
pub(crate) use magento::resize_command;
pub(crate) use path::MediaPath;
pub(crate) use sample::Sample;
pub(crate) use sizes::theme_of;
pub(crate) use storage::Stored;
