//! A value that every request must find up to date, at the price of one check for a whole burst.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::sync::lock;

pub(super) struct Watched<T>(Mutex<Option<State<T>>>);

struct State<T> {
    value: Result<Arc<T>>,
    read_at: Instant,
    /// When the last check began.
    checked_at: Instant,
}

impl<T> Default for Watched<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Watched<T> {
    /// The value as it was at some moment after `arrived_by`, or after now.
    ///
    /// `holds` gets the known value and its age. Those who wait for one check share the next.
    pub(super) fn get(
        &self,
        arrived_by: Option<Instant>,
        holds: impl FnOnce(&T, Duration) -> bool,
        read: impl FnOnce(Option<Arc<T>>) -> Result<Arc<T>>,
    ) -> Result<Arc<T>> {
        let arrived_by = arrived_by.unwrap_or_else(Instant::now);
        let mut state = lock(&self.0);
        if let Some(state) = state.as_ref().filter(|state| state.checked_at > arrived_by) {
            return state.value.clone();
        }
        let now = Instant::now();
        if let Some(state) = state.as_mut()
            && (state.value.as_ref()).is_ok_and(|value| holds(value, now - state.read_at))
        {
            state.checked_at = now;
            return state.value.clone();
        }
        let value = read(state.take().and_then(|state| state.value.ok()));
        *state = Some(State {
            value: value.clone(),
            read_at: now,
            checked_at: now,
        });
        value
    }
}
