//! `portico cache disable`: hands the pages to a cache that exists, from whatever state it finds.
//!
//! The record only helps to leave the shop exactly as it was. The guard keeps pages whole on the
//! way, so it goes last, and stays if a step fails.

use std::path::Path;

use clap::Args;

use super::env_file::{Edit, EnvFile, LOCK, SWITCH};
use super::installation::{CacheState, Installation};
use super::magento::{self, BUILT_IN, VARNISH};
use super::record::{OLD_KEY, SwitchRecord};
use super::successor::Successor;
use crate::apps::index::page_cache::{self, APPLICATION, Purge, guard};
use crate::cli::node::{HOSTS, Node};
use crate::cli::output::{harmless, print};
use crate::cli::switch::{Whereabouts, purge_port};
use crate::error::{Context, Error, Result};
use crate::php::quoted;
use crate::shop::Shop;

#[derive(Args)]
#[group(skip)]
pub(in crate::cli) struct Options {
    /// Hand the pages to the Varnish that takes purges here; may be repeated [default: the cache from before, if it is still there]
    #[arg(long, value_name = "HOST:PORT", value_parser = Node::parse)]
    varnish: Vec<Node>,

    #[command(flatten)]
    whereabouts: Whereabouts,
}

pub(super) fn run(root: &Path, options: &Options) -> Result<()> {
    let installation = &Installation::find(root, &options.whereabouts)?;
    let named = |shop: &_| Successor::varnish(shop, &options.varnish, &installation.storefront());
    let successor = (!options.varnish.is_empty()).then(|| installation.user.run(named));
    let successor = successor.transpose().context(|| "nothing was changed")?;
    if !switch_off(installation, successor)? {
        print("The cache is not enabled for this shop.\n")?;
    }
    purge_port::close(root, &options.whereabouts.state()?)?;
    installation.page().expect_not_broken()
}

/// Undoes all that `cache enable` has done inside the shop, if anything.
pub(in crate::cli) fn undo(root: &Path, whereabouts: &Whereabouts) -> Result<()> {
    switch_off(&Installation::find(root, whereabouts)?, None).map(drop)
}

/// Says whether there was anything to do.
fn switch_off(installation: &Installation, successor: Option<Successor>) -> Result<bool> {
    let is_concerned = installation.user.run(|shop| {
        let has_record = shop.config().is_ok_and(|it| it.at(OLD_KEY).is_some());
        Ok(has_record || page_cache::is_http_cache(shop) || page_cache::was_ever_enabled(shop))
    });
    if successor.is_none() && !is_concerned.unwrap_or(false) {
        return Ok(false);
    }
    hand_over(installation, successor).map_err(|error| {
        let mut state = match installation.install_guard() {
            Ok(()) => "The guard stays, and keeps pages whole.".into(),
            Err(error) => format!("The guard may be missing: {error}."),
        };
        if let Ok(true) = leave_it_to_magento(installation) {
            state += " Magento uses its built-in cache meanwhile.";
        }
        Error::new(format!(
            "Magento's page cache is not set back: {error}\n{state} \
             Mend that, and run `portico cache disable`"
        ))
    })
}

/// Magento's own command can read an `env.php` that we cannot. Says whether it was asked.
fn leave_it_to_magento(installation: &Installation) -> Result<bool> {
    let is_needed = |shop: &Shop| Ok(shop.config().is_err() && page_cache::is_http_cache(shop));
    if !installation.user.run(is_needed)? {
        return Ok(false);
    }
    installation.magento(&["config:set", APPLICATION, BUILT_IN])?;
    installation.clean_caches().map(|()| true)
}

fn hand_over(installation: &Installation, successor: Option<Successor>) -> Result<bool> {
    let state = &installation.state()?;
    let mut record = state.record.clone().unwrap_or_default();
    let is_ours = record.is_on || state.is_on || state.has_guard;
    let is_named = successor.is_some();
    let choose = |shop: &_| Ok(Successor::choose(shop, state, &installation.storefront()));
    let successor = successor.map_or_else(|| installation.user.run(choose), Ok)?;
    if !is_ours && !is_named && successor.application == state.application {
        return Ok(false);
    }
    record.begin(&installation.env()?);
    if successor.application == VARNISH {
        record.earlier_application = Some(VARNISH.into());
    }
    installation.save(&record)?;

    let is_overruled = set_application(installation, state, &record, &successor.application)?;
    installation.clean_caches_somehow()?;
    installation.edit_env(|env| restore_settings(env, state, &record, &successor))?;
    // No purge will reach our pages any more.
    (installation
        .user
        .run(|shop| page_cache::purge(shop, &Purge::All)))
    .ok();
    for node in &successor.hosts {
        node.send(&Purge::All).ok();
    }
    let is_still_on = installation.state()?.is_on;
    if !is_overruled
        && !is_still_on
        && let Err(error) = installation.remove_guard()
    {
        say(&format!(
            "Warning: {error}. Delete {} yourself.",
            guard::FILE
        ))?;
    }
    installation.save(&SwitchRecord {
        purge_port: own_ports(state).next().or(record.purge_port),
        ..SwitchRecord::default()
    })?;

    let name = magento::name_of(&successor.application);
    say(&format!(
        "Portico no longer caches pages. Magento uses {name}."
    ))?;
    successor.remark.iter().try_for_each(|remark| say(remark))?;
    if is_overruled {
        say(&format!(
            "config.php sets caching_application to another value, so env.php now overrules it. \
             Set it to {} there, and commit that.",
            successor.application
        ))?;
    }
    if is_still_on {
        say("The environment, or code in env.php, still sets `http_cache`: remove that.")?;
    }
    Ok(true)
}

/// Says whether `env.php` must now overrule a value that `config.php` locks.
fn set_application(
    installation: &Installation,
    state: &CacheState,
    record: &SwitchRecord,
    wanted: &str,
) -> Result<bool> {
    let (is_varnish, row_is_varnish) = (wanted == VARNISH, state.row.as_deref() == Some(VARNISH));
    if is_varnish != row_is_varnish && (row_is_varnish || !state.is_locked) {
        let is_as_before = !is_varnish
            && record
                .earlier_application
                .as_deref()
                .is_none_or(|it| it == wanted)
            && record.earlier_row.as_deref() != Some(VARNISH);
        let row = if is_as_before {
            record.earlier_row.as_deref()
        } else {
            Some(wanted)
        };
        installation.set_row(row)?;
    }
    let lock = record.edits.iter().find(|edit| edit.path == LOCK);
    let lock = lock.filter(|_| state.application != wanted);
    installation.edit_lock(|env| lock.map_or(Ok(()), |edit| put_back(env, edit)))?;
    if installation.state()?.application == wanted {
        return Ok(false);
    }
    let was_in_env = installation.env()?.code_at(LOCK).is_some();
    installation.edit_lock(|env| env.set(LOCK, &quoted(wanted)))?;
    match installation.state()?.application == wanted {
        true => Ok(!was_in_env),
        false => Err(Error::new(format!(
            "a variable CONFIG__DEFAULT__… sets Magento's kind of page cache: set it to {wanted}"
        ))),
    }
}

fn restore_settings(
    env: &mut EnvFile,
    state: &CacheState,
    record: &SwitchRecord,
    successor: &Successor,
) -> Result<()> {
    let has_edited = |path: &str| record.edits.iter().any(|edit| edit.path == path);
    for edit in record.edits.iter().rev().filter(|edit| edit.path != LOCK) {
        put_back(env, edit)?;
    }
    let is_off = |code: String| ["false", "0", "'0'"].contains(&&*code.to_ascii_lowercase());
    if !env.code_at(SWITCH).is_some_and(is_off) {
        env.remove(SWITCH)?;
    }
    let is_as_before = match has_edited(HOSTS) {
        true => successor.hosts == record.varnish,
        false => successor.hosts == state.hosts,
    };
    if !successor.hosts.is_empty() && !is_as_before {
        env.set(HOSTS, &Node::as_code(&successor.hosts))?;
    } else if !has_edited(HOSTS) && own_ports(state).count() == state.hosts.len() {
        env.remove(HOSTS)?;
    }
    env.remove(OLD_KEY)
}

fn put_back(env: &mut EnvFile, edit: &Edit) -> Result<()> {
    match env.undo(edit)? {
        Some(code) => say(&format!(
            "Before, `{}` in env.php was code. Put it back if you need it: {code}",
            edit.path
        )),
        None => Ok(()),
    }
}

fn own_ports(state: &CacheState) -> impl Iterator<Item = u16> {
    let ports = state.hosts.iter().filter_map(Node::port_on_loopback);
    ports.filter(|port| purge_port::PORTS.contains(port))
}

fn say(line: &str) -> Result<()> {
    print(&(harmless(line) + "\n"))
}
