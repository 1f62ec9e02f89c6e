//! Values that threads share.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::error::Result;

/// Locks even after a panic: that ended one request, and must not end all that follow.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A check that every request must make, such as whether a file is unchanged.
///
/// One that began after a request had arrived is as good as the request's own, and is not repeated.
#[derive(Default)]
pub(crate) struct Check {
    /// When the last one that passed began.
    passed: Mutex<Option<Instant>>,
}

impl Check {
    pub(crate) fn passes(&self, arrived_by: Option<Instant>, check: impl FnOnce() -> bool) -> bool {
        if arrived_by.is_some() && *lock(&self.passed) > arrived_by {
            return true;
        }
        let began = Some(Instant::now());
        let passes = check();
        if passes {
            let mut passed = lock(&self.passed);
            *passed = began.max(*passed);
        }
        passes
    }
}

/// How long other threads wait for the one that reads, before they make do with the old value.
const MAX_WAIT: Duration = Duration::from_millis(250);
/// A read that takes this long has panicked or hangs, and another may start.
const ABANDONED: Duration = Duration::from_secs(30);

/// A value that is too costly to read for every request, and is read again once a second.
pub(crate) struct Recent<T> {
    state: Mutex<State<T>>,
    finished: Condvar,
}

struct State<T> {
    kept: Option<(Arc<T>, Instant)>,
    reading_since: Option<Instant>,
}

impl<T> Default for Recent<T> {
    fn default() -> Self {
        let state = State {
            kept: None,
            reading_since: None,
        };
        Self {
            state: Mutex::new(state),
            finished: Condvar::new(),
        }
    }
}

impl<T> Recent<T> {
    pub(crate) const MAX_AGE: Duration = Duration::from_secs(1);

    /// The value. If it is too old, one thread calls `read` with it, and the others wait briefly.
    pub(crate) fn get(
        &self,
        read: impl FnOnce(Option<Arc<T>>) -> Result<Arc<T>>,
    ) -> Result<Arc<T>> {
        let mut state = lock(&self.state);
        if let Some(since) = state.reading_since {
            let timeout = MAX_WAIT.saturating_sub(since.elapsed());
            let waited = self
                .finished
                .wait_timeout_while(state, timeout, |state| state.reading_since.is_some());
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        let being_read = state
            .reading_since
            .is_some_and(|since| since.elapsed() < ABANDONED);
        let old = match &state.kept {
            Some((value, at)) if being_read || at.elapsed() < Self::MAX_AGE => {
                return Ok(value.clone());
            }
            kept => kept.as_ref().map(|(value, _)| value.clone()),
        };
        state.reading_since = Some(Instant::now());
        drop(state);

        let result = read(old);
        *lock(&self.state) = State {
            kept: result.clone().ok().map(|value| (value, Instant::now())),
            reading_since: None,
        };
        self.finished.notify_all();
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn a_check_is_shared_only_with_requests_that_had_arrived_before_it_began() {
        let check = Check::default();
        let before = Some(Instant::now() - Duration::from_millis(1));
        assert!(!check.passes(before, || false));
        assert!(!check.passes(before, || false));
        let mut during = None;
        assert!(check.passes(None, || during.replace(Instant::now()).is_none()));
        assert!(check.passes(before, || unreachable!("it was made after the arrival")));
        assert!(!check.passes(during, || false));
        assert!(!check.passes(None, || false));
    }

    #[test]
    fn a_failure_is_not_kept_and_a_hanging_read_holds_nobody_up() {
        let recent = Recent::default();
        assert!(recent.get(|_| Err(Error::new("down"))).is_err());
        assert_eq!(*recent.get(|_| Ok(Arc::new(1))).unwrap(), 1);

        lock(&recent.state).kept.as_mut().unwrap().1 -= Recent::<i32>::MAX_AGE;
        let slow = |old: Option<Arc<i32>>| {
            let meanwhile = recent.get(|_| unreachable!("one read at a time"))?;
            Ok(Arc::new(*old.unwrap() + *meanwhile))
        };
        assert_eq!(*recent.get(slow).unwrap(), 2);
    }
}
