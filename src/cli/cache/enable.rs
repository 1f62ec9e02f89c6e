//! `portico cache enable`.
//!
//! Portico is ready for ESI tags and purges before Magento is told to send any. So the shop works
//! at each step, and a run that was killed can be repeated or undone.

use std::path::Path;

use clap::Args;

use super::checkpoint::Checkpoint;
use super::env_file::{EnvFile, FULL_PAGE, LOCK, SWITCH};
use super::installation::{CacheState, Installation};
use super::magento::VARNISH;
use super::plan::Plan;
use super::purge_address;
use super::record::{OLD_KEY, SwitchRecord};
use crate::apps::index::page_cache::{self, KeptApart, Purge, guard};
use crate::cli::node::{HOSTS, Node, Recipient};
use crate::cli::output::{harmless, print};
use crate::cli::switch::Whereabouts;
use crate::error::{Context, Error, Result};
use crate::php::quoted;

#[derive(Args)]
#[group(skip)]
pub(in crate::cli) struct Options {
    /// Show the plan, and change nothing
    #[arg(long)]
    dry_run: bool,

    /// Go on even if the plan lists something against it
    #[arg(long)]
    force: bool,

    /// Where Magento reaches this node with purges, in plain HTTP [default: the first that works]
    #[arg(long, value_name = "HOST:PORT", value_parser = Node::parse)]
    purge_address: Option<Node>,

    #[command(flatten)]
    whereabouts: Whereabouts,
}

/// One run, from its first change on.
struct Switch<'a> {
    installation: &'a Installation<'a>,
    before: &'a CacheState,
    plan: &'a Plan,
    record: SwitchRecord,
}

pub(super) fn run(root: &Path, options: &Options) -> Result<()> {
    let installation = &Installation::find(root, &options.whereabouts)?;
    let checkpoint = Checkpoint::take(installation)?;
    let before = &checkpoint.state;
    let plan = &Plan::new(installation, before)?;
    print(&harmless(&plan.describe(before)))?;
    if !plan.objections.is_empty() && !options.force {
        return Err(Error::new(
            "nothing was changed, because of what is listed against it. To accept that, give --force",
        ));
    } else if options.dry_run {
        return Ok(());
    }
    // Nothing changes unless Magento's commands run, since the way back needs them too.
    installation.magento(&["cache:status"])?;
    let page = installation.page();
    let switched = Switch::new(installation, before, plan)
        .and_then(|switch| switch.carry_out(options.purge_address.as_ref()))
        .and_then(|()| installation.page().expect_no_worse_than(&page));
    if let Err(error) = switched {
        return Err(Error::new(
            match (checkpoint.restore(installation), before.is_on) {
                (Ok(()), false) => format!("the cache is not enabled: {error}\n{AS_BEFORE}"),
                (Ok(()), true) => format!("the cache stays as it was: {error}\n{AS_BEFORE}"),
                (Err(second), _) => format!(
                    "{error}\nGoing back failed too: {second}\nRun `portico cache disable`."
                ),
            },
        ));
    }
    print(&format!(
        "A purge from Magento has arrived. Portico now caches this shop's pages.\n\
         Add {} to the shop's repository.\n",
        guard::FILE
    ))?;
    if plan.leaves_a_cache {
        print(
            "The cache in front now only passes requests on. Send visitors straight to the web \
             server, and then stop it.\n",
        )?;
    }
    print("`portico cache warm` fills the cache, and `portico cache disable` undoes this.\n")
}

const AS_BEFORE: &str = "All changes are undone. `portico doctor` may say more.";

impl<'a> Switch<'a> {
    fn new(installation: &'a Installation, before: &'a CacheState, plan: &'a Plan) -> Result<Self> {
        let mut record = before.record.clone().unwrap_or_default();
        if !record.is_on {
            record.earlier_application = Some(before.application.clone());
            record.earlier_row = before.row.clone();
            record.varnish.clear();
        }
        record.varnish.extend(plan.varnish.clone());
        record.begin(&installation.env()?);
        Ok(Self {
            installation,
            before,
            plan,
            record,
        })
    }

    fn carry_out(mut self, named: Option<&Node>) -> Result<()> {
        let installation = self.installation;
        self.take_over_pages()?;
        let node = purge_address::find(installation, named, self.before, self.record.purge_port)?;
        print(&format!("Magento will send its purges to {node}.\n"))?;
        if self.plan.leaves_a_cache {
            // From now on it is given no page to keep. Only Magento knows every way to purge it.
            installation.magento(&["cache:clean", "full_page"])?;
        }
        self.redirect_purges(node)?;
        self.set_magento_to_varnish()?;
        // Magento starts the first of these with its earlier config, which may send no purge.
        installation.clean_caches()?;
        let clean = || installation.magento(&["cache:clean", "full_page"]);
        purge_address::arrives(installation, clean).context(
            || "Magento's own purge did not arrive, and its var/log/system.log may say why",
        )?;
        self.purge_varnish()?;
        let warnings = installation
            .user
            .run(|shop| Ok(page_cache::warnings(shop)))?;
        self.record.accepted = Some(warnings.into_iter().map(|(what, _)| what).collect());
        self.record.is_unfinished = false;
        installation.save(&self.record)
    }

    fn take_over_pages(&mut self) -> Result<()> {
        let installation = self.installation;
        if let Err(error) = installation.install_guard() {
            if !self.before.has_guard {
                return Err(error.context("make app/code writable, or add the guard to it by hand"));
            }
            print(&format!("Warning: the guard is outdated: {error}\n"))?;
        }
        // These stay after `cache disable`, where they do nothing.
        installation.edit_env(|env| {
            self.plan.settings.iter().try_for_each(|(name, values)| {
                let values = Vec::from_iter(values.iter().map(|value| quoted(value)));
                env.set(
                    &format!("portico/{name}"),
                    &format!("[{}]", values.join(", ")),
                )
            })
        })?;
        self.record.kept_apart =
            (installation.user).run(|shop| Ok(KeptApart::by(shop.settings())))?;
        self.set(SWITCH, "true")?;
        installation.edit_env(|env| env.remove(OLD_KEY))?;
        installation
            .user
            .run(|shop| match shop.settings().http_cache.get()? {
                true => guard::check(shop),
                false => Err(Error::new(
                    "the environment, or code in env.php, switches `http_cache` off",
                )),
            })
    }

    /// On a single node, a purge that goes anywhere else only fails, and delays each save.
    fn redirect_purges(&mut self, own: Node) -> Result<()> {
        let mut hosts = self.installation.user.run(|shop| {
            let has_other_nodes = !shop.settings().http_cache_purge_from.is_blank();
            let mut hosts = Node::all_of(shop)?;
            hosts.retain(|node| match node.recipient(shop) {
                Recipient::OtherPortico => true,
                Recipient::Varnish => false,
                Recipient::ThisShop | Recipient::Nobody(_) => has_other_nodes || *node == own,
            });
            Ok(hosts)
        })?;
        self.record.purge_port = own.port_on_loopback().or(self.record.purge_port);
        hosts.insert(own);
        for node in self.before.hosts.difference(&hosts) {
            print(&harmless(&format!(
                "It will send none to {node} any more.\n"
            )))?;
        }
        if hosts != self.before.hosts {
            self.set(HOSTS, &Node::as_code(&hosts))?;
        }
        if !self.before.has_full_page {
            self.set(FULL_PAGE, "1")?;
        }
        self.installation.save(&self.record)
    }

    fn set_magento_to_varnish(&mut self) -> Result<()> {
        match (self.before.application == VARNISH, self.before.is_locked) {
            (true, _) => return Ok(()),
            (_, true) => {
                self.set(LOCK, &quoted(VARNISH))?;
                print(&format!(
                    "Magento's setting is locked, so env.php now has {LOCK}. \
                     If a deploy writes env.php, give it that too.\n"
                ))?;
            }
            (_, false) => self.installation.set_row(Some(VARNISH))?,
        }
        match self.installation.state()?.application == VARNISH {
            true => Ok(()),
            false => Err(Error::new(
                "a variable CONFIG__DEFAULT__… sets Magento's kind of page cache: set it to 2",
            )),
        }
    }

    /// A render that was under way at the first purge may have been kept after it.
    fn purge_varnish(&self) -> Result<()> {
        for node in &self.plan.varnish {
            if let Err(error) = node.send(&Purge::All) {
                let advice = "Restart Varnish, or it keeps its old pages";
                print(&harmless(&format!("Warning: {error}. {advice}.\n")))?;
            }
        }
        Ok(())
    }

    /// Records an edit of `env.php`, and then makes it.
    fn set(&mut self, path: &str, code: &str) -> Result<()> {
        let installation = self.installation;
        installation.edit_lock(|env: &mut EnvFile| {
            env.set_noting(path, code, &mut self.record.edits)?;
            installation.save(&self.record)
        })
    }
}
