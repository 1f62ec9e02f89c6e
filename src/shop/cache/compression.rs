//! Undoes the compressions that Magento's cache layers mark with a prefix.

use std::io::Read;

use flate2::read::ZlibDecoder;

use crate::error::{Context, Error, Result};

/// The largest entry that is read, before and after unpacking.
pub(super) const MAX_ENTRY_SIZE: usize = 64 << 20;

/// What the Redis backend puts between the first two letters of a library's name and its output.
const REDIS_MARK: &[u8] = b":\x1f\x8b";

/// The data that was given to the Redis backend.
pub(super) fn undo_backend(stored: Vec<u8>) -> Result<Vec<u8>> {
    let marked = stored
        .split_at_checked(2)
        .and_then(|(library, rest)| Some((library, rest.strip_prefix(REDIS_MARK)?)));
    let Some((library, packed)) = marked else {
        return Ok(stored);
    };
    match library {
        b"gz" | b"zc" => read_bounded(ZlibDecoder::new(packed)),
        b"zs" => read_bounded(ruzstd::decoding::StreamingDecoder::new(packed)?),
        b"sn" => {
            check_size(snap::raw::decompress_len(packed)?)?;
            Ok(snap::raw::Decoder::new().decompress_vec(packed)?)
        }
        b"l4" => {
            let (size, block) = packed.split_first_chunk().context(|| "no LZ4 size")?;
            let size = u32::from_le_bytes(*size) as usize;
            check_size(size)?;
            lz4_flex::block::decompress(block, size).map_err(Error::new)
        }
        b"lz" => undo_lzf(packed),
        _ => Err(Error::unsure(format!(
            "the compression \"{}\" is unknown",
            library.escape_ascii()
        ))),
    }
}

/// The data that was given to a frontend with Magento's compression decorator.
pub(super) fn undo_decorator(stored: Vec<u8>) -> Result<Vec<u8>> {
    match stored.strip_prefix(b"CACHE_COMPRESSION") {
        Some(packed) => read_bounded(ZlibDecoder::new(packed)),
        None => Ok(stored),
    }
}

/// LZF does not record the original size, so the buffer grows until it is enough.
fn undo_lzf(packed: &[u8]) -> Result<Vec<u8>> {
    let mut size = MAX_ENTRY_SIZE.min(packed.len().max(1) * 8);
    loop {
        match lzf::decompress(packed, size) {
            Err(lzf::LzfError::BufferTooSmall) => check_size(size + 1)?,
            done => return done.map_err(Error::new),
        }
        size = MAX_ENTRY_SIZE.min(size * 4);
    }
}

pub(super) fn read_bounded(source: impl Read) -> Result<Vec<u8>> {
    let mut data = Vec::new();
    source
        .take(MAX_ENTRY_SIZE as u64 + 1)
        .read_to_end(&mut data)?;
    check_size(data.len())?;
    Ok(data)
}

pub(super) fn check_size(size: usize) -> Result<()> {
    if size > MAX_ENTRY_SIZE {
        return Err(Error::new("it is larger than the limit of 64 MiB"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use flate2::read::ZlibEncoder;
    use ruzstd::encoding::{CompressionLevel, compress_to_vec};

    use super::*;

    fn zlib(data: &[u8]) -> Vec<u8> {
        read_bounded(ZlibEncoder::new(data, flate2::Compression::fast())).unwrap()
    }

    fn in_every_compression(data: &[u8]) -> [Vec<u8>; 6] {
        [
            ("gz", zlib(data)),
            ("zc", zlib(data)),
            ("zs", compress_to_vec(data, CompressionLevel::Fastest)),
            ("sn", snap::raw::Encoder::new().compress_vec(data).unwrap()),
            ("l4", lz4_flex::block::compress_prepend_size(data)),
            ("lz", lzf::compress(data).unwrap()),
        ]
        .map(|(library, packed)| [library.as_bytes(), REDIS_MARK, &packed].concat())
    }

    #[test]
    fn every_compression_is_undone() {
        let page = b"<li>tea</li>".repeat(5000);
        for stored in in_every_compression(&page) {
            assert_eq!(undo_backend(stored).unwrap(), page);
        }
        let decorated = [&b"CACHE_COMPRESSION"[..], &zlib(&page)].concat();
        assert_eq!(undo_decorator(decorated).unwrap(), page);
        assert_eq!(undo_backend(page.clone()).unwrap(), page);
    }

    #[test]
    fn data_that_is_cut_short_never_passes_for_the_whole() {
        let page = b"<li>tea</li><li>coffee</li>".repeat(20);
        for stored in in_every_compression(&page) {
            for length in 0..stored.len() / 2 {
                assert_ne!(
                    undo_backend(stored[..length].to_vec()).ok(),
                    Some(page.clone())
                );
            }
        }
    }

    #[test]
    fn a_claimed_size_past_the_limit_is_refused_before_it_is_allocated() {
        for stored in [
            &b"l4:\x1f\x8b\xff\xff\xff\xff\0"[..],
            b"sn:\x1f\x8b\xff\xff\xff\xff\x07",
        ] {
            let error = undo_backend(stored.to_vec()).unwrap_err();
            assert!(error.to_string().contains("64 MiB"), "{error}");
        }
    }
}
