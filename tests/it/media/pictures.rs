//! Image files of one colour, and a look at what comes back.

use std::io::Cursor;

pub const RED: [u8; 4] = [255, 0, 0, 255];
pub const BLUE: [u8; 4] = [0, 0, 255, 255];
pub const WHITE: [u8; 4] = [255; 4];

pub fn jpeg(width: usize, height: usize) -> Vec<u8> {
    jpeg_with_chroma(width, height, (2, 2))
}

/// Progressive, with one colour sample for so many pixels across and down.
pub fn jpeg_with_chroma(width: usize, height: usize, chroma: (u8, u8)) -> Vec<u8> {
    let mut encoder = mozjpeg::Compress::new(mozjpeg::ColorSpace::JCS_EXT_RGBA);
    encoder.set_fastest_defaults();
    encoder.set_size(width, height);
    encoder.set_chroma_sampling_pixel_sizes(chroma, chroma);
    encoder.set_progressive_mode();
    let mut encoder = encoder.start_compress(Vec::new()).unwrap();
    encoder
        .write_scanlines(&RED.repeat(width * height))
        .unwrap();
    encoder.finish().unwrap()
}

/// With no alpha channel.
pub fn png(width: u32, height: u32, colour: [u8; 4]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let samples = colour[..3].repeat((width * height) as usize);
    encoder
        .write_header()
        .unwrap()
        .write_image_data(&samples)
        .unwrap();
    file
}

/// A whole JPEG, PNG or WebP file, decoded.
pub struct Seen {
    pub format: &'static str,
    pub size: (usize, usize),
    samples: Vec<u8>,
}

impl Seen {
    #[track_caller]
    pub fn of(file: &[u8]) -> Self {
        let (format, size, samples) = match file {
            [0xFF, 0xD8, .., 0xFF, 0xD9] => {
                let mut decoder = mozjpeg::Decompress::new_mem(file).unwrap().rgba().unwrap();
                (
                    "jpeg",
                    (decoder.width(), decoder.height()),
                    decoder.read_scanlines().unwrap(),
                )
            }
            [0x89, ..] => {
                let mut decoder = png::Decoder::new(Cursor::new(file));
                decoder.set_transformations(png::Transformations::ALPHA);
                let mut reader = decoder.read_info().unwrap();
                let mut samples = vec![0; reader.output_buffer_size().unwrap()];
                let frame = reader.next_frame(&mut samples).unwrap();
                (
                    "png",
                    (frame.width as usize, frame.height as usize),
                    samples,
                )
            }
            _ => {
                let image = webp::Decoder::new(file)
                    .decode()
                    .expect("this is no whole image");
                (
                    "webp",
                    (image.width() as usize, image.height() as usize),
                    image.to_vec(),
                )
            }
        };
        Self {
            format,
            size,
            samples,
        }
    }

    pub fn at(&self, x: usize, y: usize) -> [u8; 4] {
        self.samples.as_chunks().0[y * self.size.0 + x]
    }
}
