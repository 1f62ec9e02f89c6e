//! The FastCGI daemon behind `--listen`.
//!
//! Workers share one epoll instance (`pool`). A worker that is woken takes a `connection` as far as
//! it goes without waiting for the client, running the handler on the way, and then parks it. So an
//! idle or slow client costs no thread, and a request passes through no queue. `pace` and
//! `backlog` save work in a rush. The main thread keeps time and waits for the signal to stop.

mod backlog;
mod connection;
mod listener;
mod metrics;
mod pace;
mod pool;
mod signals;

use std::sync::Arc;
use std::time::Duration;

use clap::{Parser, value_parser};
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use super::{Handler, backend, lifetime};
use crate::error::{Context, Error, Result};
use listener::{Listen, Listener};
use pool::{Limits, Pool};

/// How often, in milliseconds, the main thread looks at the clock while serving and stopping.
const TICK: u16 = 250;
const TICK_WHILE_STOPPING: u16 = 10;

/// A request takes its own connection, one to PHP or the database, and a file.
const DESCRIPTORS_PER_CONNECTION: u64 = 3;
const MAX_CONNECTIONS: u64 = 16_384;

/// An entry point of a Magento 2 shop.
///
/// A web server runs it as CGI, or as FastCGI with a listening socket on descriptor 0. With
/// --listen it is a FastCGI daemon. `portico config` prints the configs for each way.
#[derive(Parser)]
#[command(version, arg_required_else_help = true)]
pub(super) struct Options {
    /// Serve FastCGI on unix:PATH, HOST:PORT, or the inherited socket fd:N
    #[arg(long, value_name = "ADDRESS")]
    listen: Listen,

    /// The most requests to work on at once; half of them may wait for one shop's PHP
    #[arg(long, value_name = "COUNT", default_value_t = 1024, value_parser = value_parser!(u16).range(2..))]
    workers: u16,

    /// How long the web server may stall, or keep a connection idle
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = value_parser!(u32).range(1..))]
    timeout: u32,

    /// Serve counters and timings for Prometheus at http://HOST:PORT/metrics
    #[arg(long, value_name = "HOST:PORT")]
    metrics: Option<String>,
}

/// Serves until SIGTERM or SIGINT, and then until every request has been answered.
pub(super) fn run(options: &Options, mut handler: Handler) -> Result<()> {
    let listener = Listener::open(&options.listen)?;
    lifetime::begin_listening();
    signals::catch().context(|| "cannot wait for signals")?;
    let connections = connection_limit();
    let limits = Limits {
        connections,
        workers: connections.min(options.workers.into()),
        timeout: Duration::from_secs(options.timeout.into()),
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
    let pool = Pool::start(listener, handler, limits).context(|| "cannot start the workers")?;
    if let Some(exporter) = exporter {
        exporter.start(Arc::clone(&pool))?;
    }
    eprintln!("listening on {address}");

    while signals::count_after(TICK) == 0 {
        pool.tidy();
    }
    pool.begin_to_stop();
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
