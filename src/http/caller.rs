//! What passes between the web server and PHP beside a request and its response.

use std::os::fd::AsFd;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use crate::sync::lock;

/// The most of PHP's error stream that may wait for PHP's next output.
const MAX_WAITING_ERRORS: usize = 4 << 20;

/// The web server that waits for one request's answer.
pub(crate) struct Caller {
    connection: Arc<dyn AsFd + Send + Sync>,
    /// `None` if PHP's error stream belongs in our own log.
    errors: Option<Mutex<Errors>>,
    has_reached_php: AtomicBool,
}

#[derive(Default)]
struct Errors {
    pieces: Vec<Bytes>,
    size: usize,
}

impl Caller {
    pub(crate) fn new(connection: Arc<dyn AsFd + Send + Sync>, wants_errors: bool) -> Self {
        Self {
            connection,
            errors: wants_errors.then(Mutex::default),
            has_reached_php: AtomicBool::new(false),
        }
    }

    /// Whether it still has the connection open.
    pub(crate) fn is_waiting(&self) -> bool {
        let closed = PollFlags::from_bits_retain(nix::libc::POLLRDHUP);
        let connection = PollFd::new(self.connection.as_fd(), closed);
        poll(&mut [connection], PollTimeout::ZERO) != Ok(1)
    }

    /// Queues a piece of PHP's error stream for the web server, and says whether that was done.
    pub(crate) fn push_error(&self, piece: &[u8]) -> bool {
        let errors = self.errors.as_ref().map(lock);
        let Some(mut errors) = errors.filter(|errors| errors.size < MAX_WAITING_ERRORS) else {
            return false;
        };
        errors.size += piece.len();
        errors.pieces.push(Bytes::copy_from_slice(piece));
        true
    }

    pub(crate) fn take_errors(&self) -> Vec<Bytes> {
        let take = |errors| std::mem::take::<Errors>(&mut lock(errors)).pieces;
        self.errors.as_ref().map(take).unwrap_or_default()
    }

    /// Notes that PHP may act on the request, which must then never be sent again.
    pub(crate) fn note_reached_php(&self) {
        self.has_reached_php.store(true, Relaxed);
    }

    pub(crate) fn has_reached_php(&self) -> bool {
        self.has_reached_php.load(Relaxed)
    }
}
