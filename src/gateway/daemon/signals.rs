//! Counts the signals that ask for a stop.
//!
//! They are caught, not blocked and read, because php-cgi and all that it starts would inherit
//! the mask.

use std::ffi::c_int;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use nix::poll::{PollTimeout, poll};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};

static RECEIVED: AtomicUsize = AtomicUsize::new(0);

pub(super) fn catch() -> nix::Result<()> {
    extern "C" fn count(_: c_int) {
        RECEIVED.fetch_add(1, SeqCst);
    }
    let action = SigAction::new(
        SigHandler::Handler(count),
        SaFlags::SA_RESTART,
        SigSet::empty(),
    );
    for signal in [Signal::SIGTERM, Signal::SIGINT] {
        // SAFETY: the handler only adds to an atomic number, which is safe at any moment.
        unsafe { sigaction(signal, &action) }?;
    }
    Ok(())
}

/// How many have come in all, after a wait that the next one cuts short.
pub(super) fn count_after(wait: Duration) -> usize {
    poll(
        &mut [],
        PollTimeout::try_from(wait).unwrap_or(PollTimeout::MAX),
    )
    .ok();
    RECEIVED.load(SeqCst)
}
