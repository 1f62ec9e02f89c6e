//! Where a Redis server is and how to log in, in every way that Magento's options can say it.

use std::fmt;
use std::time::Duration;

use redis::{Connection, ConnectionAddr, IntoConnectionInfo, RedisConnectionInfo, RedisResult};

use crate::error::{Context, Error, Result};
use crate::php::Value;

/// How long a connection or an answer may take. A cache that is slower is no use.
const TIMEOUT: Duration = Duration::from_secs(2);
const DEFAULT_PORT: u16 = 6379;

#[derive(PartialEq)]
pub(super) struct Address {
    route: Route,
    login: Login,
}

#[derive(PartialEq)]
enum Route {
    Direct(ConnectionAddr),
    Sentinels {
        sentinels: Vec<ConnectionAddr>,
        login: Login,
        master: String,
    },
}

#[derive(PartialEq)]
struct Login {
    username: Option<String>,
    password: Option<String>,
}

impl Address {
    /// Replicas that `load_from_slave` names are left alone: the master is never behind.
    pub(super) fn from_options(options: &Value) -> Result<Self> {
        if options.at("cluster").is_some_and(Value::is_truthy) {
            return Err(Error::unsure("the option cluster is not supported"));
        }
        let server = options.text_at("server").context(|| "it names no server")?;
        let password = given(options.at("password"));
        let login = Login {
            username: password.as_ref().and(given(options.at("username"))),
            password,
        };
        let route = match given(options.at("sentinel_master")) {
            None => Route::Direct(parse(&server, options.text_at("port").as_deref())?),
            Some(master) => Route::Sentinels {
                sentinels: (server.split(',').map(str::trim))
                    .filter(|sentinel| !sentinel.is_empty())
                    .map(|sentinel| parse(sentinel, None))
                    .collect::<Result<_>>()?,
                login: Login {
                    username: None,
                    password: given(options.at("sentinel/password").or(options.at("password"))),
                },
                master,
            },
        };
        Ok(Self { route, login })
    }

    pub(super) fn connect(&self) -> RedisResult<Connection> {
        match &self.route {
            Route::Direct(address) => self.login.connect(address.clone()),
            Route::Sentinels {
                sentinels,
                login,
                master,
            } => {
                let mut question = redis::cmd("SENTINEL");
                question.arg("get-master-addr-by-name").arg(master);
                let mut found = Err(std::io::Error::other("no sentinel is named").into());
                for sentinel in sentinels {
                    found =
                        found.or_else(|_| question.query(&mut login.connect(sentinel.clone())?));
                }
                let (host, port) = found?;
                self.login.connect(ConnectionAddr::Tcp(host, port))
            }
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.route {
            Route::Direct(address) => write!(formatter, "Redis at {address}"),
            Route::Sentinels { master, .. } => write!(formatter, "the Redis master {master}"),
        }
    }
}

impl Login {
    fn connect(&self, address: ConnectionAddr) -> RedisResult<Connection> {
        let mut settings = RedisConnectionInfo::default().set_skip_set_lib_name();
        if let Some(username) = &self.username {
            settings = settings.set_username(username);
        }
        if let Some(password) = &self.password {
            settings = settings.set_password(password);
        }
        let info = address.into_connection_info()?.set_redis_settings(settings);
        let connection = redis::Client::open(info)?.get_connection_with_timeout(TIMEOUT)?;
        connection.set_read_timeout(Some(TIMEOUT))?;
        connection.set_write_timeout(Some(TIMEOUT))?;
        Ok(connection)
    }
}

/// An option's text, unless it is empty in PHP's sense, as `'0'` is.
fn given(option: Option<&Value>) -> Option<String> {
    option
        .filter(|value| value.is_truthy())?
        .to_text()
        .map(Into::into)
}

/// `HOST`, `/SOCKET`, `unix:///SOCKET`, or `HOST[:PORT][/PERSISTENT_ID]` after `tcp://` or `tls://`.
fn parse(server: &str, port: Option<&str>) -> Result<ConnectionAddr> {
    let (scheme, place) = server.split_once("://").unwrap_or(("tcp", server));
    let is_tls = match scheme {
        "tcp" | "unix" => false,
        "tls" | "ssl" | "tlsv1.2" | "tlsv1.3" => true,
        _ => return Err(Error::unsure(format!("{scheme}:// is not supported"))),
    };
    if place.starts_with('/') {
        return Ok(ConnectionAddr::Unix(place.into()));
    }
    let place = place.split_once('/').map_or(place, |(place, _)| place);
    let (host, port) = match place.split_once(':') {
        Some((host, port)) if !port.contains(':') => (host, Some(port)),
        _ => (place.trim_matches(['[', ']']), port),
    };
    let port = port.map_or(Ok(DEFAULT_PORT), |port| {
        (port.trim().parse::<u16>()).context(|| format!("its port \"{port}\" is no port number"))
    })?;
    Ok(match is_tls {
        true => ConnectionAddr::TcpTls {
            host: host.into(),
            port,
            insecure: false,
            tls_params: None,
        },
        false => ConnectionAddr::Tcp(host.into(), port),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    #[test]
    fn every_spelling_of_a_server_is_understood() {
        for (server, port, expected) in [
            ("cache.internal", None, "cache.internal:6379"),
            ("127.0.0.1", Some("6380"), "127.0.0.1:6380"),
            ("tcp://10.0.0.1:7000/shop", Some("1"), "10.0.0.1:7000"),
            ("tcp://10.0.0.1", Some("7001"), "10.0.0.1:7001"),
            ("/run/redis.sock", Some("0"), "/run/redis.sock"),
            ("unix:///run/redis.sock", None, "/run/redis.sock"),
        ] {
            assert_eq!(parse(server, port).unwrap().to_string(), expected);
        }
    }

    #[test]
    fn an_old_tls_is_left_to_php_and_a_bad_port_is_named() {
        let tls = parse("tlsv1.0://cache", None).unwrap_err();
        assert_eq!(tls.kind(), ErrorKind::Unsure);
        let port = parse("cache", Some("many")).unwrap_err();
        assert!(port.to_string().contains("\"many\""), "{port}");
    }
}
