//! The bits of a scan, and the Huffman codes among them.

use std::io::BufRead;

/// Codes up to this length are found by one look-up.
const SHORT: usize = 10;
const LONGEST: usize = 16;

pub(super) struct Huffman {
    /// A code's length and symbol, by the next [`SHORT`] bits. The length is 0 for a longer code.
    short: Box<[(u8, u8); 1 << SHORT]>,
    /// The longer codes in their order: where each ends among all 16-bit numbers, length, symbol.
    long: Vec<(u32, u8, u8)>,
}

impl Huffman {
    /// From how many codes there are of each length, and their symbols.
    pub(super) fn new(counts: &[u8; LONGEST], symbols: &[u8]) -> Option<Self> {
        let (mut short, mut long) = (Box::new([(0, 0); 1 << SHORT]), Vec::new());
        let lengths = (1..)
            .zip(counts)
            .flat_map(|(length, count)| std::iter::repeat_n(length, (*count).into()));
        let mut start = 0;
        for (length, &symbol) in lengths.zip(symbols) {
            let end = start + (1 << (LONGEST - length));
            match length {
                ..=SHORT => {
                    let unused = LONGEST - SHORT;
                    short
                        .get_mut(start >> unused..end >> unused)?
                        .fill((length as u8, symbol));
                }
                _ => long.push((end as u32, length as u8, symbol)),
            }
            start = end;
        }
        Some(Self { short, long })
    }
}

pub(super) struct Bits {
    bytes: Vec<u8>,
    position: usize,
    length: usize,
}

impl Bits {
    /// Takes the bytes up to the next marker, without the zero that follows each 0xFF among them.
    pub(super) fn of_scan(file: &mut &[u8]) -> Option<Self> {
        let mut bytes = Vec::new();
        loop {
            let before = *file;
            let count = file.read_until(0xFF, &mut bytes).ok()?;
            if *file.first()? != 0 {
                bytes.pop();
                *file = &before[count - 1..];
                break;
            }
            file.consume(1);
        }
        let length = 8 * bytes.len();
        bytes.extend([0; 4]);
        Some(Self {
            bytes,
            position: 0,
            length,
        })
    }

    /// Whether more was read than the scan holds. The bits past its end are zeros.
    pub(super) fn is_overrun(&self) -> bool {
        self.position > self.length
    }

    pub(super) fn skip(&mut self, count: u32) {
        self.position += count as usize;
    }

    /// The next `count` bits, at most 16, as a number.
    #[inline]
    pub(super) fn take(&mut self, count: u8) -> u32 {
        let value = self.next_16() >> (LONGEST as u8 - count);
        self.skip(count.into());
        value
    }

    /// The same as a number with a sign: those that start with 0 are the negative ones.
    #[inline]
    pub(super) fn take_signed(&mut self, count: u8) -> i16 {
        let (value, range) = (self.take(count) as i32, 1 << count);
        (if 2 * value < range {
            value + 1 - range
        } else {
            value
        }) as i16
    }

    /// The next symbol's high and low four bits.
    #[inline]
    pub(super) fn symbol(&mut self, table: &Huffman) -> Option<(u8, u8)> {
        let next = self.next_16();
        let (length, symbol) = match table.short[next as usize >> (LONGEST - SHORT)] {
            (0, _) => {
                let (_, length, symbol) = table.long.iter().find(|(end, ..)| next < *end)?;
                (*length, *symbol)
            }
            short => short,
        };
        self.skip(length.into());
        Some((symbol >> 4, symbol & 15))
    }

    #[inline]
    fn next_16(&self) -> u32 {
        let window = self
            .bytes
            .get(self.position / 8..)
            .and_then(<[u8]>::first_chunk);
        window.map_or(0, |bytes| {
            u32::from_be_bytes(*bytes) << (self.position % 8) >> 16
        })
    }
}
