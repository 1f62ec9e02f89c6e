//! Notes which requests are already waiting for a worker.
//!
//! Every request checks that the shop's files are unchanged. A check that began after a request
//! had arrived is as good as its own, so under load one check serves a whole burst.

use std::os::fd::AsFd;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::connection::Connection;

/// Looking at more connections than this would cost more than it saves.
const MOST_CONNECTIONS: usize = 128;
/// After a look that found nobody, so many requests go without one.
const REST: u8 = 8;

#[derive(Default)]
pub(super) struct Backlog {
    resting: AtomicU8,
}

impl Backlog {
    /// Sets the time of arrival of `next`, and of each of `others` that has input too.
    pub(super) fn note<'a>(
        &self,
        next: &mut Connection,
        others: impl Iterator<Item = &'a mut Connection>,
    ) {
        if next.arrived_by.is_some() || !next.is_idle() {
            return;
        }
        next.arrived_by = Some(Instant::now());
        let one_less = |left: u8| left.checked_sub(1);
        if self.resting.try_update(Relaxed, Relaxed, one_less).is_ok() {
            return;
        }
        let unseen = others.filter(|other| other.arrived_by.is_none());
        let unseen: Vec<_> = unseen.take(MOST_CONNECTIONS).collect();
        let mut fds: Vec<_> = (unseen.iter())
            .map(|other| PollFd::new(other.socket.as_fd(), PollFlags::POLLIN))
            .collect();
        if !poll(&mut fds, PollTimeout::ZERO).is_ok_and(|count| count > 0) {
            return self.resting.store(REST, Relaxed);
        }
        let now = Instant::now();
        let has_input: Vec<_> = fds.iter().map(|fd| fd.any() == Some(true)).collect();
        for (other, has_input) in unseen.into_iter().zip(has_input) {
            other.arrived_by = (has_input && other.is_idle()).then_some(now);
        }
    }
}
