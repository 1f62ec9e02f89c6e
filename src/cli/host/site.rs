//! What is the same about a shop's site in every web server.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};

use super::tree::is_match;
use crate::cli::owner::ShopUser;
use crate::shop::store_scripts;

/// The scripts that a site must send to Portico.
pub(crate) const SCRIPTS: [&str; 4] = ["index.php", "static.php", "get.php", "health_check.php"];

/// The name of a site that Portico adds itself, which is for no visitor.
pub(crate) const PURGE_HOST: &str = "portico-purge";

/// A server block or virtual host that runs a shop's PHP.
#[derive(Default)]
pub(crate) struct Site {
    pub(crate) file: PathBuf,
    pub(crate) names: Vec<String>,
    pub(crate) listeners: Vec<Listener>,
    pub(crate) folder: Folder,
    /// Each PHP-FPM that may run the shop's scripts, as `unix:PATH` or `HOST:PORT`.
    pub(crate) php: Vec<String>,
    /// The addresses of Portico's that it already sends them to.
    pub(crate) daemons: Vec<String>,
    /// Whether the web server replaces text in pages, which it cannot do in a compressed one.
    pub(crate) rewrites_bodies: bool,
    /// Whether the web server tells PHP to run a file ahead of each script.
    pub(crate) prepends_a_file: bool,
    /// Paths that not everyone may ask for.
    pub(crate) guarded_paths: Vec<String>,
}

#[derive(Clone, Copy)]
pub(crate) struct Listener {
    pub(crate) address: SocketAddr,
    pub(crate) is_secure: bool,
}

/// Where a site finds the shop.
#[derive(Default, Clone)]
pub(crate) struct Folder {
    /// As the config names it, so that the symlink of an atomic release stays in it.
    pub(crate) root: PathBuf,
    pub(crate) public: PathBuf,
    /// What stands before a script's name in its URL.
    pub(crate) prefix: &'static str,
}

impl Folder {
    pub(crate) fn public_of(root: &Path) -> Self {
        Self {
            root: root.into(),
            public: root.join("pub"),
            prefix: "/",
        }
    }

    /// The scripts to send to Portico: Magento's, and those of stores that have their own.
    pub(super) fn scripts(&self) -> Vec<String> {
        let find = || store_scripts(&self.root, &self.public);
        let of_stores = ShopUser::of(&self.root)
            .and_then(|user| user.look(find))
            .unwrap_or_default();
        [SCRIPTS.map(String::from).into(), of_stores].concat()
    }

    /// `None` unless `document_root` is the shop in `root`, or its `pub`.
    pub(super) fn of(document_root: &Path, root: &Path) -> Option<Self> {
        let named = PathBuf::from_iter(document_root.components());
        if is_same_file(&named, root) {
            return Some(Self {
                public: named.join("pub"),
                root: named,
                prefix: "/pub/",
            });
        }
        is_same_file(&named, &root.join("pub")).then(|| {
            let parent = named.parent().filter(|it| is_same_file(it, root));
            Self {
                root: parent.unwrap_or(root).into(),
                public: named,
                prefix: "/",
            }
        })
    }
}

impl Site {
    pub(super) fn is_for_visitors(&self) -> bool {
        self.names != [PURGE_HOST]
    }

    /// Notes an address that the shop's scripts are sent to.
    pub(super) fn add_address(&mut self, address: String) {
        let list = match is_porticos(&address) {
            true => &mut self.daemons,
            false => &mut self.php,
        };
        if !list.contains(&address) {
            list.push(address);
        }
    }
}

/// Whether this is a socket that `portico enable`, `portico config` or the manual names.
pub(crate) fn is_porticos(address: &str) -> bool {
    let name = address
        .strip_prefix("unix:")
        .and_then(|path| path.strip_suffix(".sock"));
    name.and_then(|path| path.rsplit_once('/'))
        .is_some_and(|(folder, name)| {
            folder.ends_with("/run/portico")
                || ["index", "static", "media", "daemon", "portico"].contains(&name)
                || is_match(r"^portico-.*-[0-9a-f]{6}$", name)
        })
}

impl Listener {
    /// From `PORT`, `HOST` or `HOST:PORT`. A wildcard becomes the loopback address.
    pub(super) fn parse(text: &str, is_secure: bool) -> Option<Self> {
        let (host, port) = match (text.parse(), text.rsplit_once(':')) {
            (Ok(port), _) => ("*", port),
            (_, Some((host, port))) if !text.ends_with(']') => (host, port.parse().ok()?),
            _ => (text, 80),
        };
        let host: IpAddr = match host.trim_matches(['[', ']']) {
            "" | "*" | "0.0.0.0" | "_default_" => Ipv4Addr::LOCALHOST.into(),
            "::" => Ipv6Addr::LOCALHOST.into(),
            name => (name, port).to_socket_addrs().ok()?.next()?.ip(),
        };
        let address = SocketAddr::new(host, port);
        Some(Self { address, is_secure })
    }
}

/// Whether a site's name, which may be a wildcard or nginx's `~regex`, stands for `host`.
pub(super) fn is_name_of(name: &str, host: &str) -> bool {
    let (lower, host) = (name.to_ascii_lowercase(), host.to_ascii_lowercase());
    match (name.strip_prefix('~'), lower.strip_prefix('.')) {
        (Some(regex), _) => is_match(&format!("(?i){}", regex.trim_start_matches('*')), &host),
        (_, Some(domain)) => host == domain || host.ends_with(&lower),
        _ => glob::Pattern::new(&lower).is_ok_and(|pattern| pattern.matches(&host)),
    }
}

/// Whether a visitor could type this name.
pub(super) fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphanumeric()) && is_match(r"^[\w.-]+$", name)
}

/// `unix:///a` and `unix:/a` are one socket.
pub(crate) fn normal_address(address: &str) -> String {
    match address.strip_prefix("unix:/") {
        Some(path) => format!("unix:/{}", path.trim_start_matches('/')),
        None => address.into(),
    }
}

pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    one == other || matches!((one.canonicalize(), other.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_listener_is_reached_on_loopback_unless_it_names_an_address() {
        for (text, expected) in [
            ("8080", "127.0.0.1:8080"),
            ("*:443", "127.0.0.1:443"),
            ("[::]:81", "[::1]:81"),
            ("[::]", "[::1]:80"),
            ("192.0.2.7", "192.0.2.7:80"),
        ] {
            let address = Listener::parse(text, false).unwrap().address;
            assert_eq!(address.to_string(), expected);
        }
        assert!(Listener::parse("unix:/run/nginx.sock", false).is_none());
    }

    #[test]
    fn a_name_may_be_a_wildcard_or_a_pattern() {
        for name in ["WWW.shop.test", "*.shop.test", ".shop.test", r"~^w+\."] {
            assert!(is_name_of(name, "www.shop.test"), "{name}");
            assert!(!is_name_of(name, "myshop.test"), "{name}");
        }
    }
}
