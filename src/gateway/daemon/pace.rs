//! Tells when requests are so quick that waking a worker for each costs more than the request.
//!
//! While that lasts, a few workers take one request after another. The others rest outside epoll,
//! where they would be woken, and join in when requests get slow or stop ending.

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use crate::sync::lock;

/// Less than a round trip to a server on another machine.
const QUICK: Duration = Duration::from_micros(200);
/// The pace is brisk with this much credit. A quick request earns 1, and a slow one costs this.
const BRISK: usize = 8;
const MOST_CREDIT: usize = 4 * BRISK;
/// A request that blocks holds the others up for at most two of these.
const LOOK_EVERY: Duration = Duration::from_millis(1);

#[derive(Default)]
pub(super) struct Pace {
    credit: AtomicUsize,
    ended: AtomicUsize,
    resting: AtomicUsize,
    /// Held by the one resting worker that watches the clock.
    lookout: Mutex<()>,
}

impl Pace {
    /// Notes how long a request took.
    pub(super) fn note(&self, took: Duration) {
        self.ended.fetch_add(1, SeqCst);
        self.credit
            .update(SeqCst, SeqCst, |credit| match took > QUICK {
                true => credit.saturating_sub(BRISK),
                false => MOST_CREDIT.min(credit + 1),
            });
    }

    pub(super) fn is_brisk(&self) -> bool {
        self.credit.load(SeqCst) >= BRISK
    }

    pub(super) fn resting(&self) -> usize {
        self.resting.load(SeqCst)
    }

    /// Waits for as long as the pace is brisk.
    pub(super) fn rest(&self) {
        self.resting.fetch_add(1, SeqCst);
        let _turn = lock(&self.lookout);
        while self.is_brisk() {
            let before = self.ended.load(SeqCst);
            std::thread::sleep(LOOK_EVERY);
            if self.ended.load(SeqCst) == before {
                self.credit.store(0, SeqCst);
            }
        }
        self.resting.fetch_sub(1, SeqCst);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_a_rush() -> Pace {
        let pace = Pace::default();
        (0..1000).for_each(|_| pace.note(QUICK));
        pace
    }

    #[test]
    fn a_few_slow_requests_end_a_brisk_pace_but_one_does_not() {
        let pace = after_a_rush();
        pace.note(QUICK * 100);
        assert!(pace.is_brisk());
        (0..3).for_each(|_| pace.note(QUICK * 2));
        assert!(!pace.is_brisk());
    }

    #[test]
    fn every_resting_worker_returns_when_no_request_ends() {
        let pace = after_a_rush();
        std::thread::scope(|scope| (0..5).for_each(|_| drop(scope.spawn(|| pace.rest()))));
        assert_eq!((pace.resting(), pace.is_brisk()), (0, false));
    }
}
