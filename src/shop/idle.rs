//! Connections that wait for their next use.

use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use crate::sync::lock;

/// A connection is closed this long after it was opened, or as soon after that as it is idle.
/// Firewalls forget idle ones without a word, and a busy MySQL client slowly fills 8 MiB of buffers.
const LIFETIME: Duration = Duration::from_secs(30);

/// A connection and its age.
pub(super) struct Opened<T> {
    pub(super) connection: T,
    at: Instant,
}

impl<T> Opened<T> {
    pub(super) fn now(connection: T) -> Self {
        let at = Instant::now();
        Self { connection, at }
    }
}

/// At most `limit` connections. While it holds any, a thread closes those that have grown old.
pub(super) struct Idle<T> {
    limit: usize,
    lifetime: Duration,
    state: Arc<Mutex<State<T>>>,
}

struct State<T> {
    kept: Vec<Opened<T>>,
    is_watched: bool,
}

impl<T: Send + 'static> Idle<T> {
    pub(super) fn new(limit: usize) -> Self {
        let state = State {
            kept: Vec::new(),
            is_watched: false,
        };
        Self {
            limit,
            lifetime: LIFETIME,
            state: Arc::new(Mutex::new(state)),
        }
    }

    pub(super) fn take(&self) -> Option<Opened<T>> {
        lock(&self.state).kept.pop()
    }

    pub(super) fn put(&self, opened: Opened<T>) {
        let mut state = lock(&self.state);
        if state.kept.len() == self.limit || opened.at.elapsed() >= self.lifetime {
            return;
        }
        if !state.is_watched {
            let (watched, lifetime) = (Arc::downgrade(&self.state), self.lifetime);
            let thread = std::thread::Builder::new().name("idle".into());
            state.is_watched = thread.spawn(move || close_old(&watched, lifetime)).is_ok();
        }
        if state.is_watched {
            state.kept.push(opened);
        }
    }

    /// Closes them all, for when one has failed and the others are likely to.
    pub(super) fn clear(&self) {
        let kept = std::mem::take(&mut lock(&self.state).kept);
        drop(kept);
    }
}

fn close_old<T>(state: &Weak<Mutex<State<T>>>, lifetime: Duration) {
    loop {
        std::thread::sleep(lifetime / 10);
        let Some(state) = state.upgrade() else { return };
        let mut state = lock(&state);
        state.kept.retain(|opened| opened.at.elapsed() < lifetime);
        state.is_watched = !state.kept.is_empty();
        if !state.is_watched {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn a_connection_that_nobody_asks_for_is_closed() {
        let mut idle = Idle::new(2);
        idle.lifetime = Duration::from_millis(50);
        for _ in 0..2 {
            let (connection, peer) = mpsc::channel::<()>();
            idle.put(Opened::now(connection));
            let ending = peer.recv_timeout(Duration::from_secs(60));
            assert_eq!(ending, Err(mpsc::RecvTimeoutError::Disconnected));
        }
    }

    #[test]
    fn neither_an_old_connection_nor_one_too_many_is_kept() {
        let idle = Idle::new(1);
        let mut old = Opened::now("old");
        old.at -= LIFETIME;
        for opened in [old, Opened::now("first"), Opened::now("second")] {
            idle.put(opened);
        }
        let kept = std::iter::from_fn(|| idle.take()).map(|opened| opened.connection);
        assert_eq!(Vec::from_iter(kept), ["first"]);
    }
}
