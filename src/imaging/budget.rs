//! Bounds the memory that all threads together spend on images, by making them queue for it.

use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};

const PER_CORE: u64 = 64 << 20;

static PROCESS: LazyLock<Budget> = LazyLock::new(|| {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    Budget::new(PER_CORE * cores.max(2) as u64)
});

/// The right to use some memory, until this is dropped.
#[must_use]
pub(crate) struct Share<'a> {
    budget: &'a Budget,
    bytes: u64,
}

impl Share<'static> {
    /// Waits until the process can spare `bytes`. A thread holds one share at a time.
    pub(crate) fn wait(bytes: u64) -> Self {
        PROCESS.take(bytes)
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        self.budget.queue().free += self.bytes;
        self.budget.changed.notify_all();
    }
}

struct Budget {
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
    fn new(total: u64) -> Self {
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

    fn take(&self, bytes: u64) -> Share<'_> {
        // An image larger than the budget shuts out other large ones, and lets small ones by.
        let bytes = bytes.min(self.total / 4 * 3);
        let mut queue = self.queue();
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

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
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
        assert_eq!(budget.queue().free, 0);
        drop(shares);
        assert_eq!(budget.queue().free, 100);
    }
}
