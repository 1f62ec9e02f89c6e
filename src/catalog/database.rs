//! Database storage: media files as rows of `media_storage_file_storage`.

use std::sync::Arc;
use std::time::Instant;

use super::MediaPath;
use crate::error::{Context, Result};
use crate::shop::{Database, Param, Row, Scope, ScopedConfig, Shop};

const SETTINGS: &str = "system/media_storage_configuration";
const FILES: &str = "media_storage_file_storage";
const FOLDERS: &str = "media_storage_directory_storage";

/// The tables of the connection that the shop keeps its media in.
pub(super) struct DatabaseStorage {
    database: Arc<Database>,
    /// When the request or the command began.
    started: Instant,
}

/// A stored file.
pub(super) struct Record {
    /// MySQL ignores case and accents when it compares, so this may differ from the path asked for.
    pub(super) path: Vec<u8>,
    pub(super) content: Vec<u8>,
}

impl DatabaseStorage {
    /// `None` unless the shop has database storage switched on.
    pub(super) fn of(shop: &Shop, config: &ScopedConfig, started: Instant) -> Result<Option<Self>> {
        let setting = |name| config.get(Scope::Default, &format!("{SETTINGS}/{name}"));
        if setting("media_storage").map(str::trim) != Some("1") {
            return Ok(None);
        }
        // The admin offers resources, such as `default_setup`, each of which names a connection.
        let resource = setting("media_database").filter(|name| !name.is_empty());
        let resource = resource.unwrap_or("default_setup");
        let named = shop
            .config()?
            .text_at(&format!("resource/{resource}/connection"));
        let database = match shop.database(named.as_deref().unwrap_or(resource))? {
            None if named.is_none() => shop.database("default")?,
            database => database,
        };
        let missing =
            || format!("database storage is on, but env.php has no connection for `{resource}`");
        let database = database.context(missing)?;
        Ok(Some(Self { database, started }))
    }

    pub(super) fn read(&self, path: &MediaPath) -> Result<Option<Record>> {
        let record = |mut row: Row| Record {
            path: [row.take("directory"), row.take("filename")]
                .map(Option::unwrap_or_default)
                .join(&b'/'),
            content: row.take("content").unwrap_or_default(),
        };
        let rows = self.select("directory, filename, content", path)?;
        Ok(rows
            .into_iter()
            .map(record)
            .min_by_key(|record| record.path != path.as_bytes()))
    }

    pub(super) fn contains(&self, path: &MediaPath) -> Result<bool> {
        Ok(!self.select("filename", path)?.is_empty())
    }

    /// Adds or replaces a file, and adds its folders, by which the admin lists and deletes files.
    pub(super) fn write(&self, path: &MediaPath, content: &[u8]) -> Result<()> {
        let (folder, name) = split(path.as_bytes());
        let sql = format!(
            "REPLACE INTO {} (content, upload_time, filename, directory, directory_id) \
             VALUES (?, CURRENT_TIMESTAMP, ?, ?, ?)",
            self.database.table(FILES),
        );
        let id = Param::Int(self.folder_id(folder)?);
        self.database.query(
            &sql,
            &[
                Param::Blob(content),
                Param::Text(name),
                Param::Text(folder),
                id,
            ],
        )?;
        Ok(())
    }

    fn select(&self, columns: &str, path: &MediaPath) -> Result<Vec<Row>> {
        // The columns hold UTF-8, and MySQL would call any other name an error.
        if str::from_utf8(path.as_bytes()).is_err() {
            return Ok(Vec::new());
        }
        self.database.require_responsive_since(self.started)?;
        let (folder, name) = split(path.as_bytes());
        let table = self.database.table(FILES);
        let sql = format!("SELECT {columns} FROM {table} WHERE filename = ? AND directory = ?");
        let rows = self
            .database
            .query_if_table_exists(&sql, &[Param::Text(name), Param::Text(folder)])?;
        // Magento makes the table when it first stores a file.
        Ok(rows.unwrap_or_default())
    }

    fn folder_id(&self, folder: &[u8]) -> Result<i64> {
        let table = self.database.table(FOLDERS);
        let (parent, name) = split(folder);
        let mut values = vec![Param::Text(name), Param::Text(parent)];
        let find = |values: &[Param]| -> Result<Option<i64>> {
            let sql = format!(
                "SELECT MIN(directory_id) AS id FROM {table} WHERE name = ? AND COALESCE(path, '') = ?"
            );
            Ok(self
                .database
                .query(&sql, &values[..2])?
                .first()
                .and_then(|row| row.int("id")))
        };
        if let Some(id) = find(&values)? {
            return Ok(id);
        }
        let parent_id = match parent {
            [] => "NULL",
            _ => {
                values.push(Param::Int(self.folder_id(parent)?));
                "?"
            }
        };
        let sql = format!(
            "INSERT INTO {table} (name, path, parent_id, upload_time) \
             VALUES (?, ?, {parent_id}, CURRENT_TIMESTAMP)"
        );
        // Failing is fine if another process has just added the same folder.
        let added = self.database.query(&sql, &values);
        match find(&values)? {
            Some(id) => Ok(id),
            None => added.and(None.context(|| format!("{table} did not keep a new folder"))),
        }
    }
}

/// A path's folder, which may be empty, and its last name.
fn split(path: &[u8]) -> (&[u8], &[u8]) {
    match memchr::memrchr(b'/', path) {
        Some(slash) => (&path[..slash], &path[slash + 1..]),
        None => (&[], path),
    }
}
