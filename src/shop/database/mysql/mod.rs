//! Connections to MySQL or MariaDB, set up as Magento's PDO adapter would.

mod address;
mod tls;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use mysql::prelude::Queryable;
use mysql::{Conn, Opts, OptsBuilder};

use super::{Param, Row};
use crate::error::{Error, Result};
use crate::php::Value;
use crate::shop::idle::{Idle, Opened};
use address::Address;
use tls::Tls;

const MAX_IDLE: usize = 8;
const NO_SUCH_TABLE: u16 = 1146;

/// The crate's own pool connects while it holds its lock, so one hanging server would stall all.
pub(super) struct Pool {
    options: Opts,
    timeout: Duration,
    idle: Idle<Conn>,
    is_silent: AtomicBool,
    retrying: Mutex<()>,
    _tls: Option<Tls>,
}

impl Pool {
    /// `default_socket` gives PHP's `pdo_mysql.default_socket`, if that is needed.
    pub(super) fn new(
        entry: &Value,
        timeout: Duration,
        default_socket: impl FnOnce() -> Option<String>,
    ) -> Result<Self> {
        let tls = Tls::of(entry)?;
        let options = OptsBuilder::new()
            .user(entry.text_at("username"))
            .pass(entry.text_at("password"))
            .db_name(entry.text_at("dbname"))
            .init(Vec::from_iter(entry.text_at("initStatements")))
            .ssl_opts(tls.as_ref().map(|tls| tls.options.clone()))
            .prefer_socket(false)
            .tcp_connect_timeout(Some(timeout))
            .read_timeout(Some(timeout))
            .write_timeout(Some(timeout));
        let options = match Address::of(entry, default_socket)? {
            Address::Socket(path) => options.socket(Some(path)),
            Address::Tcp(host, port) => options.ip_or_hostname(Some(host)).tcp_port(port),
        };
        Ok(Self {
            options: options.into(),
            timeout,
            idle: Idle::new(MAX_IDLE),
            is_silent: AtomicBool::new(false),
            retrying: Mutex::default(),
            _tls: tls,
        })
    }

    pub(super) fn query(&self, sql: &str, params: &[Param]) -> Result<Option<Vec<Row>>> {
        if let Some(kept) = self.idle.take() {
            let started = Instant::now();
            let result = self.query_on(kept, sql, params);
            if result.is_err() {
                // The server has restarted, or a firewall has forgotten us: the others are dead too.
                self.idle.clear();
            }
            // After a timeout, a second try would double the wait.
            if result.is_ok() || started.elapsed() >= self.timeout {
                return Ok(result?);
            }
        }
        Ok(self.query_on(Opened::now(self.connect()?), sql, params)?)
    }

    /// While connecting runs into the timeout, one request at a time tries it, and the rest go to
    /// PHP at once.
    fn connect(&self) -> Result<Conn> {
        let _only_one = match self
            .is_silent
            .load(Relaxed)
            .then(|| self.retrying.try_lock())
        {
            Some(Err(_)) => return Err(Error::new("it did not answer in time a moment ago")),
            guard => guard,
        };
        let started = Instant::now();
        let connection = Conn::new(self.options.clone());
        let is_silent = connection.is_err() && started.elapsed() >= self.timeout;
        self.is_silent.store(is_silent, Relaxed);
        Ok(connection?)
    }

    fn query_on(
        &self,
        mut opened: Opened<Conn>,
        sql: &str,
        params: &[Param],
    ) -> mysql::Result<Option<Vec<Row>>> {
        let connection = &mut opened.connection;
        let result = match params {
            [] => connection.query(sql),
            _ => connection.exec(sql, params.iter().map(bound).collect::<Vec<_>>()),
        };
        let rows = match result {
            Err(mysql::Error::MySqlError(error)) if error.code == NO_SUCH_TABLE => None,
            other => Some(converted(other?)),
        };
        self.idle.put(opened);
        Ok(rows)
    }
}

fn bound(param: &Param) -> mysql::Value {
    match *param {
        Param::Text(bytes) | Param::Blob(bytes) => bytes.into(),
        Param::Int(number) => number.into(),
    }
}

fn converted(rows: Vec<mysql::Row>) -> Vec<Row> {
    let described = rows
        .first()
        .map(mysql::Row::columns_ref)
        .unwrap_or_default();
    let columns: Arc<[String]> = described
        .iter()
        .map(|column| column.name_str().into())
        .collect();
    let cell = |value| match value {
        mysql::Value::NULL => None,
        mysql::Value::Bytes(bytes) => Some(bytes),
        other => Some(other.as_sql(true).trim_matches('\'').into()),
    };
    let row = |row: mysql::Row| Row {
        columns: columns.clone(),
        cells: row.unwrap().into_iter().map(cell).collect(),
    };
    rows.into_iter().map(row).collect()
}
