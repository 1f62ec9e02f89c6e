//! Tells when requests are so quick that waking a worker for each costs more than the request.
//!
//! While that lasts, a few workers take one request after another. One more stays out of epoll, where
//! it would be woken, and joins in when they stop getting through them.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

/// Less than a round trip to a server on another machine.
const QUICK: Duration = Duration::from_micros(200);
/// So many quick requests in a row make the pace brisk.
const STREAK: u64 = 16;
/// A slow request among quick ones holds the others up for at most two of these.
const LOOK_EVERY: Duration = Duration::from_millis(1);

#[derive(Default)]
pub(super) struct Pace {
    streak: AtomicU64,
    has_lookout: AtomicBool,
}

impl Pace {
    /// Notes how long a request took, and says whether the pace is brisk.
    pub(super) fn is_brisk_after(&self, took: Duration) -> bool {
        if took > QUICK {
            self.streak.store(0, SeqCst);
            return false;
        }
        self.streak.fetch_add(1, SeqCst) >= STREAK
    }

    pub(super) fn has_lookout(&self) -> bool {
        self.has_lookout.load(SeqCst)
    }

    /// Waits for as long as quick requests keep ending. False, at once, if another does so already.
    pub(super) fn look_out(&self) -> bool {
        if self.has_lookout.swap(true, SeqCst) {
            return false;
        }
        let mut seen = 0;
        while let streak = self.streak.load(SeqCst)
            && streak > seen
        {
            seen = streak;
            std::thread::sleep(LOOK_EVERY);
        }
        self.has_lookout.store(false, SeqCst);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_slow_request_ends_a_brisk_pace() {
        let pace = Pace::default();
        let quick = || pace.is_brisk_after(QUICK / 2);
        assert!((0..STREAK).all(|_| !quick()));
        assert!(quick());
        assert!(!pace.is_brisk_after(QUICK * 2));
        assert!(!quick());
    }

    #[test]
    fn the_lookout_returns_when_no_request_ends() {
        let pace = Pace::default();
        while !pace.is_brisk_after(Duration::ZERO) {}
        assert!(pace.look_out());
        assert!(!pace.has_lookout());
    }
}
