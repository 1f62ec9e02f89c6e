//! A port on loopback through which Magento's purges reach the page cache.
//!
//! The site itself would often lose them: Magento sends plain HTTP with no password, and nginx
//! refuses `PURGE /` before any script sees it.

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;

use super::proposal::obstacle;
use super::record::{Change, Record, Records};
use super::state::State;
use super::undo;
use crate::cli::config::plan;
use crate::cli::host::{Host, Kind, Server, apache, nginx};
use crate::error::{Context, Result};

/// Below the ports that the system hands out, so that it is still free after a boot.
const PORTS: std::ops::Range<u16> = 6100..6600;

/// The port, or `None` where `enable` has no daemon or may not edit.
pub(crate) fn open(root: &Path, state: &State) -> Result<Option<u16>> {
    if !state.exists() {
        return Ok(None);
    }
    let _lock = state.lock()?;
    let Records { own, others } = Records::read(state, root)?;
    let Some(record) = own.filter(|it| it.server.is_some() && it.is_checked) else {
        return Ok(None);
    };
    if let Some((port, _)) = record.purge_port {
        return Ok(Some(port));
    }
    let mut ports = Vec::from_iter(PORTS);
    fastrand::shuffle(&mut ports);
    ports.retain(|port| {
        !others
            .iter()
            .flat_map(|it| &it.purge_port)
            .any(|(taken, _)| taken == port)
    });
    let free = ports
        .into_iter()
        .find(|port| TcpListener::bind((Ipv4Addr::LOCALHOST, *port)).is_ok());
    add(
        record,
        free.context(|| "no port is free for purges")?,
        state,
    )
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

pub(super) fn add(mut record: Record, port: u16, state: &State) -> Result<Option<u16>> {
    let host = Host::of(&record.root, record.server.as_deref())?;
    let Some(socket) = record.daemons().next().map(|daemon| &daemon.socket) else {
        return Ok(None);
    };
    let (config, folder, label) = (
        &host.config,
        host.server.folder(),
        &plan::label(&record.root),
    );
    let plan = match host.server.kind {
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
    };
    if obstacle(&host, &plan, !record.is_by_hand).is_some() {
        return Ok(None);
    }
    record.purge_port = Some((port, Change::new(&plan, Vec::new())));
    record.save(state)?;
    let added = (plan.write_own_files())
        .and_then(|_| plan.make_edits(config))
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
