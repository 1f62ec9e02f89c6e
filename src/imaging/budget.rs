//! Bounds the memory that several threads together spend on images, by making them queue for it.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::sync::lock;

/// The right to use some memory, until this is dropped.
#[must_use]
pub(crate) struct Share<'a> {
    budget: &'a Budget,
    bytes: u64,
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        lock(&self.budget.queue).free += self.bytes;
        self.budget.changed.notify_all();
    }
}

/// An amount of memory to share.
pub(crate) struct Budget {
    total: u64,
    queue: Mutex<Queue>,
    changed: Condvar,
}

/// First come, first served, so that small images cannot starve a large one.
#[derive(Default)]
struct Queue {
    free: u64,
    next_ticket: u64,
    serving: u64,
}

impl Budget {
    pub(crate) fn new(total: u64) -> Self {
        let queue = Queue {
            free: total,
            ..Queue::default()
        };
        Self {
            total,
            queue: Mutex::new(queue),
            changed: Condvar::new(),
        }
    }

    /// Waits until `bytes` can be spared. A thread must hold one share at a time.
    pub(crate) fn take(&self, bytes: u64) -> Share<'_> {
        // An image larger than the budget shuts out other large ones, and lets small ones by.
        let bytes = bytes.min(self.total / 4 * 3);
        let mut queue = lock(&self.queue);
        let ticket = queue.next_ticket;
        queue.next_ticket += 1;
        let waits = |queue: &mut Queue| queue.serving != ticket || queue.free < bytes;
        let mut queue =
            (self.changed.wait_while(queue, waits)).unwrap_or_else(PoisonError::into_inner);
        queue.serving += 1;
        queue.free -= bytes;
        self.changed.notify_all();
        Share {
            budget: self,
            bytes,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
    use std::time::Duration;

    use super::*;

    #[test]
    fn shares_never_add_up_to_more_than_the_budget() {
        let (budget, used) = (&Budget::new(100), &AtomicU64::new(0));
        std::thread::scope(|scope| {
            for bytes in [10, 70, 40, 40, 5, 75, 30, 60] {
                scope.spawn(move || {
                    let _share = budget.take(bytes);
                    assert!(used.fetch_add(bytes, SeqCst) + bytes <= 100);
                    std::thread::sleep(Duration::from_millis(3));
                    used.fetch_sub(bytes, SeqCst);
                });
            }
        });
    }

    #[test]
    fn a_job_larger_than_the_budget_runs_and_lets_small_ones_by() {
        let budget = Budget::new(100);
        let shares = (budget.take(1000), budget.take(25));
        assert_eq!(lock(&budget.queue).free, 0);
        drop(shares);
        assert_eq!(lock(&budget.queue).free, 100);
    }
}
