//! What runs on this machine: the web server that serves a shop, its sites, and their PHP.
//!
//! All is learnt from running processes and from their config files, and nothing is changed.
//! `nginx`, `apache` and `caddy` each read their own syntax into the one `tree`, and find a shop's
//! `site`s in it. `client` then asks those sites as a visitor would.

pub(super) mod apache;
pub(super) mod caddy;
mod client;
mod entrance;
mod fpm;
#[cfg(feature = "fuzzing")]
pub(crate) mod fuzz;
pub(super) mod nginx;
mod process;
mod server;
mod site;
mod tree;

use std::path::Path;

pub(super) use client::{Answer, Client};
pub(super) use entrance::{Entrance, base_urls};
pub(super) use fpm::{Pool, is_listening};
pub(super) use process::{Process, run, wait_until};
pub(super) use server::{Kind, Server};
pub(super) use site::{
    Folder, PURGE_HOST, SCRIPTS, Site, is_porticos, is_same_file, normal_address,
};
pub(super) use tree::{Config, Directive, Filter, as_it_is};

use crate::error::{Error, Result};

/// The web server that runs a shop's PHP, with the shop's sites in it.
pub(super) struct Host {
    pub(super) server: Server,
    pub(super) config: Config,
    pub(super) sites: Vec<Site>,
}

impl Host {
    /// Looks for the shop in every running web server, or in the one whose main config is `named`.
    pub(super) fn of(root: &Path, named: Option<&Path>) -> Result<Self> {
        Self::through(root, named, &as_it_is)
    }

    /// The same, with each config file as `filter` changes it.
    pub(super) fn through(root: &Path, named: Option<&Path>, filter: Filter) -> Result<Self> {
        let (mut found, mut others) = (Vec::new(), Vec::new());
        for server in Server::running(named) {
            match server.read(filter) {
                Ok(config) => match server.sites(&config, root) {
                    sites if sites.is_empty() => others.push(format!("{server} has none")),
                    sites => found.push(Self {
                        server,
                        config,
                        sites,
                    }),
                },
                Err(error) => others.push(error.to_string()),
            }
        }
        if let [first, second, ..] = &found[..] {
            return Err(Error::new(format!(
                "both {} and {} run this shop: name one's file with --server-config",
                first.server, second.server
            )));
        }
        found.pop().ok_or_else(|| {
            let why = match (named, others.is_empty()) {
                (_, false) => others.join("; "),
                (Some(file), _) => format!("no web server runs with {}", file.display()),
                (None, _) => "no nginx, Apache or Caddy is running".into(),
            };
            let public = root.join("pub");
            Error::new(format!(
                "found no site that runs PHP with {} as its root: {why}",
                public.display()
            ))
        })
    }

    /// The address of the shop's PHP-FPM. Of several, the first that is up.
    pub(super) fn php(&self) -> Option<&str> {
        let addresses = || self.sites.iter().flat_map(|site| &site.php);
        let up = addresses().find(|address| is_listening(address));
        up.or_else(|| addresses().next()).map(String::as_str)
    }
}
