//! One connection from the web server, taken as far as it goes without waiting for the client.

use std::io::{self, Read};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use nix::poll::PollFlags;

use super::service::{Role, Service};
use super::stdin::Stdin;
use super::witness::Witness;
use crate::gateway::body::{self, CHUNK_SIZE, Exact};
use crate::gateway::cgi::head;
use crate::gateway::fastcgi::{Event, Session};
use crate::gateway::gauge::GaugeGuard;
use crate::gateway::socket::{Socket, unless_blocked};
use crate::gateway::{Refusal, answer};
use crate::http::{Body, Caller, Delivery, Outcome, Request, Vars};
use crate::sync::lock;

/// What a connection needs before it can go on.
#[derive(Clone, Copy)]
pub(super) enum Need {
    Input,
    Room,
}

impl Need {
    pub(super) fn events(self) -> PollFlags {
        match self {
            Self::Input => PollFlags::POLLIN,
            Self::Room => PollFlags::POLLOUT,
        }
    }
}

pub(super) struct Connection {
    /// Until the response has begun. It holds the socket open too, and so is dropped first.
    witness: Option<Witness>,
    pub(super) socket: Arc<Socket>,
    /// Shared with the request's body while the handler has that.
    session: Arc<Mutex<Session>>,
    state: State,
    /// Lives as long as the request under way.
    caller: Option<Arc<Caller>>,
    /// When the present wait began. A head that trickles in does not renew it.
    pub(super) waiting_since: Instant,
    /// When the next request was seen to have begun.
    pub(super) arrived_by: Option<Instant>,
    /// Whether the client was still sending when its last request ended.
    has_unread_input: bool,
    _open: GaugeGuard,
    /// Counts the request under way, if it began before the daemon was told to stop.
    early_request: Option<GaugeGuard>,
}

enum State {
    Receiving,
    Sending(Download),
    /// The response is queued to its end.
    Finishing,
    /// Closing with input unread would reset the connection, and could lose the response.
    Lingering,
}

/// The part of a response that is still to be read from its file or stream.
struct Download {
    source: Box<dyn Read + Send>,
    remaining: Option<u64>,
    exit_code: u8,
}

impl Connection {
    pub(super) fn new(socket: Socket, service: &Service) -> Self {
        Self {
            witness: None,
            socket: Arc::new(socket),
            session: Arc::new(Mutex::new(Session::new(service.limits.workers))),
            state: State::Receiving,
            caller: None,
            waiting_since: Instant::now(),
            arrived_by: None,
            has_unread_input: false,
            _open: service.connections.enter(),
            early_request: None,
        }
    }

    /// Whether no request is under way.
    pub(super) fn is_idle(&self) -> bool {
        matches!(self.state, State::Receiving) && lock(&self.session).is_idle()
    }

    /// Whether the handler has run for the request under way.
    pub(super) fn is_answering(&self) -> bool {
        matches!(self.state, State::Sending(_) | State::Finishing)
    }

    /// Does all that can be done now. `None` means that the connection is over.
    pub(super) fn advance(&mut self, service: &Service) -> io::Result<Option<Need>> {
        loop {
            if !self.flush()? {
                self.waiting_since = Instant::now();
                return Ok(Some(Need::Room));
            }
            self.witness = None;
            match &mut self.state {
                State::Receiving if lock(&self.session).is_over() => return Ok(None),
                State::Receiving => {
                    if !self.receive(service)? {
                        return Ok(Some(Need::Input));
                    }
                }
                State::Sending(_) => self.queue_next_piece()?,
                State::Finishing => {
                    (self.early_request, self.waiting_since) = (None, Instant::now());
                    let session = lock(&self.session);
                    // A body that outlives its request must never read the next one's.
                    let is_shared = Arc::strong_count(&self.session) > 1;
                    if !(session.is_over() || is_shared || service.is_closing()) {
                        self.state = State::Receiving;
                        // A read now would find nothing: the client has only just been answered.
                        if session.is_idle() {
                            return Ok(Some(Need::Input));
                        }
                    } else if self.has_unread_input {
                        self.socket.finish_writing();
                        self.state = State::Lingering;
                    } else {
                        return Ok(None);
                    }
                }
                State::Lingering => match unless_blocked(self.socket.read_now(&mut [0; 16 << 10]))?
                {
                    Some(0) => return Ok(None),
                    Some(_) => {}
                    None => return Ok(Some(Need::Input)),
                },
            }
        }
    }

    /// Whether all that was queued has been written.
    fn flush(&self) -> io::Result<bool> {
        let written = lock(&self.session)
            .outbox
            .flush(|pieces| self.socket.write_now(pieces));
        Ok(unless_blocked(written)?.is_some())
    }

    /// Takes one step towards the next response. False if that needs input that has not come.
    fn receive(&mut self, service: &Service) -> io::Result<bool> {
        let mut session = lock(&self.session);
        match session.next_event()? {
            Some(Event::Request(vars)) => {
                drop(session);
                self.early_request = service.count_if_early();
                let outcome = match vars.and_then(|vars| self.request(vars, service.role)) {
                    Ok(request) => answer(&service.handler, request),
                    Err(refusal) => refusal.answer(),
                };
                self.respond(outcome)?;
            }
            Some(_) => session.end_request(1),
            None if !session.outbox.is_empty() => {}
            None => {
                let filled = session.inbox.fill(|room| self.socket.read_now(room));
                return Ok(unless_blocked(filled)?.is_some());
            }
        }
        Ok(true)
    }

    fn request(&mut self, mut vars: Vars, role: Role) -> Result<Request, Refusal> {
        vars.arrived_by = self.arrived_by.take();
        let caller = Caller::new(self.socket.clone(), role == Role::Proxy);
        vars.caller = Arc::downgrade(self.caller.insert(Arc::new(caller)));
        let request = Request::from_vars(vars);
        if role == Role::Proxy {
            self.witness = Witness::of(&request, &self.socket);
        }
        let mut session = lock(&self.session);
        let source: Box<dyn Read + Send> = match session.next_event() {
            Ok(Some(Event::BodyEnded)) => Box::new(io::empty()),
            Ok(Some(Event::Body) | None) => {
                let (socket, session) = (Arc::clone(&self.socket), Arc::clone(&self.session));
                Box::new(Stdin { socket, session })
            }
            _ => return Err(Refusal::Malformed("it was broken off before its body")),
        };
        Ok(match (role, body::stated_length(&request)) {
            // nginx can state a length and withhold the body, as for `auth_request`.
            (Role::Proxy, Some(length @ 1..)) => request.with_body(source.take(length)),
            _ => body::attach(request, source),
        })
    }

    /// Queues the head with the start of the body, so that most responses take one write.
    fn respond(
        &mut self,
        Outcome {
            response,
            exit_code,
            delivery,
            ..
        }: Outcome,
    ) -> io::Result<()> {
        self.queue_errors();
        match delivery {
            Delivery::Response => lock(&self.session).push_output(head::encode(&response).into()),
            Delivery::Verbatim => {}
            Delivery::Nothing => return self.break_off(),
        }
        if let Body::Bytes(bytes) = response.body {
            lock(&self.session).push_output(bytes);
            return self.end_request(exit_code);
        }
        let remaining = response.body.length();
        let mut source = response.body.into_reader()?;
        if let Some(length) = remaining {
            source = Box::new(Exact::new(source, length));
        }
        self.state = State::Sending(Download {
            source,
            remaining,
            exit_code,
        });
        self.queue_next_piece()
    }

    /// A source that fails ends the connection and not the request, so that the web server knows
    /// the response to be incomplete.
    fn queue_next_piece(&mut self) -> io::Result<()> {
        let State::Sending(download) = &mut self.state else {
            return Ok(());
        };
        let size = download
            .remaining
            .unwrap_or(u64::MAX)
            .min(CHUNK_SIZE as u64);
        let mut piece = vec![0; size as usize];
        let count = download.source.read(&mut piece)?;
        piece.truncate(count);
        download.remaining = download.remaining.map(|bytes| bytes - count as u64);
        let (is_last, exit_code) = (
            count == 0 || download.remaining == Some(0),
            download.exit_code,
        );
        self.queue_errors();
        lock(&self.session).push_output(piece.into());
        if is_last {
            self.end_request(exit_code)?;
        }
        Ok(())
    }

    fn queue_errors(&self) {
        for piece in self.caller.iter().flat_map(|caller| caller.take_errors()) {
            lock(&self.session).push_error(piece);
        }
    }

    fn end_request(&mut self, exit_code: u8) -> io::Result<()> {
        self.finish()?;
        lock(&self.session).end_request(exit_code);
        Ok(())
    }

    /// Ends the connection with no response. After silence nginx tries its next server, but after
    /// an empty output it does not, so PHP never gets the request twice.
    fn break_off(&mut self) -> io::Result<()> {
        let has_reached_php = (self.caller.as_ref()).is_some_and(|caller| caller.has_reached_php());
        self.finish()?;
        let mut session = lock(&self.session);
        if has_reached_php {
            session.end_output();
        }
        session.close();
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        (self.state, self.caller) = (State::Finishing, None);
        let mut session = lock(&self.session);
        while session.expects_body() && session.next_event()?.is_some() {}
        self.has_unread_input = session.expects_body();
        Ok(())
    }
}
