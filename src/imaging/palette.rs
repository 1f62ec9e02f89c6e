//! Pixels as indexes into at most 256 colours.

use color_quant::NeuQuant;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::picture::{Pixel, WHITE};

const MAX_COLOURS: usize = 256;

pub(super) struct Indexed {
    pub(super) colours: Vec<Pixel>,
    pub(super) indexes: Vec<u8>,
}

impl Indexed {
    /// `None` if there are too many colours.
    pub(super) fn exact(pixels: impl Iterator<Item = Pixel>) -> Option<Self> {
        let mut colours = IndexSet::with_hasher(FxBuildHasher);
        let indexes = pixels
            .map(|pixel| u8::try_from(colours.insert_full(pixel).0).ok())
            .collect::<Option<_>>()?;
        let colours = colours.into_iter().collect();
        Some(Self { colours, indexes })
    }

    /// The nearest that 256 colours come to pixels that are each opaque or `clear`.
    ///
    /// White and the corner's colour, which is the background's, stay exact: a shade off would
    /// show against the page.
    pub(super) fn approximate(pixels: &[Pixel], clear: Pixel) -> Self {
        let mut colours = vec![clear, WHITE];
        colours.extend(
            pixels
                .first()
                .filter(|corner| ![clear, WHITE].contains(corner)),
        );
        let pinned = colours.len();
        let others = pixels.iter().filter(|pixel| !colours.contains(pixel));
        let others: Vec<Pixel> = others.copied().collect();
        // The quantiser learns from one pixel in so many, and needs some thousands.
        let stride = (others.len() / 10_000).clamp(1, 30) as i32;
        let quantiser = NeuQuant::new(stride, MAX_COLOURS - pinned, others.as_flattened());
        let mut known: FxHashMap<Pixel, u8> = colours.iter().copied().zip(0..).collect();
        let nearest = |pixel: &Pixel| {
            let search = || (pinned + quantiser.index_of(pixel)) as u8;
            *known.entry(*pixel).or_insert_with(search)
        };
        let indexes = pixels.iter().map(nearest).collect();
        let learnt = quantiser.color_map_rgb();
        let opaque = |&[red, green, blue]: &[u8; 3]| [red, green, blue, 255];
        colours.extend(learnt.as_chunks().0.iter().map(opaque));
        Self { colours, indexes }
    }

    /// The colours without their alpha, as both GIF and PNG store them.
    pub(super) fn rgb(&self) -> Vec<u8> {
        let channels = self.colours.iter().flat_map(|colour| &colour[..3]);
        channels.copied().collect()
    }
}
