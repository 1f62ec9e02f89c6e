//! Keeps the requests of all threads under one rate.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::sync::lock;

pub(super) struct Pace {
    interval: Duration,
    next: Mutex<Instant>,
}

impl Pace {
    pub(super) fn new(interval: Duration) -> Self {
        let next = Mutex::new(Instant::now());
        Self { interval, next }
    }

    /// Returns when the next request may start. Time that nobody used is not made up for.
    pub(super) fn wait(&self) {
        let mut next = lock(&self.next);
        std::thread::sleep(next.saturating_duration_since(Instant::now()));
        *next = Instant::now() + self.interval;
    }
}
