//! The counts on disk: a file for each hour of the day, which all processes add to.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::tally::Tally;

pub(crate) const HOURS: u64 = 24;
/// Changes with the fields of [`Tally`].
const FORMAT: u8 = 1;
const MAX_FILE_SIZE: u64 = 64 << 10;

/// The format, the hour since 1970, and its counts.
type Stored = (u8, u64, Tally);

pub(super) fn add(folder: &Path, hour: u64, more: &Tally) -> io::Result<()> {
    let file = open(folder, &(hour % HOURS).to_string())?;
    file.lock()?;
    let same_hour = load(&file).filter(|(_, stored, _)| *stored == hour);
    let (_, _, mut tally) = same_hour.unwrap_or_default();
    tally.merge(more);
    let bytes = postcard::to_stdvec(&(FORMAT, hour, tally)).map_err(io::Error::other)?;
    // In place, since a new file would cost a CGI process far more. Readers take the lock too, and
    // ignore what a longer content has left at the end.
    file.write_all_at(&bytes, 0)
}

/// The sum of the day that ends with the hour `now`.
pub(super) fn sum(folder: &Path, now: u64) -> io::Result<Tally> {
    let mut sum = Tally::default();
    for slot in 0..HOURS {
        let file = match File::open(folder.join(slot.to_string())) {
            Err(error) if crate::files::is_absent(&error) => continue,
            other => other?,
        };
        file.lock_shared()?;
        if let Some((_, _, tally)) = load(&file).filter(|(_, hour, _)| now.abs_diff(*hour) < HOURS)
        {
            sum.merge(&tally);
        }
    }
    Ok(sum)
}

pub(super) fn open(folder: &Path, name: &str) -> io::Result<File> {
    let mut options = File::options();
    let options = options.read(true).write(true).create(true);
    options.open(folder.join(name)).or_else(|_| {
        fs::create_dir_all(folder)?;
        options.open(folder.join(name))
    })
}

fn load(file: &File) -> Option<Stored> {
    let mut bytes = Vec::with_capacity(8192);
    file.take(MAX_FILE_SIZE).read_to_end(&mut bytes).ok()?;
    let stored = postcard::from_bytes::<Stored>(&bytes).ok();
    stored.filter(|(format, ..)| *format == FORMAT)
}

#[cfg(test)]
mod tests {
    use super::super::tally::{Event, Kind};
    use super::*;
    use crate::http::Served;

    #[test]
    fn only_the_last_day_counts_and_a_damaged_hour_starts_again() {
        let (folder, mut one) = (tempfile::tempdir().unwrap(), Tally::default());
        one.add(&Event {
            kind: Kind::Page,
            served: Served::Hit,
            reason: "",
            saved: None,
            php_time: None,
        });
        let hits = |now| {
            sum(folder.path(), now)
                .unwrap()
                .count(&[Kind::Page], &[Served::Hit])
        };
        for hour in [100, 100, 101, 110] {
            add(folder.path(), hour, &one).unwrap();
        }
        assert_eq!([hits(123), hits(124), hits(134)], [4, 2, 0]);
        fs::write(folder.path().join("5"), [0xff; 99]).unwrap();
        add(folder.path(), 124, &one).unwrap();
        add(folder.path(), 125, &one).unwrap();
        assert_eq!(hits(125), 3);
    }
}
