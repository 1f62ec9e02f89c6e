//! Source maps, version 3.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::sources::{Source, Sources};
use crate::syntax::Pos;

/// What is output from `offset` on was written at `pos`.
pub(super) struct Mark {
    pub offset: usize,
    pub pos: Pos,
}

/// The map of `css`, whose `marks` are in order.
pub(super) fn build(sources: &Sources<'_>, css: &[u8], marks: &[Mark]) -> String {
    let mut files: Vec<(&Source, Lines<'_>)> = Vec::new();
    let mut indices = FxHashMap::default();
    let mut output = Lines::new(css);
    let mut mappings = String::new();
    let (mut line, mut previous) = (0, [0; 4]);
    for mark in marks {
        let Some((file, offset)) = sources.find(mark.pos) else {
            continue;
        };
        let index = *indices
            .entry(Arc::as_ptr(&file.source.sheet))
            .or_insert_with(|| {
                files.push((file.source, Lines::new(file.source.sheet.text())));
                files.len() - 1
            });
        let (output_line, output_column) = output.locate(mark.offset);
        if output_line > line {
            mappings.extend(std::iter::repeat_n(';', output_line - line));
            (line, previous[0]) = (output_line, 0);
        } else if !mappings.is_empty() {
            mappings.push(',');
        }
        let (source_line, source_column) = files[index].1.locate(offset);
        let segment = [output_column, index, source_line, source_column];
        for (now, before) in segment.into_iter().zip(previous) {
            push_difference(&mut mappings, now, before);
        }
        previous = segment;
    }
    let names: Vec<_> = files.iter().map(|(source, _)| &source.name).collect();
    let texts: Vec<_> = files
        .iter()
        .map(|(_, lines)| String::from_utf8_lossy(lines.text))
        .collect();
    serde_json::json!({
        "version": 3,
        "sources": names,
        "sourcesContent": texts,
        "names": [],
        "mappings": mappings,
    })
    .to_string()
}

/// Appends `now - before` as a base 64 variable-length quantity.
fn push_difference(out: &mut String, now: usize, before: usize) {
    const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let mut rest = now.abs_diff(before) << 1 | usize::from(now < before);
    while rest >= 32 {
        out.push(char::from(DIGITS[32 + rest % 32]));
        rest /= 32;
    }
    out.push(char::from(DIGITS[rest]));
}

/// Turns offsets into lines and columns, both from 0. Columns count UTF-16 units.
struct Lines<'a> {
    text: &'a [u8],
    starts: Vec<usize>,
    /// The last offset and its column, from which one long line is counted on.
    last: (usize, usize),
}

impl<'a> Lines<'a> {
    fn new(text: &'a [u8]) -> Self {
        let later = memchr::memchr_iter(b'\n', text).map(|newline| newline + 1);
        Self {
            text,
            starts: std::iter::once(0).chain(later).collect(),
            last: (0, 0),
        }
    }

    fn locate(&mut self, offset: usize) -> (usize, usize) {
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        let start = self.starts[line];
        let (from, column) = if (start..=offset).contains(&self.last.0) {
            self.last
        } else {
            (start, 0)
        };
        let units = |byte: &u8| match byte {
            0x80..0xC0 => 0,
            0xF0.. => 2,
            _ => 1,
        };
        self.last = (
            offset,
            column + self.text[from..offset].iter().map(units).sum::<usize>(),
        );
        (line, self.last.1)
    }
}
