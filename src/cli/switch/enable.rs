//! `portico enable`.

use std::path::Path;

use nix::unistd::geteuid;

use super::checkpoint::Checkpoint;
use super::options::Options;
use super::probes::{Baseline, Probes};
use super::proposal::Proposal;
use super::record::{Record, Records};
use super::state::State;
use super::{htaccess, purge_port, undo};
use crate::apps::index::page_cache::{self, guard};
use crate::cli::host::{Host, Kind, as_it_is};
use crate::cli::node::Node;
use crate::cli::output::print;
use crate::cli::owner::ShopUser;
use crate::cli::storefront::Page;
use crate::error::{Context, Error, Result};

/// One run, on a web server that this user controls.
struct Switch<'a> {
    host: &'a Host,
    user: ShopUser,
    proposal: Proposal,
    options: &'a Options,
    others: &'a [Record],
    state: &'a State,
}

pub(crate) fn run(root: &Path, options: &Options) -> Result<()> {
    let state = &options.whereabouts.state()?;
    let _lock = (!options.dry_run).then(|| state.lock()).transpose()?;
    let records = Records::read(state, root)?;
    let named = options.whereabouts.server_config.as_deref();
    let found = Host::through(root, named, &|path, text| records.original(path, text));
    let host = match found {
        Ok(host) if needs_htaccess(&host, options)? => {
            return htaccess::enable(root, Some(&host), options, &records, state);
        }
        // A shared host shows its users neither its processes nor its config.
        Err(_) if options.htaccess || (!geteuid().is_root() && named.is_none()) => {
            return htaccess::enable(root, None, options, &records, state);
        }
        other => other?,
    };
    let earlier = records.own.as_ref().map(|own| own.choices.clone());
    let choices = options.choices.or(&earlier.unwrap_or_default());
    let proposal = Proposal::new(&host, &choices, &records.others, state)?;
    let switch = Switch {
        options,
        host: &host,
        user: ShopUser::of(root)?.reaching(host.php()),
        proposal,
        others: &records.others,
        state,
    };
    let is_in_place = switch.is_in_place(records.own.as_ref())?;
    match &records.own {
        Some(earlier) if is_in_place && earlier.is_checked => switch.revive(earlier),
        earlier => {
            print(&switch.proposal.describe(&host))?;
            match options.dry_run {
                true => Ok(()),
                false => switch.carry_out(earlier.as_ref(), is_in_place),
            }
        }
    }
}

fn needs_htaccess(host: &Host, options: &Options) -> Result<bool> {
    let is_ours = [0, host.server.master.user].contains(&geteuid().as_raw());
    match host.server.kind {
        Kind::Apache => Ok(options.htaccess || !is_ours || host.php().is_none()),
        _ if options.htaccess => Err(Error::new(format!("{} reads no .htaccess", host.server))),
        _ if is_ours => Ok(false),
        _ => Err(Error::new(format!(
            "only root can change {}: use sudo",
            host.server
        ))),
    }
}

impl Switch<'_> {
    /// Whether an `earlier` run had the same plan, and the config still holds it.
    fn is_in_place(&self, earlier: Option<&Record>) -> Result<bool> {
        let (config, record) = (self.host.server.read(&as_it_is)?, &self.proposal.record);
        let is_same = |earlier: &Record| {
            earlier.changes.len() == record.changes.len()
                && earlier.changes.iter().all(|it| record.changes.contains(it))
        };
        Ok(earlier.is_some_and(is_same) && record.changes.iter().all(|it| it.is_in(&config)))
    }

    fn probes(&self) -> Result<Probes> {
        Probes::new(&self.proposal.record.root, &self.host.sites, self.options)
    }

    fn page(&self) -> Page {
        (self.options.storefront(&self.host.sites)).page_as(&self.user)
    }

    /// PHP alone is about to answer for a while, and a new release may lack the guard.
    fn install_guard_if_needed(&self) {
        let root = &self.proposal.record.root;
        if let Ok(true) = self.user.run(|shop| Ok(page_cache::is_http_cache(shop)))
            && let Err(error) = (self.user).edit(&root.join(guard::FILE), || guard::install(root))
        {
            log::warn!("{error}");
        }
    }

    /// Opens the one that the shop's `env.php` names, or else the `earlier` one, if any.
    fn open_purge_port(&self, earlier: Option<u16>) -> Result<()> {
        // There the operator pastes it, when `cache enable` asks for that.
        if self.host.server.kind == Kind::Caddy {
            return Ok(());
        }
        let listed = self.user.run(|shop| match page_cache::is_http_cache(shop) {
            true => Node::all_of(shop),
            false => Ok(Default::default()),
        });
        let listed = listed.iter().flatten().filter_map(Node::port_on_loopback);
        let wanted = Vec::from_iter(listed.chain(earlier));
        purge_port::open_one_of(&self.proposal.record.root, &wanted, self.state).map(drop)
    }

    /// All that may have gone since is a daemon.
    fn revive(&self, earlier: &Record) -> Result<()> {
        for daemon in earlier.daemons().filter(|daemon| !daemon.is_in_order()) {
            print(&format!("Start {} again\n", daemon.name))?;
            if !self.options.dry_run {
                daemon.start(&earlier.shops_of(daemon, self.others), self.state)?;
            }
        }
        let root = earlier.root.display();
        if !self.options.dry_run {
            // A password may hide who answers, and the first run has seen it.
            (self.probes()?.survey()).context(|| format!("{root} is enabled already"))?;
            self.open_purge_port(earlier.port())?;
            if let Err(error) = self.page().expect_not_broken() {
                print(&format!("Warning: {error}.\n"))?;
            }
        }
        print(&format!(
            "Portico is enabled for {root}, and its config is up to date.\n"
        ))
    }

    fn carry_out(&self, earlier: Option<&Record>, is_in_place: bool) -> Result<()> {
        let (mut record, probes) = (self.proposal.record.clone(), self.probes()?);
        self.host
            .server
            .test()
            .context(|| "the web server's config has a mistake")?;
        probes.expect_access()?;
        let page = self.page();
        let checkpoint = Checkpoint::take(earlier, self.others, self.state);
        let go_back = |error| checkpoint.restore(&error, &self.proposal.record);
        if let Some(earlier) = earlier {
            self.install_guard_if_needed();
            let report = undo::all(earlier, self.others, self.state).map_err(go_back)?;
            if !is_in_place && Records::read(self.state, &record.root)?.own.is_some() {
                return Err(Error::new(format!(
                    "the site has changed.\n{}",
                    report.trim_end()
                )));
            }
        }
        if let Some(obstacle) = self.proposal.obstacle.as_ref().filter(|_| !is_in_place) {
            self.prepare().map_err(go_back)?;
            return self.ask_for_edits(obstacle);
        }
        let count = self.switch_over(&probes).map_err(go_back)?;
        self.page().expect_no_worse_than(&page).map_err(go_back)?;
        record.is_checked = true;
        record.save(self.state)?;
        (self.open_purge_port(earlier.and_then(Record::port))).map_err(go_back)?;
        print(&format!(
            "All {count} answers are as before, and Portico is answering.\n"
        ))?;
        if record.daemons().any(|daemon| !daemon.has_systemd) {
            print("No systemd looks after the daemon: run portico enable after each boot.\n")?;
        }
        print("To see the gain: portico status\nTo go back: portico disable\n")
    }

    /// The shop works after each of these steps, so we may be killed at any point.
    fn switch_over(&self, probes: &Probes) -> Result<usize> {
        // What was saved and never loaded must not count as a change of ours.
        self.host.server.reload()?;
        print(&format!("\nChecking {}\n", probes.names()))?;
        if !self.proposal.is_takeover {
            probes.expect_no_portico()?;
        }
        probes.around(
            |baseline| self.attempt(probes, baseline),
            || undo::all(&self.proposal.record, self.others, self.state),
        )
    }

    fn attempt(&self, probes: &Probes, baseline: &Baseline) -> Result<usize> {
        self.prepare()?;
        if self.proposal.obstacle.is_none() {
            self.proposal.plan.make_edits(&self.host.config)?;
            self.host.server.reload()?;
        }
        let count = baseline.compare()?;
        match probes.expect_portico()? {
            true => Ok(count),
            false => Err(Error::new(
                "the daemon cannot reach PHP: name a user who can with --user",
            )),
        }
    }

    fn prepare(&self) -> Result<()> {
        let record = &self.proposal.record;
        record.save(self.state)?;
        for daemon in record.daemons() {
            daemon.start(&record.shops_of(daemon, self.others), self.state)?;
        }
        self.proposal.plan.write_own_files().map(drop)
    }

    fn ask_for_edits(&self, obstacle: &str) -> Result<()> {
        let plan = &self.proposal.plan;
        let lines = plan.differences(&self.host.config) + &plan.advice;
        print(&format!(
            "\n{obstacle}. Make this change where it will last:\n{lines}"
        ))?;
        Err(Error::new(
            "not switched yet: paste those lines, reload the web server, and run portico enable again",
        ))
    }
}
