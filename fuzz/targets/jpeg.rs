//! A progressive JPEG gives nothing, or a picture of the size that it states.
#![no_main]

#[path = "../../src/error.rs"]
mod error;

#[path = "../../src/imaging"]
mod imaging {
    pub(crate) mod picture;
    pub(crate) use picture::{Picture, Size};

    pub(crate) mod formats {
        pub(crate) mod jpeg {
            mod reduced;
            mod segments;

            /// Larger pictures only take longer.
            const MAX_PIXELS: u64 = 1 << 18;

            pub(crate) fn check(file: &[u8]) {
                segments::reaches_last_scan(&mut &*file);
                let mut rest = file;
                let mut all = std::iter::from_fn(|| segments::next(&mut rest).ok());
                let frame = all.find(|(marker, _)| *marker == segments::PROGRESSIVE);
                let frame = frame.and_then(|(_, data)| segments::Frame::parse(&data));
                let Some(frame) = frame.filter(|frame| frame.size.pixels() <= MAX_PIXELS) else {
                    return;
                };
                for reduction in [2, 4, 8] {
                    if let Some(picture) = reduced::decode(file, reduction) {
                        assert_eq!(picture.size.width, frame.size.width.div_ceil(reduction));
                        assert_eq!(picture.size.height, frame.size.height.div_ceil(reduction));
                        assert_eq!(picture.pixels.len() as u64, picture.size.pixels());
                    }
                }
            }
        }
    }
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| imaging::formats::jpeg::check(file));
