//! The shop's database connections: MySQL or MariaDB, and SQLite for the demo.

mod mysql;
mod sqlite;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::Shop;
use crate::error::{Context, Error, Result};
use crate::sync::lock;

/// A value for a `?` in a statement.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Param<'a> {
    Text(&'a [u8]),
    Blob(&'a [u8]),
    Int(i64),
}

/// One row of a result. Numbers and times stand as text, as PHP gets them.
#[derive(Debug, Clone)]
pub(crate) struct Row {
    columns: Arc<[String]>,
    cells: Vec<Option<Vec<u8>>>,
}

impl Row {
    /// `None` for a null, and for a column that the result does not have.
    pub(crate) fn text(&self, column: &str) -> Option<&str> {
        str::from_utf8(self.cells[self.position(column)?].as_deref()?).ok()
    }

    pub(crate) fn int(&self, column: &str) -> Option<i64> {
        self.text(column)?.parse().ok()
    }

    /// Moves a cell's bytes out of the row.
    pub(crate) fn take(&mut self, column: &str) -> Option<Vec<u8>> {
        let position = self.position(column)?;
        self.cells[position].take()
    }

    fn position(&self, column: &str) -> Option<usize> {
        self.columns.iter().position(|name| name == column)
    }
}

/// One entry of `db/connection`. It connects when first used, and again after an outage.
///
/// PHP may reach a server that we cannot, so every failure of MySQL leaves the request to PHP.
pub(crate) struct Database {
    name: String,
    table_prefix: String,
    driver: Driver,
    timeout: Duration,
    timed_out_at: Mutex<Option<Instant>>,
}

enum Driver {
    Mysql(Box<mysql::Pool>),
    Sqlite(sqlite::File),
}

#[derive(Default)]
struct Databases(Mutex<HashMap<String, Arc<Database>>>);

impl Shop {
    /// The connection of this name, such as `default`. `None` if `env.php` has no such connection.
    pub(crate) fn database(&self, name: &str) -> Result<Option<Arc<Database>>> {
        let databases = self.state::<Databases>();
        let mut databases = lock(&databases.0);
        if let Some(database) = databases.get(name) {
            return Ok(Some(database.clone()));
        }
        let config = self.config()?;
        let Some(entry) = config.at(&format!("db/connection/{name}")) else {
            return Ok(None);
        };
        let is_sqlite = ["model", "engine"]
            .iter()
            .any(|key| entry.text_at(key).as_deref() == Some("sqlite"));
        let timeout = self.settings().database_timeout.get()?;
        let default_socket = || {
            self.settings().php.as_ref()?;
            let path = self.php_ini("pdo_mysql.default_socket").ok();
            path.filter(|path| !path.is_empty())
        };
        let driver = match is_sqlite {
            true => sqlite::File::new(entry, self.root(), timeout).map(Driver::Sqlite),
            false => mysql::Pool::new(entry, timeout, default_socket)
                .map(|pool| Driver::Mysql(pool.into()))
                .map_err(Error::lasting),
        };
        let database = Arc::new(Database {
            name: name.into(),
            table_prefix: config.text_at("db/table_prefix").unwrap_or_default().into(),
            driver: driver.context(|| format!("cannot use db/connection/{name} of env.php"))?,
            timeout,
            timed_out_at: Mutex::default(),
        });
        databases.insert(name.into(), database.clone());
        Ok(Some(database))
    }
}

impl Database {
    /// A table's name with the shop's prefix, quoted for a statement.
    pub(crate) fn table(&self, name: &str) -> String {
        format!(
            "`{}`",
            format!("{}{name}", self.table_prefix).replace('`', "``")
        )
    }

    /// Runs a statement. It is sent again if a kept connection turns out to be dead, so running
    /// it twice must do no harm.
    pub(crate) fn query(&self, sql: &str, params: &[Param]) -> Result<Vec<Row>> {
        let missing = || {
            Error::new(format!(
                "a table is missing from the database `{}`: {sql}",
                self.name
            ))
        };
        self.query_if_table_exists(sql, params)?.ok_or_else(missing)
    }

    /// The same, but `None` if the statement names a table that does not exist.
    pub(crate) fn query_if_table_exists(
        &self,
        sql: &str,
        params: &[Param],
    ) -> Result<Option<Vec<Row>>> {
        let started = Instant::now();
        match &self.driver {
            Driver::Mysql(pool) => pool.query(sql, params).map_err(Error::lasting),
            Driver::Sqlite(file) => file.query(sql, params),
        }
        .map_err(|error| {
            if started.elapsed() < self.timeout {
                return error;
            }
            *lock(&self.timed_out_at) = Some(Instant::now());
            error.context(format!("no answer in {:?}", self.timeout))
        })
        .context(|| format!("cannot query the database `{}`", self.name))
    }

    /// Fails if a statement has timed out since `start`, so that a request waits only once.
    pub(crate) fn require_responsive_since(&self, start: Instant) -> Result<()> {
        match *lock(&self.timed_out_at) {
            Some(at) if at > start => Err(Error::new(format!(
                "the database `{}` does not answer",
                self.name
            ))),
            _ => Ok(()),
        }
    }

    /// Every row of a table; none if it does not exist.
    pub(crate) fn all_rows(&self, table: &str) -> Result<Vec<Row>> {
        let sql = format!("SELECT * FROM {}", self.table(table));
        Ok(self.query_if_table_exists(&sql, &[])?.unwrap_or_default())
    }
}
