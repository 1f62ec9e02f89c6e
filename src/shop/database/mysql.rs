//! Connections to MySQL or MariaDB, set up as Magento's PDO adapter would.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use mysql::prelude::Queryable;
use mysql::{ClientIdentity, Conn, Opts, OptsBuilder, SslOpts};

use super::{Param, Row};
use crate::error::{Context, Result};
use crate::php::Value;
use crate::sync::lock;

const MAX_IDLE: usize = 8;
const NO_SUCH_TABLE: u16 = 1146;

/// Where distributions have PHP look for the server when the host is `localhost`.
const USUAL_SOCKETS: [&str; 3] = [
    "/run/mysqld/mysqld.sock",
    "/var/lib/mysql/mysql.sock",
    "/tmp/mysql.sock",
];

// The keys of `driver_options`, as PDO numbers them.
const SSL_KEY: &str = "driver_options/1007";
const SSL_CERT: &str = "driver_options/1008";
const SSL_CA: &str = "driver_options/1009";
const SSL_CA_PATH: &str = "driver_options/1010";
const SSL_CIPHER: &str = "driver_options/1011";
const SSL_VERIFY: &str = "driver_options/1014";

/// The crate's own pool connects while it holds its lock, so one hanging server would stall all.
pub(super) struct Pool {
    options: Opts,
    timeout: Duration,
    idle: Mutex<Vec<Conn>>,
}

impl Pool {
    pub(super) fn new(entry: &Value, timeout: Duration) -> Result<Self> {
        let options = OptsBuilder::new()
            .user(entry.text_at("username"))
            .pass(entry.text_at("password"))
            .db_name(entry.text_at("dbname"))
            .init(Vec::from_iter(entry.text_at("initStatements")))
            .ssl_opts(tls(entry))
            .prefer_socket(false)
            .tcp_connect_timeout(Some(timeout))
            .read_timeout(Some(timeout))
            .write_timeout(Some(timeout));
        let options = addressed(
            options,
            entry.text_at("host").as_deref().unwrap_or("localhost"),
        )?;
        Ok(Self {
            options: options.into(),
            timeout,
            idle: Mutex::default(),
        })
    }

    pub(super) fn query(&self, sql: &str, params: &[Param]) -> Result<Option<Vec<Row>>> {
        let kept = lock(&self.idle).pop();
        if let Some(connection) = kept {
            let started = Instant::now();
            match self.query_on(connection, sql, params) {
                // The server restarted or closed it. After a timeout, a second try would double the wait.
                Err(_) if started.elapsed() < self.timeout => {
                    drop(std::mem::take(&mut *lock(&self.idle)))
                }
                result => return Ok(result?),
            }
        }
        Ok(self.query_on(Conn::new(self.options.clone())?, sql, params)?)
    }

    fn query_on(
        &self,
        mut connection: Conn,
        sql: &str,
        params: &[Param],
    ) -> mysql::Result<Option<Vec<Row>>> {
        let result = match params {
            [] => connection.query(sql),
            _ => connection.exec(sql, params.iter().map(bound).collect::<Vec<_>>()),
        };
        let rows = match result {
            Err(mysql::Error::MySqlError(error)) if error.code == NO_SUCH_TABLE => None,
            other => Some(converted(other?)),
        };
        let mut idle = lock(&self.idle);
        if idle.len() < MAX_IDLE {
            idle.push(connection);
        }
        Ok(rows)
    }
}

/// `host` is a socket's path, or a name with or without a port.
fn addressed(options: OptsBuilder, host: &str) -> Result<OptsBuilder> {
    let socket = match host {
        "localhost" => USUAL_SOCKETS
            .into_iter()
            .find(|path| Path::new(path).exists()),
        _ => host
            .find('/')
            .map(|start| host.strip_prefix("localhost:").unwrap_or(&host[start..])),
    };
    if socket.is_some() {
        return Ok(options.socket(socket));
    }
    let (name, port) = host
        .rsplit_once(':')
        .filter(|_| !host.ends_with(']'))
        .unwrap_or((host, "3306"));
    let port = port
        .parse()
        .context(|| format!("the host {host:?} has no valid port"))?;
    Ok(options
        .ip_or_hostname(Some(name.trim_matches(['[', ']'])))
        .tcp_port(port))
}

fn tls(entry: &Value) -> Option<SslOpts> {
    let path = |key| entry.text_at(key).map(|text| PathBuf::from(&*text));
    let is_asked_for = [SSL_KEY, SSL_CERT, SSL_CA, SSL_CA_PATH, SSL_CIPHER]
        .into_iter()
        .any(|key| path(key).is_some());
    let unverified = entry
        .at(SSL_VERIFY)
        .is_some_and(|verify| !verify.is_truthy());
    let identity = path(SSL_CERT).zip(path(SSL_KEY));
    is_asked_for.then(|| {
        SslOpts::default()
            .with_root_cert_path(path(SSL_CA))
            .with_client_identity(
                identity.map(|(certificate, key)| ClientIdentity::new(certificate, key)),
            )
            .with_danger_accept_invalid_certs(unverified)
            .with_danger_skip_domain_validation(unverified)
    })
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
