//! The pools of the PHP-FPMs that run on this machine.

use std::io::ErrorKind;
use std::net::{TcpStream, ToSocketAddrs};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::process::Process;
use super::site::is_same_file;
use super::tree::{Config, as_it_is, matching_files};

#[derive(Default, Debug, PartialEq)]
pub(crate) struct Pool {
    listen: String,
    /// A name or a number.
    pub(crate) user: String,
    pub(crate) group: Option<String>,
    /// Its `auto_prepend_file`.
    pub(crate) prepended: Option<String>,
    /// What it sets with `env[…]`.
    pub(crate) environment: Vec<(String, String)>,
}

impl Pool {
    /// The pool at `unix:PATH` or `HOST:PORT`. `None` for one in a container or on another machine.
    pub(crate) fn at(address: &str) -> Option<Self> {
        Process::all().iter().find_map(|master| {
            let title = master.title();
            let file = title.strip_prefix("php-fpm: master process (")?;
            let file = master.folder().join(file.strip_suffix(')')?);
            master.sees(&file).then_some(())?;
            let mut pools = parse(&lines(&file, 0)).into_iter();
            let pool = pools.find(|pool| pool.listens_at(address))?;
            // Only root can become the user that a pool names, and only root's word counts.
            Some(match master.user {
                0 if !pool.user.is_empty() => pool,
                user => Self {
                    user: user.to_string(),
                    group: Some(master.group.to_string()),
                    ..pool
                },
            })
            .filter(|_| master.user == 0 || is_socket_of(address, master.user))
        })
    }

    fn listens_at(&self, address: &str) -> bool {
        if let Some(path) = address.strip_prefix("unix:") {
            return is_same_file(path.as_ref(), self.listen.as_ref());
        }
        let mut resolved = address.to_socket_addrs().into_iter().flatten();
        resolved.any(|found| {
            let port = self.listen.rsplit(':').next();
            self.listen == found.to_string()
                || (found.ip().is_loopback() && port == Some(&found.port().to_string()))
        })
    }
}

/// Any user can start a process that claims to be PHP-FPM.
fn is_socket_of(address: &str, user: u32) -> bool {
    match address.strip_prefix("unix:") {
        Some(path) => std::fs::metadata(path).is_ok_and(|socket| socket.uid() == user),
        None => nix::unistd::geteuid().as_raw() == user,
    }
}

/// A socket that this user may not use counts as up.
pub(crate) fn is_listening(address: &str) -> bool {
    match address.strip_prefix("unix:") {
        Some(path) => UnixStream::connect(path).map_or_else(
            |error| error.kind() == ErrorKind::PermissionDenied,
            |_| true,
        ),
        None => (address.to_socket_addrs().into_iter().flatten())
            .any(|found| TcpStream::connect_timeout(&found, Duration::from_secs(2)).is_ok()),
    }
}

/// The lines of a config file, with those of the files that it includes.
fn lines(file: &Path, depth: usize) -> Vec<String> {
    let loaded = Config::default().load(file, depth, &as_it_is);
    let text = loaded.map(|(_, text)| text).unwrap_or_default();
    let expand = |line: &str| match entry(line) {
        Some(("include", pattern)) => {
            // A relative path starts at PHP's prefix, which is usually the parent of `etc`.
            let folders = file.ancestors().skip(1).take(2);
            let found = folders.map(|folder| matching_files(&folder.join(pattern)));
            let files: Vec<PathBuf> = found.max_by_key(Vec::len).unwrap_or_default();
            Vec::from_iter(files.iter().flat_map(|file| lines(file, depth + 1)))
        }
        _ => vec![line.trim().to_owned()],
    };
    text.lines().flat_map(expand).collect()
}

fn entry(line: &str) -> Option<(&str, &str)> {
    let (name, value) = line.split_once('=')?;
    let value = value.trim();
    let value = match value.chars().next() {
        Some(quote @ ('"' | '\'')) => value[1..].split(quote).next()?,
        _ => value.split(';').next()?.trim_end(),
    };
    Some((name.trim(), value))
}

/// A pool's section may stand in several files.
pub(super) fn parse(lines: &[String]) -> Vec<Pool> {
    let mut pools = indexmap::IndexMap::<&str, Pool>::new();
    let mut section = "global";
    for line in lines {
        if let Some((name, _)) = line.strip_prefix('[').and_then(|it| it.split_once(']')) {
            section = name;
        }
        let Some((name, value)) = entry(line) else {
            continue;
        };
        let (pool, value) = (
            pools.entry(section).or_default(),
            value.replace("$pool", section),
        );
        match (name, name.strip_prefix("env[")) {
            ("listen", _) => pool.listen = value,
            ("user", _) => pool.user = value,
            ("group", _) => pool.group = Some(value),
            ("php_value[auto_prepend_file]" | "php_admin_value[auto_prepend_file]", _) => {
                pool.prepended = Some(value).filter(|it| !["", "none"].contains(&it.as_str()));
            }
            // A value such as `$HOSTNAME` comes from the master's environment, which we cannot see.
            (_, Some(variable)) if !value.starts_with('$') => {
                let variable = variable.trim_matches([']', '"', '\'']);
                pool.environment.push((variable.into(), value));
            }
            _ => {}
        }
    }
    pools.into_values().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pool_is_read_from_all_of_its_sections() {
        let text = "[shop]\nuser = anna ; the owner\n;user = bert\n[blog]\nuser=carl\n\
                    [shop]\nlisten = /run/$pool.sock\nenv[MAGE_MODE] = \"a; b\"\nenv[TMP] = $TMP\n\
                    php_admin_value[auto_prepend_file] = /waf.php";
        let pools = parse(&Vec::from_iter(text.lines().map(String::from)));
        let expected = Pool {
            listen: "/run/shop.sock".into(),
            user: "anna".into(),
            group: None,
            prepended: Some("/waf.php".into()),
            environment: vec![("MAGE_MODE".into(), "a; b".into())],
        };
        assert_eq!(pools[0], expected);
    }
}
