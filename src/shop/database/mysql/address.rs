//! Where the server is, as Magento's adapter and PDO read the entry of `env.php`.

use std::path::Path;

use crate::error::{Context, Result};
use crate::php::Value;

/// Where distributions have PHP look for the server.
const USUAL_SOCKETS: [&str; 3] = [
    "/run/mysqld/mysqld.sock",
    "/var/lib/mysql/mysql.sock",
    "/tmp/mysql.sock",
];

#[derive(Debug, PartialEq)]
pub(super) enum Address {
    Socket(String),
    Tcp(String, u16),
}

impl Address {
    /// `host` is a socket's path, or a name with or without a port. To PDO, `localhost` means a
    /// socket whatever the port: the one in `unix_socket`, else the one that `default_socket` gives.
    pub(super) fn of(
        entry: &Value,
        default_socket: impl FnOnce() -> Option<String>,
    ) -> Result<Self> {
        let host = entry.text_at("host").unwrap_or("localhost".into());
        if let Some(start) = host.find('/') {
            let path = host.strip_prefix("localhost:").unwrap_or(&host[start..]);
            return Ok(Self::Socket(path.into()));
        }
        let (name, port) = host
            .rsplit_once(':')
            .filter(|_| !host.ends_with(']'))
            .unwrap_or((&host, "3306"));
        if name == "localhost" {
            let named = entry.text_at("unix_socket").map(String::from);
            if let Some(path) = named.or_else(default_socket).or_else(usual_socket) {
                return Ok(Self::Socket(path));
            }
        }
        let port = (port.parse()).context(|| format!("the host {host:?} has no valid port"))?;
        Ok(Self::Tcp(name.trim_matches(['[', ']']).into(), port))
    }
}

fn usual_socket() -> Option<String> {
    let found = USUAL_SOCKETS
        .into_iter()
        .find(|path| Path::new(path).exists());
    found.map(String::from)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::Address::{self, Socket, Tcp};

    #[test]
    fn a_host_means_what_it_means_to_pdo() {
        for (entry, expected) in [
            (json!({"host": "db"}), Tcp("db".into(), 3306)),
            (
                json!({"host": "127.0.0.1:3307"}),
                Tcp("127.0.0.1".into(), 3307),
            ),
            (json!({"host": "[::1]"}), Tcp("::1".into(), 3306)),
            (json!({"host": "/a.sock"}), Socket("/a.sock".into())),
            (json!({"host": "localhost"}), Socket("/php.sock".into())),
            (
                json!({"host": "localhost:3307"}),
                Socket("/php.sock".into()),
            ),
            (
                json!({"host": "localhost:3306", "unix_socket": "/b.sock"}),
                Socket("/b.sock".into()),
            ),
            (
                json!({"host": "db", "unix_socket": "/b.sock"}),
                Tcp("db".into(), 3306),
            ),
        ] {
            let address = Address::of(&entry.clone().into(), || Some("/php.sock".into()));
            assert_eq!(address.unwrap(), expected, "{entry}");
        }
    }
}
