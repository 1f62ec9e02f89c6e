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
                    sites if sites.is_empty() => others.push(why_not(&server, &config, root)),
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

    /// The same as it would be without these directives. It may then have no site.
    pub(super) fn without(&self, directives: &[&Directive]) -> Self {
        let mut config = self.config.clone();
        tree::prune(&mut config.directives, directives);
        Self {
            sites: self.server.sites(&config, &self.sites[0].folder.root),
            server: self.server.clone(),
            config,
        }
    }

    /// The address of the shop's PHP-FPM. Of several, the first that is up.
    pub(super) fn php(&self) -> Option<&str> {
        let addresses = || self.sites.iter().flat_map(|site| &site.php);
        let up = addresses().find(|address| is_listening(address));
        up.or_else(|| addresses().next()).map(String::as_str)
    }
}

/// Why `server` has no site for the shop in `root`.
fn why_not(server: &Server, config: &Config, root: &Path) -> String {
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    let (root, top) = (real(root), config.top());
    let all = top
        .iter()
        .flat_map(|it| [vec![*it], it.descendants()].concat());
    let document_roots = all.filter(|it| it.is("root") || it.is("DocumentRoot"));
    let above = document_roots.filter_map(|directive| {
        let folder = real(directive.arguments().last()?.as_ref());
        (root != folder && root.starts_with(&folder)).then_some((folder, &directive.file))
    });
    let Some((folder, file)) = above.max_by_key(|(folder, _)| folder.components().count()) else {
        return format!("{server} has none");
    };
    let by_hand = match server.kind {
        Kind::Apache => "run `portico config htaccess --out pub`, which checks nothing",
        _ => "start `portico daemon` by hand, and give the site its address in place of PHP's",
    };
    format!(
        "the shop is in a subfolder of {}, the root of a site in {}. \
         Give the shop a site of its own, or {by_hand}",
        folder.display(),
        file.display()
    )
}
