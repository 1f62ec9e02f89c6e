//! How long this process lives, for an application whose state outlasts it.

use std::sync::{Mutex, OnceLock};
use std::time::SystemTime;

use crate::sync::lock;

static LISTENING_SINCE: OnceLock<SystemTime> = OnceLock::new();
static AT_CLEAN_STOP: Mutex<Vec<fn()>> = Mutex::new(Vec::new());

/// Whether the process ends with its one request.
pub(crate) fn is_cgi() -> bool {
    super::cgi::has_request()
}

/// Whether the process answers requests in any way, and so is no command of an operator's.
pub(crate) fn serves_requests() -> bool {
    is_cgi() || listening_since().is_some() || super::socket::is_listening(std::io::stdin())
}

/// When this daemon began to take requests. `None` in any other kind of process.
pub(crate) fn listening_since() -> Option<SystemTime> {
    LISTENING_SINCE.get().copied()
}

/// Has `work` done when this daemon stops with every request answered.
pub(crate) fn at_clean_stop(work: fn()) {
    lock(&AT_CLEAN_STOP).push(work);
}

pub(super) fn begin_listening() {
    LISTENING_SINCE.get_or_init(SystemTime::now);
}

pub(super) fn stop_cleanly() {
    let all = std::mem::take(&mut *lock(&AT_CLEAN_STOP));
    all.into_iter().for_each(|work| work());
}
