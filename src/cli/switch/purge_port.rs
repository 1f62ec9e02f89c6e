//! A port on loopback through which Magento's purges reach the page cache.
//!
//! The site itself would often lose them: Magento sends plain HTTP with no password, and nginx
//! refuses `PURGE /` before any script sees it.

use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::Path;

use super::proposal::obstacle;
use super::record::{Change, Record, Records};
use super::state::State;
use super::undo;
use crate::cli::config::plan::{self, Plan};
use crate::cli::host::{Host, Kind, Server, apache, nginx};
use crate::error::Result;

/// Below the ports that the system hands out, so that it is still free after a boot.
pub(crate) const PORTS: std::ops::Range<u16> = 6100..6600;

/// The port, or `None` where `enable` has no daemon or may not edit. `listed` are the ports that
/// the shop's `env.php` names, and they come first.
pub(crate) fn open(
    root: &Path,
    listed: &[u16],
    earlier: Option<u16>,
    state: &State,
) -> Result<Option<u16>> {
    if !state.exists() {
        return Ok(None);
    }
    let _lock = state.lock()?;
    let mut others = Vec::from_iter(PORTS);
    fastrand::shuffle(&mut others);
    let wanted = [
        listed,
        current(root, state).as_slice(),
        earlier.as_slice(),
        &others,
    ]
    .concat();
    open_one_of(root, &wanted, state)
}

/// The same for the first of the `wanted` ports that is free, if any is. The caller holds the lock.
pub(super) fn open_one_of(root: &Path, wanted: &[u16], state: &State) -> Result<Option<u16>> {
    let Records { own, others } = Records::read(state, root)?;
    let Some(mut record) = own.filter(|it| it.server.is_some() && it.is_checked) else {
        return Ok(None);
    };
    let open = record.port();
    let is_free = |port: u16| {
        others.iter().all(|other| other.port() != Some(port))
            && TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok()
    };
    let mut ports = wanted.iter().copied().filter(|port| PORTS.contains(port));
    let Some(port) = ports.find(|port| Some(*port) == open || is_free(*port)) else {
        return Ok(open);
    };
    // A run that was killed may have recorded the port, and not opened it.
    if Some(port) == open
        && TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_ok()
        && is_up_to_date(&record)?
    {
        return Ok(open);
    }
    remove(record.clone(), state)?;
    record.purge_port = None;
    add(record, port, state)
}

pub(crate) fn current(root: &Path, state: &State) -> Option<u16> {
    Records::read(state, root).ok()?.own?.port()
}

pub(crate) fn close(root: &Path, state: &State) -> Result<()> {
    if !state.exists() {
        return Ok(());
    }
    let _lock = state.lock()?;
    Records::read(state, root)?
        .own
        .map_or(Ok(()), |record| remove(record, state))
}

/// `None` for Caddy, and for a shop with no daemon.
fn plan_for(record: &Record, host: &Host, port: u16) -> Result<Option<Plan>> {
    let Some(socket) = record.daemons().next().map(|daemon| &daemon.socket) else {
        return Ok(None);
    };
    let (config, folder, label) = (
        &host.config,
        host.server.folder(),
        &plan::label(&record.root),
    );
    Ok(Some(match host.server.kind {
        Kind::Nginx => {
            let blocks = &nginx::blocks(config, &record.root);
            plan::nginx::Planner {
                config,
                blocks,
                folder,
                label,
            }
            .purge_port(port, socket)?
        }
        Kind::Apache => {
            let hosts = &apache::hosts(config, &record.root);
            plan::apache::Planner {
                config,
                hosts,
                folder,
                label,
            }
            .purge_port(port, socket)?
        }
        Kind::Caddy => return Ok(None),
    }))
}

/// Whether the port has the config that this release writes.
fn is_up_to_date(record: &Record) -> Result<bool> {
    let Some((port, change)) = &record.purge_port else {
        return Ok(false);
    };
    let host = Host::of(&record.root, record.server.as_deref())?;
    Ok(plan_for(record, &host, *port)?.is_none_or(|plan| plan.files == change.files))
}

fn add(mut record: Record, port: u16, state: &State) -> Result<Option<u16>> {
    let host = Host::of(&record.root, record.server.as_deref())?;
    if let (Kind::Caddy, Some(daemon)) = (host.server.kind, record.daemons().next()) {
        return plan::caddy::purge_port(&host, port, &daemon.socket).map(Some);
    }
    let Some(plan) = plan_for(&record, &host, port)? else {
        return Ok(None);
    };
    if obstacle(&host, &plan, !record.is_by_hand).is_some() {
        return Ok(None);
    }
    record.purge_port = Some((port, Change::new(&plan, Vec::new())));
    record.save(state)?;
    let added = (plan.write_own_files())
        .and_then(|_| plan.make_edits(&host.config))
        .and_then(|_| host.server.reload());
    match added {
        Ok(()) => Ok(Some(port)),
        Err(error) => remove(record, state).and(Err(error)),
    }
}

fn remove(mut record: Record, state: &State) -> Result<()> {
    let Some((_, change)) = record.purge_port.take() else {
        return Ok(());
    };
    let server = Server::running(record.server.as_deref()).pop();
    undo::from_config(&[&change], server.as_ref())?;
    record.save(state)
}
