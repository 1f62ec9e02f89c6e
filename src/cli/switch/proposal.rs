//! Works out how a shop would be switched over. Changes nothing.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use super::daemon::{self, Daemon};
use super::options::Choices;
use super::panel;
use super::record::{Change, Record};
use super::state::State;
use crate::cli::config::plan::{self, Plan, StandIns};
use crate::cli::config::{own_program, plain_folder};
use crate::cli::host::{Host, Kind, Pool, apache, caddy, is_listening, nginx};
use crate::cli::owner::{Account, ShopUser};
use crate::error::{Context, Error, Result};

/// Variables of our own environment that a daemon gets too.
const PASSED_ON: [&str; 4] = ["PORTICO_", "MAGE", "CONFIG__", "RUST_LOG"];

const PRECAUTIONS: &str =
    "  Change this yourself, or a request may run twice, or idle connections may block PHP:\n";

const TAKEOVER: &str =
    "  Take Portico's three programs out of the site. Once no site uses them, you can stop them\n";

pub(super) struct Proposal {
    pub(super) record: Record,
    pub(super) plan: Plan,
    /// Why the operator must make the edits, if so.
    pub(super) obstacle: Option<String>,
    /// Whether Portico's three programs answer the site until now.
    pub(super) is_takeover: bool,
}

impl Proposal {
    /// `host` shows the config as it would be without this shop's own changes.
    pub(super) fn new(
        host: &Host,
        choices: &Choices,
        others: &[Record],
        state: &State,
    ) -> Result<Self> {
        let (takeover, after) = plan::takeover::plan(host)?.unzip();
        let (host, is_takeover) = (after.as_ref().unwrap_or(host), takeover.is_some());
        let root = &host.sites[0].folder.root;
        let mut changes = shared_changes(host, others)?;
        let mut daemons = Vec::new();
        for php in pools(host, choices)? {
            daemons.push(daemon_for(php, host, choices, state)?);
        }
        let stand_ins = daemons.iter().map(|it| (it.php.clone(), it.stand_in()));
        let (mut plan, extra) = plans(host, root, &stand_ins.collect())?;
        let texts = Vec::from_iter(plan.edits().into_iter().map(|edit| edit.ours));
        daemons.retain(|daemon| {
            texts
                .iter()
                .chain(plan.files.values())
                .any(|it| it.contains(&daemon.socket))
        });
        if let Some(address) = choices.metrics {
            let first = daemons.first_mut();
            first
                .context(|| "this shop uses another shop's daemon: give --metrics there")?
                .metrics = Some(address);
        }
        if !daemons.is_empty() {
            changes.push(Change::new(&plan, daemons));
        } else if changes.is_empty() {
            return Err(Error::new(
                "found no place where the address of PHP could be changed",
            ));
        }
        // Another shop may come to share the daemon, but never this.
        if let Some(takeover) = takeover {
            changes.push(Change::new(&takeover, Vec::new()));
            plan.extend(takeover);
        }
        let obstacle = obstacle(host, &plan, choices.force);
        if !extra.edits().is_empty()
            && obstacle.is_none()
            && self::obstacle(host, &extra, choices.force).is_none()
        {
            changes.push(Change::new(&extra, Vec::new()));
            plan.extend(extra);
        } else if !extra.edits().is_empty() {
            plan.advice += &format!("{PRECAUTIONS}{}", extra.differences(&host.config));
        }
        let record = Record {
            root: root.clone(),
            server: Some(host.server.file.clone()),
            choices: choices.clone(),
            changes,
            is_by_hand: obstacle.is_some(),
            ..Record::default()
        };
        Ok(Self {
            record,
            plan,
            obstacle,
            is_takeover,
        })
    }

    pub(super) fn describe(&self, host: &Host) -> String {
        let files = IndexSet::<&PathBuf>::from_iter(host.sites.iter().map(|site| &site.file));
        let mut text = format!("Shop        {}\n", self.record.root.display());
        writeln!(text, "Web server  {}", host.server).ok();
        for file in files {
            writeln!(text, "Site        {}", file.display()).ok();
        }
        text += "\nPlan\n";
        for daemon in self.record.daemons() {
            let how = if daemon.has_systemd {
                "the systemd service"
            } else {
                "the daemon"
            };
            let (name, user, php) = (&daemon.name, daemon.account.name(), &daemon.php);
            writeln!(text, "  Run {how} {name} as {user}, in front of {php}").ok();
        }
        if self.is_takeover {
            text += TAKEOVER;
        }
        if host.sites.iter().any(|site| site.rewrites_bodies) {
            text +=
                "  Set page_cache_compress off, because the web server replaces text in pages\n";
        }
        for file in self.plan.files.keys() {
            writeln!(text, "  Write {}", file.display()).ok();
        }
        match &self.obstacle {
            Some(_) => text + "  Show you the lines to paste\n",
            None => {
                text + &self.plan.differences(&host.config)
                    + &self.plan.advice
                    + "  Reload the web server, and compare its answers with those from before\n"
            }
        }
    }
}

/// The changes that other shops have made to places which this one uses too.
fn shared_changes(host: &Host, others: &[Record]) -> Result<Vec<Change>> {
    let mut shared = Vec::new();
    for (site, address) in host
        .sites
        .iter()
        .flat_map(|it| it.daemons.iter().map(move |address| (it, address)))
    {
        let has_it = |change: &&Change| {
            change
                .daemons
                .iter()
                .any(|it| *address == format!("unix:{}", it.socket))
        };
        let change = others.iter().flat_map(|other| &other.changes).find(has_it);
        let change = change.context(|| {
            format!(
                "the site in {} already sends requests to {address}: take the config that \
                 `portico config` wrote out of it, reload the web server, and try again",
                site.file.display()
            )
        })?;
        // Apache's daemons are each for one shop's files.
        if host.server.kind != Kind::Apache && !shared.contains(change) {
            shared.push(change.clone());
        }
    }
    Ok(shared)
}

/// A pool that is down, such as one for a debugger, is left as it is.
fn pools<'a>(host: &'a Host, choices: &Choices) -> Result<IndexSet<&'a str>> {
    let named = host.sites.iter().flat_map(|site| &site.php);
    let mut pools = IndexSet::<_>::from_iter(named.map(String::as_str));
    let all = Vec::from_iter(pools.iter().copied()).join(" and ");
    if pools.is_empty() {
        let why = "the address of PHP is a variable whose values the config does not show";
        return Err(Error::new(format!(
            "in {}, {why}",
            host.sites[0].file.display()
        )));
    }
    if let Some(php) = &choices.php {
        pools.retain(|address| address == php);
        if pools.is_empty() {
            return Err(Error::new(format!(
                "the site sends PHP to {all}, and not to {php}"
            )));
        }
    }
    pools.retain(|address| is_listening(address));
    match pools.is_empty() {
        true => Err(Error::new(format!(
            "PHP does not answer at {all}: start it first"
        ))),
        false => Ok(pools),
    }
}

fn daemon_for(php: &str, host: &Host, choices: &Choices, state: &State) -> Result<Daemon> {
    let (root, client, pool) = (
        &host.sites[0].folder.root,
        host.server.account(),
        Pool::at(php),
    );
    let account = Account::choose(choices.user.as_deref(), pool.as_ref(), root, client.0)?;
    if !choices.force
        && let Some(script) = prepended_script(root, php, pool.as_ref())
    {
        return Err(Error::new(format!(
            "PHP at {php} runs {script} before each script, and Portico's own answers \
             would skip that: if it guards nothing, give --force"
        )));
    }
    let program = own_program()?;
    account.expect_to_run(program.as_ref())?;
    let mut environment = pool.map(|pool| pool.environment).unwrap_or_default();
    let own = std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
    environment.extend(own.filter(|(name, _)| PASSED_ON.iter().any(|it| name.starts_with(it))));
    if host.sites.iter().any(|site| site.rewrites_bodies) {
        environment.push(("PORTICO_PAGE_CACHE_COMPRESS".into(), "off".into()));
    }
    let name = format!("portico-{}-{}", plan::label(root), plan::digest(php));
    Ok(Daemon {
        program,
        socket: format!(
            "{}/{name}.sock",
            plain_folder(&state.sockets.to_string_lossy())?
        ),
        name,
        client,
        php: php.into(),
        account: account.reaching(php),
        environment,
        metrics: None,
        has_systemd: daemon::has_systemd() && !choices.no_systemd,
    })
}

/// The pool's file says so even where PHP cannot be asked. Only PHP knows its `php.ini`.
fn prepended_script(root: &Path, php: &str, pool: Option<&Pool>) -> Option<String> {
    let ask = || {
        let user = ShopUser::of(root).ok()?.reaching(Some(php));
        user.run(|shop| Ok(shop.prepended_script(php))).ok()?
    };
    pool.and_then(|pool| pool.prepended.clone()).or_else(ask)
}

/// What must change, and what had better change too.
fn plans(host: &Host, root: &Path, stand_ins: &StandIns) -> Result<(Plan, Plan)> {
    let (config, folder, label) = (&host.config, host.server.folder(), &plan::label(root));
    match host.server.kind {
        Kind::Nginx => {
            let blocks = &nginx::blocks(config, root);
            let planner = plan::nginx::Planner {
                config,
                blocks,
                folder,
                label,
            };
            let mended = planner.directories()?.differences(config);
            if !mended.is_empty() {
                return Err(Error::new(format!(
                    "PHP cannot read MAGE_DIRS as JSON. Change it first:\n{mended}"
                )));
            }
            Ok((planner.addresses(stand_ins)?, planner.precautions()))
        }
        Kind::Apache => {
            let hosts = &apache::hosts(config, root);
            let planner = plan::apache::Planner {
                config,
                hosts,
                folder,
                label,
            };
            Ok((planner.addresses(stand_ins)?, Plan::default()))
        }
        Kind::Caddy => {
            let plan = plan::caddy::addresses(config, &caddy::blocks(config, root), stand_ins);
            Ok((plan, Plan::default()))
        }
    }
}

pub(super) fn obstacle(host: &Host, plan: &Plan, is_forced: bool) -> Option<String> {
    if host.server.kind == Kind::Caddy {
        return Some("Portico does not edit a Caddyfile".into());
    }
    plan.edited_files().into_iter().find_map(|file| {
        if !panel::is_writable(file) {
            return Some(format!("{} is read-only", file.display()));
        }
        let owner = panel::owner_of(file, &host.config.files[file]).filter(|_| !is_forced)?;
        Some(format!("{owner} (--force edits it anyway)"))
    })
}
