//! Where a FastCGI server listens.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Address {
    Unix(PathBuf),
    /// `HOST:PORT`, looked up at each use, since a container's address changes.
    Tcp(String),
}

#[derive(Debug, thiserror::Error)]
#[error("it is neither unix:PATH nor HOST:PORT")]
pub(super) struct BadAddress;

impl FromStr for Address {
    type Err = BadAddress;

    fn from_str(text: &str) -> Result<Self, BadAddress> {
        match (text.strip_prefix("unix:"), text.rsplit_once(':')) {
            (Some(path), _) if !path.is_empty() => Ok(Self::Unix(path.into())),
            (None, Some((host, port)))
                if !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok() =>
            {
                Ok(Self::Tcp(text.into()))
            }
            _ => Err(BadAddress),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unix(path) => write!(formatter, "unix:{}", path.display()),
            Self::Tcp(address) => address.fmt(formatter),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_a_socket_path_or_a_host_with_a_port() {
        for good in ["unix:/run/a b.sock", "unix:9000", "php:9000", "[::1]:9000"] {
            assert_eq!(good.parse::<Address>().unwrap().to_string(), good);
        }
        for bad in [
            "",
            "unix:",
            "/run/a.sock",
            "9000",
            ":9000",
            "php:70000",
            "tcp://php:9000",
        ] {
            assert!(bad.parse::<Address>().is_err(), "{bad}");
        }
    }
}
