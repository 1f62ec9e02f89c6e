//! How requests come and go: CGI, FastCGI, plain HTTP for development, and the client to PHP.
//!
//! Each way in turns bytes into a [`Request`], calls a [`Handler`] and sends its [`Outcome`].
//! [`run`] picks one from how the process was started: `cgi`, `spawned` (a process manager's socket
//! on descriptor 0) or `daemon` (`--listen`). `backend` is the way out, to PHP. `fastcgi` is the
//! protocol that the daemon and the backend share. Knows nothing of shops; uses `http` and `error`.

mod address;
mod backend;
mod body;
mod cgi;
mod daemon;
mod fastcgi;
#[cfg(feature = "fuzzing")]
pub(crate) mod fuzz;
mod gauge;
mod http_client;
mod http_server;
pub(crate) mod lifetime;
mod socket;
mod spawned;

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;

pub(crate) use backend::{Backend, Permit};
pub(crate) use cgi::head::decode as decode_head;
pub(crate) use cgi::{is_shared_hosting, local_redirect};
pub(crate) use daemon::{Options as DaemonOptions, Role, TICK, run as run_daemon};
pub(crate) use http_client::LocalSite;
pub(crate) use http_server::HttpServer;

use crate::http::{Outcome, Request, Response};

/// Answers requests, on any thread.
pub(crate) type Handler = Arc<dyn Fn(Request) -> Outcome + Send + Sync>;

/// The most that a request's parameters, or a response's headers, may take in all.
const MAX_HEAD_SIZE: usize = 1 << 20;

/// As much as a main thread has, so that a request that works as CGI works in a daemon.
const STACK_SIZE: usize = 8 << 20;

/// An entry point of a Magento 2 shop.
///
/// A web server runs it as CGI, or as FastCGI with a listening socket on descriptor 0. With
/// --listen it is a FastCGI daemon. `portico config` prints the configs for each way.
#[derive(Parser)]
#[command(version, arg_required_else_help = true)]
struct EntryPoint {
    #[command(flatten)]
    daemon: DaemonOptions,
}

/// Serves requests in the way that this process was started. A process that lasts calls `on_tick`
/// once in each [`TICK`].
pub(crate) fn run(handler: Handler, on_tick: fn()) -> ExitCode {
    // CGI comes first, because a web server turns some query strings into arguments.
    if cgi::has_request() {
        return cgi::run(&handler);
    }
    if std::env::args_os().len() <= 1 && socket::is_listening(io::stdin()) {
        tick_in_background(on_tick);
        return spawned::run(handler);
    }
    match daemon::run(
        &EntryPoint::parse().daemon,
        Role::EntryPoint,
        handler,
        on_tick,
    ) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn tick_in_background(on_tick: fn()) {
    let ticks = move || loop {
        std::thread::sleep(TICK);
        on_tick();
    };
    if let Err(error) = std::thread::Builder::new().spawn(ticks) {
        log::warn!("cannot start a thread: {error}");
    }
}

/// The handler's answer, ready to send. A panic costs this request and no other.
fn answer(handler: &Handler, request: Request) -> Outcome {
    let method = request.method().to_owned();
    let outcome = catch_unwind(AssertUnwindSafe(|| handler(request))).unwrap_or_else(|_| {
        let text = "An error has happened. The server's log has the details.\n";
        Outcome::failure(Response::text(500, text))
    });
    Outcome {
        response: outcome.response.framed_for(&method),
        ..outcome
    }
}

/// Why a request never reached the handler.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
enum Refusal {
    #[error("the request's parameters are larger than the limit of 1 MiB")]
    TooLarge,
    #[error("the request is malformed: {0}")]
    Malformed(&'static str),
}

impl Refusal {
    /// Logs the reason, and tells it to the client.
    fn answer(self) -> Outcome {
        log::warn!("{self}");
        let status = match self {
            Self::TooLarge => 431,
            Self::Malformed(_) => 400,
        };
        let response = Response::text(status, format!("Refused: {self}.\n"));
        response.never_cached().framed_for("GET").into()
    }
}

/// Logs why a connection ended early. A client that leaves is no news.
fn log_broken(error: &io::Error) {
    use io::ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};
    match error.kind() {
        BrokenPipe | ConnectionReset | UnexpectedEof => log::debug!("the client left: {error}"),
        _ => log::warn!("a connection was cut short: {error}"),
    }
}

/// An error for bytes that break a protocol.
fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}
