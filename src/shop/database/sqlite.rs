//! A database in one file, for a shop that runs without a server.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};

use super::{Param, Row};
use crate::error::{Context, Result};
use crate::php::Value;

/// Opened for each statement: that is cheap, and a replaced file is seen at once.
pub(super) struct File {
    path: PathBuf,
    timeout: Duration,
}

impl File {
    pub(super) fn new(entry: &Value, root: &Path, timeout: Duration) -> Result<Self> {
        let name = entry
            .text_at("dbname")
            .context(|| "`dbname` must be the path of the SQLite file")?;
        Ok(Self {
            path: root.join(&*name),
            timeout,
        })
    }

    pub(super) fn query(&self, sql: &str, params: &[Param]) -> Result<Option<Vec<Row>>> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(&self.path, flags)?;
        connection.busy_timeout(self.timeout)?;
        let mut statement = match connection.prepare(sql) {
            Err(error) if error.to_string().starts_with("no such table") => return Ok(None),
            other => other?,
        };
        let columns: Arc<[String]> = statement.column_names().map(String::from).collect();
        let rows = statement.query_map(
            rusqlite::params_from_iter(params.iter().map(bound)),
            |row| {
                let cells = (0..columns.len()).map(|index| row.get_ref(index).map(cell));
                Ok(Row {
                    columns: columns.clone(),
                    cells: cells.collect::<Result<_, _>>()?,
                })
            },
        )?;
        Ok(Some(rows.collect::<Result<_, _>>()?))
    }
}

fn bound<'a>(param: &Param<'a>) -> ValueRef<'a> {
    match *param {
        Param::Text(bytes) => ValueRef::Text(bytes),
        Param::Blob(bytes) => ValueRef::Blob(bytes),
        Param::Int(number) => ValueRef::Integer(number),
    }
}

fn cell(value: ValueRef) -> Option<Vec<u8>> {
    match value {
        ValueRef::Null => None,
        ValueRef::Integer(number) => Some(number.to_string().into()),
        ValueRef::Real(number) => Some(number.to_string().into()),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Some(bytes.into()),
    }
}
