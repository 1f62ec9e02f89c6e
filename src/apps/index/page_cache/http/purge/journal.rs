//! The file in which every process notes its purges, and finds those of the others.
//!
//! A purge only adds a line, however many pages there are. A page remembers how far it has read,
//! and is compared with the newer lines when it is next asked for. A journal that is made anew has
//! another ID, which ends all pages. So whatever goes wrong with the file, it is enough to remove it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::super::clock;
use super::downtime;
use super::record::{Kind, Record, lines};
use crate::error::{Context, Result};
use crate::files::{atomic, open_lock_file};
use crate::shop::Shop;

const FOLDER: &str = "purges";
const FILE: &str = "journal";

/// Past either limit the older half is dropped, and with it the pages that have not read it.
const MAX_SIZE: u64 = 2 << 20;
const MAX_EXPRESSIONS: usize = 64;

/// The ID and the offset of the first line, in hex, and a line break.
const HEAD_SIZE: u64 = 34;
/// Leaves room for the line that stands for the dropped ones.
const FIRST_OFFSET: u64 = 1024;

/// A place between two lines, which stays the same when older ones are dropped.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(in super::super) struct Position {
    pub(super) journal: u64,
    pub(super) offset: u64,
}

/// The journal, which no other process reads or writes until this is dropped.
pub(super) struct Journal {
    folder: PathBuf,
    path: PathBuf,
    _lock: File,
}

/// The journal as it was at one moment.
pub(in super::super) struct Snapshot {
    path: PathBuf,
    file: File,
    inode: u64,
    start: u64,
    pub(in super::super) end: Position,
}

pub(super) fn exists(shop: &Shop) -> bool {
    shop.own_folder(FOLDER).join(FILE).exists()
}

impl Journal {
    pub(super) fn lock(shop: &Shop) -> Result<Self> {
        let folder = shop.own_folder(FOLDER);
        let lock = open_lock_file(&folder.join("lock"));
        let lock = lock.and_then(|file| file.lock().map(|()| file));
        Ok(Self {
            _lock: lock.context(|| format!("cannot write in {}", folder.display()))?,
            path: folder.join(FILE),
            folder,
        })
    }

    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }

    pub(super) fn exists(&self) -> bool {
        self.path.exists()
    }

    pub(super) fn snapshot(&self) -> Result<Snapshot> {
        Snapshot::open(&self.path).or_else(|_| self.start_anew())
    }

    pub(super) fn start_anew(&self) -> Result<Snapshot> {
        _ = fs::remove_file(&self.path);
        self.replace(fastrand::u64(..), FIRST_OFFSET, b"")?;
        downtime::mark_boot(&self.folder)?;
        Snapshot::open(&self.path).context(|| format!("cannot open {}", self.path.display()))
    }

    pub(super) fn append(&self, records: &[Record]) -> Result<()> {
        let text = String::from_iter(records.iter().map(Record::line));
        let append = |mut snapshot: Snapshot| {
            let written = snapshot.file.write_all(text.as_bytes());
            written.context(|| format!("cannot add to {}", self.path.display()))?;
            let has_expression = records.iter().any(|record| record.kind == Kind::Expression);
            match has_expression || snapshot.size() > MAX_SIZE {
                true => self.compact(),
                false => Ok(()),
            }
        };
        let appended = self.snapshot().and_then(append);
        let appended = appended.or_else(|_| self.start_anew().and_then(append));
        appended.inspect_err(|_| drop(fs::remove_file(&self.path)))
    }

    fn compact(&self) -> Result<()> {
        let snapshot = self.snapshot()?;
        let text = snapshot.read_all()?;
        let (mut kept, mut expressions, mut half) = (0, 0, None);
        for line in lines(&text).rev() {
            let record = Record::parse(line);
            expressions += usize::from(record.is_some_and(|it| it.kind == Kind::Expression));
            if half.is_none() && (kept > MAX_SIZE / 2 || expressions > MAX_EXPRESSIONS / 2) {
                half = Some((kept, record.map_or_else(clock::now, |record| record.time)));
            }
            kept += line.len() as u64;
        }
        let is_full = kept > MAX_SIZE || expressions > MAX_EXPRESSIONS;
        let Some((kept, time)) = half.filter(|_| is_full) else {
            return Ok(());
        };
        let dropped = Record::missed(time).line();
        let text = [dropped.as_bytes(), &text[text.len() - kept as usize..]].concat();
        let Position { journal, offset } = snapshot.end;
        self.replace(journal, offset - text.len() as u64, &text)
    }

    fn replace(&self, id: u64, start: u64, text: &[u8]) -> Result<()> {
        let head = format!("{id:016x} {start:016x}\n");
        atomic::write(&self.path, &[head.as_bytes(), text].concat())
    }
}

impl Snapshot {
    /// For writing too: a process that could not note a purge must serve no page.
    fn open(path: &Path) -> io::Result<Self> {
        let file = File::options().read(true).append(true).open(path)?;
        let metadata = file.metadata()?;
        let mut head = [0; HEAD_SIZE as usize];
        file.read_exact_at(&mut head, 0)?;
        let number = |digits| u64::from_str_radix(str::from_utf8(digits).ok()?, 16).ok();
        let start = number(&head[17..33]).filter(|start| *start < 1 << 60);
        let (journal, start) =
            (number(&head[..16]).zip(start)).ok_or(io::ErrorKind::InvalidData)?;
        let offset = start + metadata.len().saturating_sub(HEAD_SIZE);
        Ok(Self {
            path: path.into(),
            file,
            inode: metadata.ino(),
            start,
            end: Position { journal, offset },
        })
    }

    fn size(&self) -> u64 {
        self.end.offset - self.start
    }

    /// The open file keeps its inode from being used again.
    pub(super) fn is_current(&self) -> bool {
        let now = fs::metadata(&self.path);
        now.is_ok_and(|now| (now.ino(), now.len()) == (self.inode, HEAD_SIZE + self.size()))
    }

    pub(super) fn read_all(&self) -> io::Result<Vec<u8>> {
        self.read_from(self.start)
    }

    /// Fails for an offset whose lines were dropped.
    pub(super) fn read_from(&self, offset: u64) -> io::Result<Vec<u8>> {
        let skipped = (offset.checked_sub(self.start)).ok_or(io::ErrorKind::NotFound)?;
        let mut text = vec![0; self.end.offset.saturating_sub(offset) as usize];
        self.file.read_exact_at(&mut text, HEAD_SIZE + skipped)?;
        Ok(text)
    }
}

#[cfg(test)]
mod tests {
    use super::super::record::Source;
    use super::*;
    use crate::shop::fixture::Fixture;

    #[test]
    fn a_full_journal_keeps_its_newer_lines_at_their_positions() {
        let long = "t".repeat(8000);
        for (kind, text, count) in [(Kind::Tags, &*long, 300), (Kind::Expression, "a.", 70)] {
            let fixture = Fixture::new("");
            let journal = Journal::lock(&fixture.shop()).unwrap();
            let record = |time| Record {
                time,
                source: Source::Request,
                kind,
                text,
            };
            let mut ends = Vec::new();
            for time in 0..count {
                ends.push(journal.snapshot().unwrap().end);
                journal.append(&[record(time)]).unwrap();
            }
            let snapshot = journal.snapshot().unwrap();
            assert!(snapshot.size() <= MAX_SIZE);
            assert_eq!(snapshot.end.journal, ends[0].journal);
            assert!(snapshot.read_from(ends[0].offset).is_err());
            let newer = snapshot
                .read_from(ends[count as usize - 30].offset)
                .unwrap();
            let expected = (count - 30..count).map(|time| Some(record(time)));
            assert!(lines(&newer).map(Record::parse).eq(expected));
        }
    }
}
