//! The client to PHP: PHP-FPM on a socket, or a php-cgi program.
//!
//! Each request has a connection of its own, since a kept one would hold a PHP worker, and no
//! request is ever tried twice. `upload` sends the request and `output` reads the response.

mod output;
mod ping;
mod program;
mod upload;

use std::fmt;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex, OnceLock};
use std::time::Duration;

use super::address::Address;
use super::gauge::{Gauge, GaugeGuard};
use super::socket::Socket;
use crate::error::{Context, Error, Result};
use crate::http::{Delivery, Outcome, Request, Response, Vars};
use crate::sync::lock;
use output::{Output, Peer};
use program::Program;
use upload::Upload;

/// How many requests this process can work on at once, if it has a limit.
pub(super) static CAPACITY: OnceLock<usize> = OnceLock::new();

/// The requests that wait for any backend.
pub(super) static WAITING: LazyLock<Gauge> = LazyLock::new(Gauge::default);

/// One shop's PHP.
pub(crate) struct Backend {
    target: Target,
    waiting: Gauge,
    outlasts_caller: bool,
}

enum Target {
    Server(Address),
    Program(PathBuf),
}

/// The right to keep a worker waiting for PHP, until this is dropped.
pub(crate) struct Permit {
    _counted: [GaugeGuard; 2],
}

impl Backend {
    /// From `unix:PATH`, `HOST:PORT` or `cgi:PATH`.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let target = match text.strip_prefix("cgi:") {
            Some(path) => (!path.is_empty()).then(|| Target::Program(path.into())),
            None => text.parse().ok().map(Target::Server),
        };
        let forms = match text.starts_with('/') {
            true => &format!("unix:{text} for a socket, or cgi:{text} for a program"),
            false => "unix:PATH, HOST:PORT or cgi:PATH",
        };
        let hint = || format!("`{text}` is no PHP backend: write {forms}");
        Ok(Self {
            target: target.context(hint)?,
            waiting: Gauge::default(),
            outlasts_caller: false,
        })
    }

    /// The same backend, whose timeouts count only once the web server has stopped waiting.
    pub(crate) fn outlasting_the_caller(self) -> Self {
        Self {
            outlasts_caller: true,
            ..self
        }
    }

    /// Fails unless the backend can take requests. If it is a daemon of ours, gives its version.
    pub(crate) fn ping(&self) -> Result<Option<String>> {
        let answer = match &self.target {
            Target::Server(address) => ping::server(address),
            Target::Program(path) => ping::program(path).map(|()| None),
        };
        answer.context(|| format!("cannot reach {self}"))
    }

    /// A backend may hold no more workers than it leaves free. So one that hangs takes half of
    /// them, the next a quarter, and requests that need no PHP are always answered.
    pub(crate) fn permit(&self) -> Result<Permit> {
        // Two that join together must not both be refused for the last place.
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _alone = lock(&ONE_AT_A_TIME);
        let _counted = [self.waiting.enter(), WAITING.enter()];
        match CAPACITY.get() {
            Some(capacity) if self.waiting.count() + WAITING.count() > *capacity => {
                Err(Error::new(format!(
                    "too many requests are waiting for PHP at {self}: the limit is half of {capacity} workers"
                )))
            }
            _ => Ok(Permit { _counted }),
        }
    }

    /// Sends a request and returns when the response's head has come; its body is a stream.
    /// `timeout` is the longest that PHP may be silent.
    pub(crate) fn send(&self, vars: &Vars, body: impl Read, timeout: Duration) -> Result<Response> {
        let response = self.start(vars, body, timeout)?.into_response();
        response.context(|| format!("PHP at {self} gave no answer"))
    }

    /// Sends a request and passes on all that PHP prints, as if we were not in between.
    pub(crate) fn relay(&self, request: &Request, timeout: Duration) -> Result<Outcome> {
        let output = self.start(request.vars(), request.take_body()?, timeout)?;
        let response = output.into_verbatim();
        let response = response.context(|| format!("PHP at {self} gave no answer"))?;
        Ok(Outcome {
            delivery: Delivery::Verbatim,
            ..response.into()
        })
    }

    fn start(&self, vars: &Vars, body: impl Read, timeout: Duration) -> Result<Output> {
        let permit = self.permit()?;
        // A form that never arrives whole then costs PHP nothing, and is not acted on.
        let upload = Upload::prepare(body)?;
        let connected = self.connect(vars, timeout);
        let (mut socket, peer) = connected.context(|| format!("cannot reach PHP at {self}"))?;
        if self.outlasts_caller {
            socket = socket.outlasting(vars.caller.clone());
        }
        if let Some(caller) = vars.caller.upgrade() {
            caller.note_reached_php();
        }
        let early = match peer {
            Peer::Server(_) => upload.send_records(&socket, vars),
            Peer::Program(_) => upload.send_plain(&socket),
        };
        let early = early.context(|| format!("cannot send the request to PHP at {self}"))?;
        Ok(Output::new(socket, peer, early, permit))
    }

    fn connect(&self, vars: &Vars, timeout: Duration) -> io::Result<(Socket, Peer)> {
        Ok(match &self.target {
            Target::Server(address) => (Socket::connect(address, timeout)?, Peer::server(vars)),
            Target::Program(path) => {
                let (program, socket) = Program::start(path, vars, timeout)?;
                (socket, Peer::Program(program))
            }
        })
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.target {
            Target::Server(address) => address.fmt(formatter),
            Target::Program(path) => write!(formatter, "cgi:{}", path.display()),
        }
    }
}
