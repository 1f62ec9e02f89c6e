//! Whether a shop that was switched over still is. For `portico doctor`.

use std::path::Path;

use super::options::Whereabouts;
use super::probes::Answerer;
use super::record::{Record, Records};
use crate::cli::config::htaccess;
use crate::cli::host::{Client, Entrance, Host, Site, is_listening};
use crate::gateway::Backend;

const ENABLE_AGAIN: &str = "run portico enable again, or portico disable";

/// What can be seen before `doctor` gives up root's rights.
pub(crate) struct Health {
    pub(crate) host: Option<Host>,
    /// Each fault, with its fix.
    faults: Vec<(String, &'static str)>,
    is_configured: bool,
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
        let mut daemons =
            indexmap::IndexSet::<_>::from_iter(sites.iter().flat_map(|it| it.daemons.clone()));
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
        let dead = daemons.iter().filter(|address| is_dead(address));
        let mut faults = Vec::from_iter(dead.map(|it| {
            (
                format!("the daemon at {it} is down, so Portico answers nothing"),
                fix,
            )
        }));
        if let (Some(record), Some(host)) = (&record, &host) {
            faults.extend(drift(record, host).map(|what| (what, ENABLE_AGAIN)));
        }
        let is_configured = !daemons.is_empty() || htaccess::is_installed(&root.join("pub"));
        Self {
            host,
            faults,
            is_configured,
        }
    }

    /// A line on the state of things, and each fault with its fix. It asks the real web server.
    pub(crate) fn verdict(&self, base_urls: &[String]) -> (String, Vec<(String, &'static str)>) {
        let mut faults = self.faults.clone();
        if !self.is_configured {
            return ("not switched over; portico enable does that".into(), faults);
        }
        let sites: &[Site] = self.host.as_ref().map_or(&[], |host| &host.sites);
        let mut entrances = Vec::from_iter(
            sites
                .iter()
                .flat_map(|it| Entrance::all_of(it, base_urls).into_iter().next()),
        );
        if entrances.is_empty() {
            entrances.extend(
                base_urls
                    .first()
                    .and_then(|url| Entrance::to(url, &[]).ok()),
            );
        }
        let mut lines = Vec::new();
        for client in entrances.into_iter().map(Client::new) {
            let entrance = &client.entrance;
            lines.push(match Answerer::of(&client, &[]) {
                Answerer::Portico { .. } => format!("answers {entrance}"),
                Answerer::Unknown(reason) => format!("cannot be seen, because {reason}"),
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
            lines.push("is set up, but the shop's URL is unknown".into());
        }
        (lines.join("\n"), faults)
    }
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
