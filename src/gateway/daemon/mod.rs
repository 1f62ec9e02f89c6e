//! The FastCGI daemon behind `--listen`.
//!
//! Workers share one epoll instance (`pool`). A worker that is woken takes a `connection` as far as
//! it goes without waiting for the client, running the handler on the way, and then parks it. So an
//! idle or slow client costs no thread, and a request passes through no queue. `backlog`
//! saves work under load. The main thread keeps time and waits for the signal to stop.

mod backlog;
mod connection;
mod listener;
mod metrics;
mod pool;
mod service;
mod signals;
mod stdin;
mod witness;

use std::sync::Arc;
use std::time::Duration;

use clap::value_parser;
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use super::{Handler, backend, lifetime};
use crate::error::{Context, Error, Result};
use listener::{Listen, Listener};
use pool::Pool;
pub(crate) use service::Role;
use service::{Limits, Service};

/// How often the main thread looks at the clock while serving, and while stopping.
pub(crate) const TICK: Duration = Duration::from_millis(250);
const TICK_WHILE_STOPPING: Duration = Duration::from_millis(10);

/// A request takes its own connection, one to PHP or the database, and a file.
const DESCRIPTORS_PER_CONNECTION: u64 = 3;
const MAX_CONNECTIONS: u64 = 16_384;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Serve FastCGI on unix:PATH, HOST:PORT, or the inherited socket fd:N
    #[arg(long, value_name = "ADDRESS")]
    listen: Listen,

    /// The most requests to work on at once; half of them may wait for one shop's PHP
    #[arg(long, value_name = "COUNT", default_value_t = 1024, value_parser = value_parser!(u16).range(2..))]
    workers: u16,

    /// How long the web server may stall, or keep a connection idle [default: 60; a day for `portico daemon`]
    #[arg(long, value_name = "SECONDS", value_parser = value_parser!(u32).range(1..))]
    timeout: Option<u32>,

    /// Serve counters and timings for Prometheus at http://HOST:PORT/metrics
    #[arg(long, value_name = "HOST:PORT")]
    metrics: Option<String>,
}

impl Options {
    /// Whether a request sent to `address` would come back to this daemon.
    pub(crate) fn listens_on(&self, address: &str) -> bool {
        matches!(&self.listen, Listen::On(own) if own.to_string() == address)
    }
}

/// Serves until SIGTERM or SIGINT, and then until every request has been answered.
pub(crate) fn run(
    options: &Options,
    role: Role,
    mut handler: Handler,
    on_tick: fn(),
) -> Result<()> {
    let listener = Listener::open(&options.listen)?;
    lifetime::begin_listening();
    signals::catch().context(|| "cannot wait for signals")?;
    let connections = connection_limit();
    let limits = Limits {
        connections,
        workers: connections.min(options.workers.into()),
        timeout: Duration::from_secs(options.timeout.unwrap_or(role.usual_timeout()).into()),
    };
    backend::CAPACITY.get_or_init(|| limits.workers);
    let exporter = options
        .metrics
        .as_deref()
        .map(metrics::Exporter::bind)
        .transpose()?;
    if let Some(exporter) = &exporter {
        handler = exporter.observe(handler);
    }
    let address = listener.to_string();
    let service = Service::new(handler, role, limits);
    let pool = Pool::start(listener, service).context(|| "cannot start the workers")?;
    if let Some(exporter) = exporter {
        exporter.start(Arc::clone(&pool))?;
    }
    eprintln!("listening on {address}");

    while signals::count_after(TICK) == 0 {
        pool.tidy();
        on_tick();
    }
    pool.service.begin_to_stop();
    eprintln!("stopping when every request is answered");
    while !pool.continue_to_stop() {
        if signals::count_after(TICK_WHILE_STOPPING) > 1 {
            return Err(Error::new(
                "stopped by a second signal, with requests unanswered",
            ));
        }
    }
    lifetime::stop_cleanly();
    Ok(())
}

/// Takes all the descriptors that the process may have, and shares them out.
fn connection_limit() -> usize {
    let (soft, hard) = getrlimit(Resource::RLIMIT_NOFILE).unwrap_or((1024, 1024));
    let descriptors = setrlimit(Resource::RLIMIT_NOFILE, hard, hard).map_or(soft, |()| hard);
    (descriptors / DESCRIPTORS_PER_CONNECTION).clamp(2, MAX_CONNECTIONS) as usize
}
