//! One purge, as a line of the journal: `CHECKSUM TIME SOURCE KIND TEXT`. `guard.php` writes such
//! lines too.

use super::super::clock::Micros;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Record<'a> {
    pub(super) time: Micros,
    pub(super) source: Source,
    pub(super) kind: Kind,
    pub(super) text: &'a str,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Source {
    /// A `PURGE`, whose change may not be committed yet.
    Request,
    Command,
    /// It stands for purges that may have been missed.
    Missed,
}

/// What the text is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    All,
    /// With commas between them.
    Tags,
    /// The same, but the pages only expire.
    SoftTags,
    Expression,
    /// A path and a query, with or without a host before them.
    Url,
}

const SOURCES: [(Source, &str); 3] = [
    (Source::Request, "request"),
    (Source::Command, "command"),
    (Source::Missed, "missed"),
];

const KINDS: [(Kind, &str); 5] = [
    (Kind::All, "all"),
    (Kind::Tags, "tags"),
    (Kind::SoftTags, "soft-tags"),
    (Kind::Expression, "expression"),
    (Kind::Url, "url"),
];

impl<'a> Record<'a> {
    pub(super) fn missed(time: Micros) -> Self {
        Self {
            time,
            source: Source::Missed,
            kind: Kind::All,
            text: "",
        }
    }

    /// `None` for a damaged line.
    pub(super) fn parse(line: &'a [u8]) -> Option<Self> {
        let (sum, rest) = str::from_utf8(line.strip_suffix(b"\n")?)
            .ok()?
            .split_once(' ')?;
        if u32::from_str_radix(sum, 16) != Ok(crc32fast::hash(rest.as_bytes())) {
            return None;
        }
        let mut words = rest.splitn(4, ' ');
        Some(Self {
            time: words.next()?.parse().ok()?,
            source: named(&SOURCES, words.next()?)?,
            kind: named(&KINDS, words.next()?)?,
            text: words.next()?,
        })
    }

    pub(super) fn line(&self) -> String {
        let (source, kind) = (SOURCES[self.source as usize].1, KINDS[self.kind as usize].1);
        let text = self.text.replace('\n', " ");
        let rest = format!("{} {source} {kind} {text}", self.time);
        format!("{:08x} {rest}\n", crc32fast::hash(rest.as_bytes()))
    }

    /// Whether a render that begins a moment later may still see the old data.
    pub(super) fn may_precede_commit(&self) -> bool {
        self.source != Source::Command && self.kind != Kind::Url
    }
}

/// The lines of `text`, each with its line break.
pub(super) fn lines(text: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    text.split_inclusive(|byte| *byte == b'\n')
}

fn named<T: Copy>(names: &[(T, &str)], word: &str) -> Option<T> {
    let (value, _) = names.iter().find(|(_, name)| *name == word)?;
    Some(*value)
}
