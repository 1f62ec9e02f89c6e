//! Where a picture goes, and how large, when it is fitted to a box.

use super::Size;

/// How to fit a picture to a box.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Fit {
    /// The box. With none, the picture keeps its size.
    pub(crate) bounds: Option<Size>,
    /// Whether the picture keeps its shape. Otherwise it is stretched to fill the box.
    pub(crate) keep_aspect_ratio: bool,
    /// Whether a picture that fits as it is keeps its size, provided that it keeps its shape.
    pub(crate) constrain_only: bool,
    /// Whether the result is as large as the box, with the picture in its middle.
    pub(crate) keep_frame: bool,
    /// Whether the frame around a picture with transparency is clear instead of `background`.
    pub(crate) keep_transparency: bool,
    pub(crate) background: [u8; 3],
}

/// A [`Fit`] worked out for one picture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Layout {
    pub(super) canvas: Size,
    pub(super) picture: Size,
}

impl Fit {
    /// Leaves a picture as it is.
    pub(crate) const UNCHANGED: Self = Self {
        bounds: None,
        keep_aspect_ratio: false,
        constrain_only: false,
        keep_frame: false,
        keep_transparency: true,
        background: [255; 3],
    };

    pub(super) fn layout(&self, original: Size) -> Layout {
        let bounds = self.bounds.unwrap_or(original);
        let fits = original.width <= bounds.width && original.height <= bounds.height;
        let is_wider = u64::from(original.width) * u64::from(bounds.height)
            >= u64::from(bounds.width) * u64::from(original.height);
        let picture = if !self.keep_aspect_ratio {
            bounds
        } else if self.constrain_only && fits {
            original
        } else if is_wider {
            let height = in_proportion(original.height, bounds.width, original.width);
            Size { height, ..bounds }
        } else {
            let width = in_proportion(original.width, bounds.height, original.height);
            Size { width, ..bounds }
        };
        let canvas = if self.keep_frame { bounds } else { picture };
        Layout { canvas, picture }
    }
}

impl Layout {
    /// The picture's corner on the canvas. An odd margin leaves more to the left and above.
    pub(super) fn corner(&self) -> (i64, i64) {
        let margin = |outer: u32, inner: u32| i64::from((outer - inner).div_ceil(2));
        (
            margin(self.canvas.width, self.picture.width),
            margin(self.canvas.height, self.picture.height),
        )
    }
}

/// `side * numerator / denominator`, rounded half up, and never less than a pixel.
fn in_proportion(side: u32, numerator: u32, denominator: u32) -> u32 {
    let (product, denominator) = (
        u64::from(side) * u64::from(numerator),
        u64::from(denominator),
    );
    ((2 * product + denominator) / (2 * denominator)).max(1) as u32
}
