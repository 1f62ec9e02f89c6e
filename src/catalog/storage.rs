//! Where media files are kept: the media folder, and behind it the database, if the shop says so.

use std::fs::{self, File};
use std::io::{self, Cursor, Read, Seek};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use bytes::Bytes;

use super::MediaPath;
use super::database::DatabaseStorage;
use crate::error::{Context, Error, Result};
use crate::files::{self, Lock, atomic};
use crate::shop::{Dir, ScopedConfig, Shop};

/// How long a request waits for another that is fetching or making the same file.
const LOCK_TIMEOUT: Duration = Duration::from_secs(30);

/// A media file's content.
pub(crate) enum Stored {
    OnDisk(PathBuf),
    /// It could not be written, or must not be.
    InMemory(Bytes),
}

/// Either kind of [`Stored`], opened.
pub(crate) trait Opened: Read + Seek {}

impl<T: Read + Seek> Opened for T {}

impl Stored {
    pub(crate) fn open(&self) -> io::Result<Box<dyn Opened>> {
        Ok(match self {
            Self::OnDisk(path) => Box::new(File::open(path)?),
            Self::InMemory(bytes) => Box::new(Cursor::new(bytes.clone())),
        })
    }
}

/// What to do with a row whose path matches only by the database's loose comparison.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spelling {
    Exact,
    /// It is given out but not written, for the spellings of a name are without number.
    Loose,
}

pub(super) struct Storage<'a> {
    shop: &'a Shop,
    database: Option<DatabaseStorage>,
}

impl<'a> Storage<'a> {
    /// Unsure if the files are somewhere that only PHP can reach.
    pub(super) fn require_local(shop: &Shop) -> Result<()> {
        match shop.config()?.text_at("remote_storage/driver").as_deref() {
            None | Some("file") => Ok(()),
            Some(driver) => Err(Error::unsure(format!(
                "media is on remote storage ({driver})"
            ))),
        }
    }

    pub(super) fn new(shop: &'a Shop, config: &ScopedConfig, started: Instant) -> Result<Self> {
        let database = DatabaseStorage::of(shop, config, started)?;
        Ok(Self { shop, database })
    }

    pub(super) fn on_disk(&self, path: &MediaPath) -> Result<Option<Stored>> {
        let file = self.file(path);
        match fs::metadata(&file) {
            Ok(metadata) => Ok(metadata.is_file().then_some(Stored::OnDisk(file))),
            Err(error) if files::is_absent(&error) => Ok(None),
            Err(error) => Err(error).context(|| format!("cannot read {}", file.display())),
        }
    }

    /// The file from the disk, or else from the database by way of the disk.
    pub(super) fn find(&self, path: &MediaPath, spelling: Spelling) -> Result<Option<Stored>> {
        let on_disk = self.on_disk(path)?;
        let (None, Some(database)) = (&on_disk, &self.database) else {
            return Ok(on_disk);
        };
        // Asked before taking the lock, so that requests do not queue up to wait for a hung server.
        if !database.contains(path)? {
            return Ok(None);
        }
        let _lock = self.lock("fetch", path);
        if let Some(stored) = self.on_disk(path)? {
            return Ok(Some(stored));
        }
        Ok(match database.read(path)? {
            Some(record) if record.path == path.as_bytes() => Some(self.keep(path, record.content)),
            // The row's own path counts, or `custom_optiöns` would open `custom_options`.
            Some(record) if spelling == Spelling::Loose && MediaPath::new(&record.path).is_ok() => {
                Some(Stored::InMemory(record.content.into()))
            }
            _ => None,
        })
    }

    /// Whether the file is where Magento looks before it makes one.
    pub(super) fn contains(&self, path: &MediaPath) -> Result<bool> {
        match &self.database {
            Some(database) => database.contains(path),
            None => Ok(self.on_disk(path)?.is_some()),
        }
    }

    pub(super) fn write_to_disk(&self, path: &MediaPath, content: &[u8]) -> Result<()> {
        atomic::write(&self.file(path), content)
    }

    /// Does nothing unless the shop has database storage.
    pub(super) fn write_to_database(&self, path: &MediaPath, content: &[u8]) -> Result<()> {
        let written = self
            .database
            .iter()
            .try_for_each(|database| database.write(path, content));
        written.context(|| format!("cannot put {path} in database storage"))
    }

    /// Writes a file to the disk if it can. The visitor gets the content either way.
    pub(super) fn keep(&self, path: &MediaPath, content: Vec<u8>) -> Stored {
        match self.write_to_disk(path, &content) {
            Ok(()) => Stored::OnDisk(self.file(path)),
            Err(error) => {
                self.shop.log_once(
                    log::Level::Error,
                    &format!("served but not stored: {error}"),
                );
                Stored::InMemory(content.into())
            }
        }
    }

    /// Waits until no other thread or process is doing `work` on `path`.
    pub(super) fn lock(&self, work: &str, path: &MediaPath) -> Lock {
        Lock::take(
            &self.shop.lock_file(),
            (work, path.as_bytes()),
            LOCK_TIMEOUT,
        )
    }

    pub(super) fn file(&self, path: &MediaPath) -> PathBuf {
        self.shop.dir(Dir::Media).join(path)
    }
}
