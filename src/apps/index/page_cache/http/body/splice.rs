//! Joins pieces that were compressed one by one into a single gzip stream.
//!
//! A piece is raw deflate that refers to nothing before it, and ends on a byte boundary. So pieces
//! can follow each other in any order, and only their checksums need combining.

use std::io::{self, Read, Write};

use bytes::Bytes;
use flate2::Compression;
use serde::{Deserialize, Serialize};

use crate::apps::index::page_cache::digest::{Digest, digest};
use crate::apps::index::page_cache::encoding::Encoding;
use crate::apps::index::page_cache::storage::{Blob, Storage};
use crate::error::Result;

const GZIP_HEAD: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3];
/// An empty deflate block that is marked as the last.
const LAST_BLOCK: [u8; 2] = [3, 0];

#[derive(Serialize, Deserialize)]
pub(in super::super) struct Piece {
    deflated: Blob,
    checksum: u32,
    length: u32,
    id: Digest,
}

impl Piece {
    pub(in super::super) fn of(text: &[u8]) -> io::Result<Self> {
        let mut encoder = flate2::write::DeflateEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(text)?;
        encoder.flush()?;
        Ok(Self {
            deflated: Blob::of(encoder.get_ref()),
            checksum: crc32fast::hash(text),
            length: text.len() as u32,
            id: digest([b"piece", text]),
        })
    }

    pub(in super::super) fn size_in(&self, encoding: Encoding) -> usize {
        match encoding {
            Encoding::Gzip => self.deflated.0.len(),
            _ => self.length as usize,
        }
    }

    fn inflate(&self) -> Result<Bytes> {
        let mut text = Vec::with_capacity(self.length as usize);
        let stream = Read::chain(&self.deflated.0[..], &LAST_BLOCK[..]);
        flate2::read::DeflateDecoder::new(stream).read_to_end(&mut text)?;
        Ok(text.into())
    }
}

/// A body in the making, in gzip or as plain text.
pub(in super::super) struct Splice {
    is_gzip: bool,
    body: Vec<u8>,
    checksum: crc32fast::Hasher,
    length: u32,
}

impl Splice {
    pub(in super::super) fn new(encoding: Encoding, capacity: usize) -> Self {
        let is_gzip = encoding == Encoding::Gzip;
        let mut body = Vec::with_capacity(capacity);
        if is_gzip {
            body.extend_from_slice(&GZIP_HEAD);
        }
        Self {
            is_gzip,
            body,
            checksum: crc32fast::Hasher::new(),
            length: 0,
        }
    }

    /// `storage` keeps the piece's plain text for the next client that wants no gzip.
    pub(in super::super) fn push(&mut self, piece: &Piece, storage: &Storage) -> Result<()> {
        match self.is_gzip {
            true => self.push_deflated(piece),
            false => {
                (self.body).extend_from_slice(&storage.in_memory(&piece.id, || piece.inflate())?)
            }
        }
        Ok(())
    }

    pub(in super::super) fn push_text(&mut self, text: &[u8]) -> Result<()> {
        match self.is_gzip {
            true => self.push_deflated(&Piece::of(text)?),
            false => self.body.extend_from_slice(text),
        }
        Ok(())
    }

    fn push_deflated(&mut self, piece: &Piece) {
        self.body.extend_from_slice(&piece.deflated.0);
        let own = crc32fast::Hasher::new_with_initial_len(piece.checksum, piece.length.into());
        self.checksum.combine(&own);
        self.length = self.length.wrapping_add(piece.length);
    }

    pub(in super::super) fn finish(mut self) -> Bytes {
        if self.is_gzip {
            self.body.extend(LAST_BLOCK);
            self.body.extend(self.checksum.finalize().to_le_bytes());
            self.body.extend(self.length.to_le_bytes());
        }
        self.body.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_pieces_make_one_valid_gzip_stream() {
        let mut random = fastrand::Rng::with_seed(3);
        for count in 0..6 {
            let (mut splice, mut expected) = (Splice::new(Encoding::Gzip, 0), Vec::new());
            for size in [200_000, 0, 1, 70_000, 300].into_iter().take(count) {
                let highest = random.u8(1..);
                let text = Vec::from_iter((0..size).map(|_| random.u8(..=highest)));
                assert_eq!(Piece::of(&text).unwrap().inflate().unwrap(), text);
                splice.push_text(&text).unwrap();
                expected.extend(text);
            }
            let mut read = Vec::new();
            let stream = splice.finish();
            flate2::read::GzDecoder::new(&*stream)
                .read_to_end(&mut read)
                .unwrap();
            assert_eq!(read, expected);
        }
    }
}
