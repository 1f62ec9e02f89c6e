//! Decodes, resizes, watermarks and encodes images, with no knowledge of Magento.
//!
//! An [`Original`] is a file whose header has been read and checked. Decoding it gives a
//! [`Source`]: sRGB pixels, at the smallest scale that still serves the sizes wanted. A source
//! renders any number of [`Picture`]s, each by a [`Fit`]; a picture takes a [`Watermark`] and is
//! encoded in a [`Format`]. A [`Budget`] of memory bounds how much of this happens at
//! once. Uses only `sync` and `error`.

mod budget;
mod colour;
mod formats;
mod layout;
mod orientation;
mod original;
mod palette;
mod picture;
mod resample;
#[cfg(test)]
mod tests;
mod watermark;

#[cfg(feature = "fuzzing")]
pub(crate) use formats::fuzz;

pub(crate) use budget::Budget;
pub(crate) use formats::Format;
pub(crate) use layout::Fit;
pub(crate) use original::{Original, Source};
pub(crate) use picture::{Picture, Size};
pub(crate) use watermark::{Position, Watermark};
