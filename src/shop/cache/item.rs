//! The place of one cache entry, and the cheap test that what was read there still stands.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{compression, folder, now, redis};
use crate::error::{Context, Result};
use crate::files;

/// Where the entry of one ID is, or would be.
#[derive(Clone)]
pub(crate) struct Item(pub(super) Place);

#[derive(Clone)]
pub(super) enum Place {
    File(PathBuf),
    Redis(redis::Key),
}

/// An entry that has not expired.
pub(crate) struct Entry {
    pub(crate) data: Vec<u8>,
    pub(crate) version: Version,
}

/// What a backend holds for an ID.
pub(super) struct Stored {
    pub(super) data: Vec<u8>,
    pub(super) stamp: Stamp,
    /// The last second of its life.
    pub(super) expires: u64,
}

/// What a backend can tell about an entry without reading it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Stamp {
    File(files::Stamp),
    Redis(redis::Stamp),
}

impl Stamp {
    fn is_absent(self) -> bool {
        matches!(
            self,
            Self::File(files::Stamp::Absent) | Self::Redis(redis::Stamp::Absent)
        )
    }

    fn is_settled(self) -> bool {
        !matches!(
            self,
            Self::File(files::Stamp::Unsettled) | Self::Redis(redis::Stamp::Unsettled)
        )
    }
}

/// One state of an entry.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Version {
    /// The SHA-256 of the data.
    pub(crate) digest: [u8; 32],
    stamp: Stamp,
    expires: u64,
}

impl Version {
    /// Whether [`Item::surely_at`] can confirm it. A version that was written a moment ago cannot
    /// be told from its successor but by its data.
    pub(crate) fn is_settled(&self) -> bool {
        self.stamp.is_settled()
    }
}

impl Item {
    /// The entry, unless it is missing or has expired.
    pub(crate) fn load(&self) -> Result<Option<Entry>> {
        let stored = match &self.0 {
            Place::File(path) => folder::load(path)?,
            Place::Redis(key) => key.load()?,
        };
        let Some(stored) = stored else {
            return Ok(None);
        };
        let data =
            compression::undo_decorator(stored.data).context(|| "cannot unpack a cache entry")?;
        let version = Version {
            digest: Sha256::digest(&data).into(),
            stamp: stored.stamp,
            expires: stored.expires,
        };
        Ok(Some(Entry { data, version }))
    }

    pub(crate) fn remove(&self) -> Result<()> {
        match &self.0 {
            Place::File(path) => files::remove_if_there(path),
            Place::Redis(key) => key.remove(),
        }
    }

    /// Whether two items are at the given versions (`None`: absent), without reading either.
    ///
    /// It costs a `stat` for a file, and one round trip for keys on one Redis server. `false` may
    /// also mean that only loading can tell.
    pub(crate) fn surely_at(expected: [(&Self, Option<&Version>); 2]) -> Result<bool> {
        let [(first, _), (second, _)] = expected;
        let stamps = match (&first.0, &second.0) {
            (Place::Redis(first), Place::Redis(second)) if first.shares_server_with(second) => {
                redis::stamps([first, second])?.map(Stamp::Redis)
            }
            _ => [first.stamp()?, second.stamp()?],
        };
        let holds = |((_, version), stamp): (&(_, Option<&Version>), Stamp)| match version {
            Some(version) => {
                version.stamp == stamp && stamp.is_settled() && now() <= version.expires
            }
            None => stamp.is_absent(),
        };
        Ok(expected.iter().zip(stamps).all(holds))
    }

    /// Whether looking at it takes a round trip to a server.
    pub(crate) fn is_remote(&self) -> bool {
        matches!(self.0, Place::Redis(_))
    }

    fn stamp(&self) -> Result<Stamp> {
        Ok(match &self.0 {
            Place::File(path) => Stamp::File(files::Stamp::of(path)),
            Place::Redis(key) => Stamp::Redis(redis::stamps([key])?[0]),
        })
    }
}
