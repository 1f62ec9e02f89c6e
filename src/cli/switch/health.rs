//! Whether a shop that was switched over still is. For `portico doctor`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use indexmap::IndexSet;

use super::options::Whereabouts;
use super::probes::Answerer;
use super::record::{Record, Records};
use crate::bootstrap::statistics;
use crate::cli::config::{htaccess, outdated_copies, plan};
use crate::cli::host::{
    Client, Entrance, Host, Kind, Site, base_urls, is_listening, is_same_file, nginx,
};
use crate::gateway::Backend;
use crate::shop::Shop;

const ENABLE_AGAIN: &str = "run portico enable again, or portico disable";
const THAW: &str = "kill it, so that PHP answers, and start it again";

const TIMEOUT: Duration = Duration::from_secs(20);

/// What can be seen before `doctor` gives up root's rights.
pub(crate) struct Health {
    pub(crate) host: Option<Host>,
    /// Each fault, with its fix.
    faults: Vec<(String, &'static str)>,
    /// Whether a daemon takes requests, and answers none.
    is_frozen: bool,
    is_configured: bool,
    /// Whether `enable` has switched the shop over, and so left any earlier config unused.
    is_enabled: bool,
}

pub(crate) struct Verdict {
    /// A line on the state of things.
    pub(crate) state: String,
    /// Each with its fix.
    pub(crate) faults: Vec<(String, &'static str)>,
    /// If so, any further request would only wait.
    pub(crate) is_frozen: bool,
}

impl Health {
    pub(crate) fn of(root: &Path, whereabouts: &Whereabouts) -> Self {
        // Only root may read root's records. The config itself then tells most of the same.
        let records = whereabouts
            .state()
            .and_then(|state| Records::read(&state, root));
        let record = records.ok().and_then(|records| records.own);
        let recorded = record.as_ref().and_then(|it| it.server.as_deref());
        let host = Host::of(root, whereabouts.server_config.as_deref().or(recorded)).ok();
        let sites = host.as_ref().map_or(&[][..], |host| &host.sites);
        let mut daemons = IndexSet::<_>::from_iter(sites.iter().flat_map(|it| it.daemons.clone()));
        daemons.extend(
            record
                .iter()
                .flat_map(Record::daemons)
                .map(|it| format!("unix:{}", it.socket)),
        );
        let fix = match record {
            Some(_) => ENABLE_AGAIN,
            None => "start it: with portico enable if that set it up, else as you did before",
        };
        let (mut faults, mut is_frozen) = (Vec::new(), false);
        for address in daemons.iter().filter(|address| is_dead(address)) {
            let listens = is_listening(address);
            let (state, fix) = if listens {
                ("frozen", THAW)
            } else {
                ("down", fix)
            };
            is_frozen |= listens;
            let what = format!("the daemon at {address} is {state}, so Portico answers nothing");
            faults.push((what, fix));
        }
        if let (Some(record), Some(host)) = (&record, &host) {
            faults.extend(drift(record, host).map(|what| (what, ENABLE_AGAIN)));
        }
        for file in host.iter().flat_map(|host| outdated_copies(host, root)) {
            let what = format!(
                "{} is an outdated copy of the site's PHP location, and overrules it",
                file.display()
            );
            faults.push((what, "make it anew with portico config nginx"));
        }
        let is_configured = !daemons.is_empty() || htaccess::is_installed(&root.join("pub"));
        Self {
            host,
            faults,
            is_frozen,
            is_configured,
            is_enabled: record.is_some(),
        }
    }

    /// What may be a fault, with its fix. A config written by hand has names that we cannot know.
    pub(crate) fn doubts(&self) -> Vec<(String, &'static str)> {
        let Some(host) = &self.host else {
            return Vec::new();
        };
        let addresses = IndexSet::<_>::from_iter(host.sites.iter().flat_map(|site| &site.php));
        let silent = addresses
            .iter()
            .filter(|it| addresses.len() > 1 && !is_listening(it));
        let silent = silent.map(|address| {
            let what = format!("the site can send requests to {address}, where nothing listens");
            (what, "start that daemon or pool, unless it is a spare one")
        });
        let unused = unused_files(host).into_iter().filter(|_| !self.is_enabled);
        let unused = unused.map(|file| {
            let what = format!("{} is not in use: no config includes it", file.display());
            (what, "include it, or delete it and run portico enable")
        });
        let blocking = keeps_connections_to_backup(host).then(|| {
            let what = "while the daemon is down, nginx's idle connections can block all of PHP";
            (
                what.into(),
                "set fastcgi_keep_conn off, or run portico enable again",
            )
        });
        silent.chain(unused).chain(blocking).collect()
    }

    /// It asks the real web server.
    pub(crate) fn verdict(&self, shop: &Shop) -> Verdict {
        let frozen = |faults| Verdict {
            state: "is frozen".into(),
            faults,
            is_frozen: true,
        };
        if self.is_frozen {
            return frozen(self.faults.clone());
        }
        let (mut faults, base_urls) = (self.faults.clone(), &base_urls(shop));
        let sites: &[Site] = self.host.as_ref().map_or(&[], |host| &host.sites);
        let mut entrances = Vec::from_iter(
            sites
                .iter()
                .flat_map(|it| Entrance::all_of(it, base_urls).into_iter().next()),
        );
        if entrances.is_empty() && self.is_configured {
            entrances.extend(
                base_urls
                    .first()
                    .and_then(|url| Entrance::to(url, &[]).ok()),
            );
        }
        let mut lines = Vec::new();
        for entrance in entrances {
            let client = Client::with_timeout(entrance, TIMEOUT);
            let entrance = &client.entrance;
            lines.push(match Answerer::of(&client, &[]) {
                Answerer::Portico { .. } => format!("answers {entrance}"),
                Answerer::Unknown(_) if statistics::has_frozen_daemon(shop) => {
                    faults.push((
                        "the daemon is frozen, so Portico answers nothing".into(),
                        THAW,
                    ));
                    return frozen(faults);
                }
                Answerer::Unknown(reason) => format!("cannot be seen, because {reason}"),
                Answerer::Php if !self.is_configured => {
                    format!("does not answer {entrance}; portico enable changes that")
                }
                Answerer::Php => {
                    if faults.is_empty() {
                        let what =
                            format!("Portico's config is not in use: PHP answers {entrance}");
                        faults.push((what, "reload the web server, or run portico enable again"));
                    }
                    format!("does not answer {entrance}")
                }
            });
        }
        if lines.is_empty() {
            lines.push(match self.is_configured {
                true => "is set up, but the shop's URL is unknown".into(),
                // As in a container, where the web server's processes and files cannot be seen.
                false if statistics::has_daemon(shop) => {
                    "runs as a daemon that has answered for this shop; its web server is not \
                     in sight, so check that with portico status --url URL"
                        .into()
                }
                false => {
                    "is not seen: no web server here has this shop, and no running daemon has \
                          answered for it. In a container, open a page and try again; \
                          otherwise run portico enable"
                        .into()
                }
            });
        }
        Verdict {
            state: lines.join("\n"),
            faults,
            is_frozen: false,
        }
    }
}

/// Of the files in which `portico config` and the manual put a config.
fn unused_files(host: &Host) -> Vec<PathBuf> {
    let folder = glob::Pattern::escape(&host.server.folder().to_string_lossy());
    let patterns = [
        "portico.conf",
        "portico/server.conf",
        "portico.d/*/*/server.conf",
    ];
    let found = patterns
        .iter()
        .flat_map(|it| glob::glob(&format!("{folder}/{it}")));
    let is_unused = |file: &PathBuf| !host.config.files.keys().any(|it| is_same_file(it, file));
    found.flatten().flatten().filter(is_unused).collect()
}

fn keeps_connections_to_backup(host: &Host) -> bool {
    let (config, root) = (&host.config, &host.sites[0].folder.root);
    let planner = plan::nginx::Planner {
        config,
        blocks: &nginx::blocks(config, root),
        folder: host.server.folder(),
        label: &plan::label(root),
    };
    host.server.kind == Kind::Nginx && planner.keeps_connections_to_backup()
}

fn is_dead(address: &str) -> bool {
    let socket = Path::new(address.trim_start_matches("unix:"));
    let may_connect = nix::unistd::eaccess(socket, nix::unistd::AccessFlags::W_OK).is_ok();
    match may_connect {
        true => Backend::parse(address).and_then(|it| it.ping()).is_err(),
        false => !is_listening(address),
    }
}

/// How the config is no longer what `enable` left.
fn drift(record: &Record, host: &Host) -> Option<String> {
    if !record.is_checked {
        return Some("portico enable did not come to its end".into());
    }
    let missing = record
        .changes
        .iter()
        .find_map(|it| it.missing_from(&host.config).pop());
    if let Some(edit) = missing {
        let (file, ours) = (edit.file.display(), &edit.ours);
        return Some(format!(
            "Portico's config is not in use: {file} has lost `{ours}`"
        ));
    }
    let is_named = |php| host.sites.iter().any(|site| site.php.contains(php));
    let outdated = record.daemons().find(|daemon| !is_named(&daemon.php))?;
    Some(format!(
        "the daemon hands requests to {}, which the site no longer names",
        outdated.php
    ))
}
