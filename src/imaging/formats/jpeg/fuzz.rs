//! The fuzz target for what we read of a JPEG ourselves.

use super::segments::{self, Frame};
use super::{header, reduced};

/// Larger pictures only take longer.
const MAX_PIXELS: u64 = 1 << 18;

/// A progressive JPEG gives nothing, or a picture of the size that it states.
pub fn jpeg(file: &[u8]) {
    _ = header(&mut &*file);
    segments::reaches_last_scan(&mut &*file);
    let mut rest = file;
    let mut all = std::iter::from_fn(|| segments::next(&mut rest).ok());
    let frame = all.find(|(marker, _)| *marker == segments::PROGRESSIVE);
    let frame = frame.and_then(|(_, data)| Frame::parse(&data));
    let Some(Frame { size, .. }) = frame.filter(|frame| frame.size.pixels() <= MAX_PIXELS) else {
        return;
    };
    for reduction in [2, 4, 8] {
        if let Some(picture) = reduced::decode(file, reduction) {
            assert_eq!(picture.size.width, size.width.div_ceil(reduction));
            assert_eq!(picture.size.height, size.height.div_ceil(reduction));
            assert_eq!(picture.pixels.len() as u64, picture.size.pixels());
        }
    }
}
