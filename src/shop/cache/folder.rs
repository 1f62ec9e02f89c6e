//! The file backend, `Cm_Cache_Backend_File`: an entry is a line of metadata and then the data.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use md5::{Digest, Md5};

use super::compression::read_bounded;
use super::{Stamp, Stored, now};
use crate::error::{Context, Result};
use crate::files::{self, atomic};
use crate::php::{Value, unserialize};

/// What the backend writes for an entry that never expires.
const NEVER: u64 = 9_999_999_999;

#[derive(Clone)]
pub(super) struct Folder {
    path: PathBuf,
    name_prefix: String,
    /// How many hex digits of an ID's MD5 name its subfolder.
    hashed_digits: usize,
}

impl Folder {
    pub(super) fn new(path: PathBuf, options: &Value) -> Self {
        let name_prefix = options.text_at("file_name_prefix");
        let digits = options.at("hashed_directory_level");
        Self {
            path,
            name_prefix: name_prefix.as_deref().unwrap_or("mage").to_owned(),
            hashed_digits: digits.map_or(1, Value::to_int).clamp(0, 32) as usize,
        }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn file_of(&self, id: &str) -> PathBuf {
        let mut path = self.path.clone();
        if self.hashed_digits > 0 {
            let hash = hex::encode(Md5::digest(id));
            let ending = &hash[hash.len() - self.hashed_digits..];
            path.push(format!("{}--{ending}", self.name_prefix));
        }
        path.join(self.file_name(id))
    }

    fn file_name(&self, id: &str) -> String {
        format!("{}---{id}", self.name_prefix)
    }

    pub(super) fn save(&self, id: &str, data: &[u8], tags: &[String]) -> Result<()> {
        let (mtime, list) = (now(), tags.join(","));
        let length = list.len();
        let metadata = format!(
            "a:4:{{s:4:\"hash\";s:0:\"\";s:5:\"mtime\";i:{mtime};s:6:\"expire\";i:{NEVER};\
             s:4:\"tags\";s:{length}:\"{list}\";}}\n"
        );
        atomic::write(&self.file_of(id), &[metadata.as_bytes(), data].concat())?;
        let folder = self.path.join(format!("{}-tags", self.name_prefix));
        for tag in tags {
            let index = folder.join(self.file_name(tag));
            let append = || {
                fs::create_dir_all(&folder)?;
                let mut file = File::options().create(true).append(true).open(&index)?;
                file.lock()?;
                file.write_all(format!("{id}\n").as_bytes())
            };
            append().context(|| format!("cannot add to {}", index.display()))?;
        }
        Ok(())
    }
}

/// `None` also for a file that PHP is writing at this moment: it writes in place, under a lock.
pub(super) fn load(path: &Path) -> Result<Option<Stored>> {
    let tried = || format!("cannot read {}", path.display());
    let file = match File::open(path) {
        Err(error) if files::is_absent(&error) => return Ok(None),
        opened => opened.context(tried)?,
    };
    if let Err(fs::TryLockError::WouldBlock) = file.try_lock_shared() {
        return Ok(None);
    }
    let stamp = files::Stamp::from_metadata(&file.metadata().context(tried)?);
    let mut data = read_bounded(file).context(tried)?;
    let Some(line_end) = memchr::memchr(b'\n', &data) else {
        return Ok(None);
    };
    let metadata = unserialize(&data[..line_end]).unwrap_or_default();
    let expires = metadata.at("expire").map_or(0, Value::to_int).max(0) as u64;
    data.drain(..=line_end);
    Ok((now() <= expires).then_some(Stored {
        data,
        stamp: Stamp::File(stamp),
        expires,
    }))
}
