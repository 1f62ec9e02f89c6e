//! The time in a form that processes, PHP among them, can write down and compare.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Microseconds: since 1970, or as a length of time.
pub(super) type Micros = u64;

pub(super) const SECOND: Micros = 1_000_000;

pub(super) fn now() -> Micros {
    at(SystemTime::now())
}

pub(super) fn at(time: SystemTime) -> Micros {
    of(time.duration_since(UNIX_EPOCH).unwrap_or_default())
}

pub(super) fn of(length: Duration) -> Micros {
    length.as_micros() as Micros
}
