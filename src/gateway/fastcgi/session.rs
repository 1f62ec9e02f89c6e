//! The application's side of a connection: a responder that takes one request at a time.
//!
//! It keeps the connection when asked to, answers `FCGI_GET_VALUES`, and refuses other roles and
//! multiplexing. `FCGI_ABORT_REQUEST` ends a request whose parameters or body are still arriving.

use std::io;

use bytes::Bytes;

use super::{Inbox, Kind, Outbox, pairs};
use crate::gateway::{MAX_HEAD_SIZE, Refusal, invalid};
use crate::http::Vars;

/// The request ID of records that concern the whole connection.
pub(in crate::gateway) const MANAGEMENT: u16 = 0;
/// What to ask `FCGI_GET_VALUES` for, to tell our daemons from PHP-FPM.
pub(in crate::gateway) const VERSION_NAME: &str = "PORTICO_VERSION";
const RESPONDER: u16 = 1;
const KEEP_CONNECTION: u8 = 1;

/// A client that sends more questions than this with no request between them is not a web server.
const MAX_SIDE_REPLIES: usize = 256;

#[derive(Clone, Copy)]
enum ProtocolStatus {
    RequestComplete = 0,
    CannotMultiplex = 1,
    UnknownRole = 3,
}

/// What the client has said that the application must act on.
#[derive(Debug)]
pub(in crate::gateway) enum Event {
    /// All of a request's parameters have arrived.
    Request(Result<Vars, Refusal>),
    /// The inbox's content is a part of the body.
    Body,
    BodyEnded,
    Aborted,
}

#[derive(Default, PartialEq, Eq)]
enum Stage {
    #[default]
    Idle,
    Params,
    Body,
    /// The client has sent all of the request.
    Received,
}

#[derive(Default)]
pub(in crate::gateway) struct Session {
    pub(in crate::gateway) inbox: Inbox,
    pub(in crate::gateway) outbox: Outbox,
    stage: Stage,
    id: u16,
    params: Vec<u8>,
    /// Whether the client asked for the connection to be closed after the latest request.
    close_requested: bool,
    side_replies: usize,
    /// What `FCGI_GET_VALUES` is told.
    capacity: usize,
}

impl Session {
    /// A session of a server that takes `capacity` requests at once.
    pub(in crate::gateway) fn new(capacity: usize) -> Self {
        Self {
            capacity,
            ..Self::default()
        }
    }

    /// Reads the inbox up to the next event. Records that only need a reply get it in the outbox.
    pub(in crate::gateway) fn next_event(&mut self) -> io::Result<Option<Event>> {
        while !self.is_over()
            && let Some((kind, id)) = self.inbox.next_record()?
        {
            match kind {
                _ if id == MANAGEMENT => self.manage(kind)?,
                Kind::BEGIN_REQUEST => self.begin(id)?,
                // Records of a request that has ended may still be on their way.
                _ if id != self.id || self.stage == Stage::Idle => {}
                _ => {
                    if let Some(event) = self.continue_request(kind) {
                        return Ok(Some(event));
                    }
                }
            }
            self.inbox.discard_content();
        }
        Ok(None)
    }

    pub(in crate::gateway) fn push_output(&mut self, output: Bytes) {
        self.outbox.push_stream(Kind::STDOUT, self.id, output);
    }

    pub(in crate::gateway) fn push_error(&mut self, text: Bytes) {
        self.outbox.push_stream(Kind::STDERR, self.id, text);
    }

    pub(in crate::gateway) fn end_output(&mut self) {
        self.outbox.push_record(Kind::STDOUT, self.id, &[]);
    }

    /// Leaves the request without an end, and takes no other.
    pub(in crate::gateway) fn close(&mut self) {
        (self.stage, self.close_requested) = (Stage::Idle, true);
    }

    pub(in crate::gateway) fn end_request(&mut self, exit_code: u8) {
        self.end_output();
        self.push_end(self.id, exit_code, ProtocolStatus::RequestComplete);
        (self.stage, self.side_replies) = (Stage::Idle, 0);
    }

    pub(in crate::gateway) fn expects_body(&self) -> bool {
        self.stage == Stage::Body
    }

    /// Whether no request has begun, not even by a byte.
    pub(in crate::gateway) fn is_idle(&self) -> bool {
        self.stage == Stage::Idle && self.inbox.is_empty()
    }

    pub(in crate::gateway) fn is_over(&self) -> bool {
        self.stage == Stage::Idle && self.close_requested
    }

    fn begin(&mut self, id: u16) -> io::Result<()> {
        let &[role_1, role_0, flags, ..] = self.inbox.content() else {
            return Err(invalid("a FastCGI request began with too short a record"));
        };
        if self.stage != Stage::Idle {
            self.push_end(id, 0, ProtocolStatus::CannotMultiplex);
            return self.count_side_reply();
        }
        self.close_requested = flags & KEEP_CONNECTION == 0;
        if u16::from_be_bytes([role_1, role_0]) != RESPONDER {
            self.push_end(id, 0, ProtocolStatus::UnknownRole);
            return self.count_side_reply();
        }
        (self.stage, self.id, self.params) = (Stage::Params, id, Vec::new());
        Ok(())
    }

    fn continue_request(&mut self, kind: Kind) -> Option<Event> {
        let content = self.inbox.content();
        let (stage, event) = match (kind, &self.stage) {
            (Kind::PARAMS, Stage::Params) if self.params.len() + content.len() > MAX_HEAD_SIZE => {
                self.params = Vec::new();
                (Stage::Body, Event::Request(Err(Refusal::TooLarge)))
            }
            (Kind::PARAMS, Stage::Params) if content.is_empty() => {
                let vars = pairs::decode(&std::mem::take(&mut self.params));
                let vars = vars.ok_or(Refusal::Malformed("its parameters are cut short"));
                (Stage::Body, Event::Request(vars))
            }
            (Kind::PARAMS, Stage::Params) => {
                self.params.extend_from_slice(content);
                return None;
            }
            (Kind::STDIN, Stage::Body) if content.is_empty() => (Stage::Received, Event::BodyEnded),
            (Kind::STDIN, Stage::Body) => return Some(Event::Body),
            (Kind::ABORT_REQUEST, _) => (Stage::Received, Event::Aborted),
            _ => return None,
        };
        self.stage = stage;
        self.inbox.discard_content();
        Some(event)
    }

    fn manage(&mut self, kind: Kind) -> io::Result<()> {
        if kind == Kind::GET_VALUES {
            let asked = pairs::decode(self.inbox.content()).unwrap_or_default();
            let capacity = self.capacity.to_string();
            let known = [
                ("FCGI_MAX_CONNS", capacity.as_str()),
                ("FCGI_MAX_REQS", capacity.as_str()),
                ("FCGI_MPXS_CONNS", "0"),
                (VERSION_NAME, env!("CARGO_PKG_VERSION")),
            ];
            let mut values = Vec::new();
            for (name, value) in known.iter().filter(|(name, _)| asked.get(name).is_some()) {
                pairs::push(&mut values, name.as_bytes(), value.as_bytes());
            }
            self.outbox
                .push_record(Kind::GET_VALUES_RESULT, MANAGEMENT, &values);
        } else {
            let content = [kind.0, 0, 0, 0, 0, 0, 0, 0];
            self.outbox
                .push_record(Kind::UNKNOWN_TYPE, MANAGEMENT, &content);
        }
        self.count_side_reply()
    }

    fn push_end(&mut self, id: u16, exit_code: u8, status: ProtocolStatus) {
        let content = [0, 0, 0, exit_code, status as u8, 0, 0, 0];
        self.outbox.push_record(Kind::END_REQUEST, id, &content);
    }

    fn count_side_reply(&mut self) -> io::Result<()> {
        self.side_replies += 1;
        if self.side_replies > MAX_SIDE_REPLIES {
            return Err(invalid("too many FastCGI records that start no request"));
        }
        Ok(())
    }
}
