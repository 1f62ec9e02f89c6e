//! Does a piece of work in a child process that has given up root for good.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use nix::sys::prctl::set_pdeathsig;
use nix::sys::signal::{Signal, kill};
use nix::sys::wait::waitpid;
use nix::unistd::{self, ForkResult, Pid};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Account;
use crate::error::{Context, Error, Result};

/// Longer than any run of PHP. It ends a child that the shop has made wait for ever.
const TIMEOUT: Duration = Duration::from_secs(600);

/// Without an `account`, the child stays the user that we are.
pub(super) fn run<T>(account: Option<&Account>, work: impl FnOnce() -> Result<T>) -> Result<T>
where
    T: Serialize + DeserializeOwned,
{
    let (mut ours, theirs) = UnixStream::pair()?;
    let parent = unistd::getpid();
    std::io::stdout().flush().ok();
    // SAFETY: a command that gets here has one thread, so the child finds no lock held.
    let child = match unsafe { unistd::fork() }.context(|| "cannot start a process")? {
        ForkResult::Child => answer(theirs, || prepare(account, parent).and_then(|()| work())),
        ForkResult::Parent { child } => child,
    };
    drop(theirs);
    let mut json = Vec::new();
    let read = (ours.set_read_timeout(Some(TIMEOUT))).and_then(|()| ours.read_to_end(&mut json));
    if read.is_err() {
        kill(child, Signal::SIGKILL).ok();
    }
    waitpid(child, None).ok();
    match serde_json::from_slice::<Result<T, String>>(&json) {
        Ok(result) => result.map_err(Error::new),
        Err(_) => Err(Error::new(
            "the process that works in the shop gave no answer",
        )),
    }
}

fn prepare(account: Option<&Account>, parent: Pid) -> Result<()> {
    account.map_or(Ok(()), Account::assume)?;
    // A change of user would undo this, so it comes second.
    set_pdeathsig(Signal::SIGKILL)?;
    match unistd::getppid() == parent {
        true => Ok(()),
        false => Err(Error::new("the command has ended")),
    }
}

fn answer<T: Serialize>(mut parent: UnixStream, work: impl FnOnce() -> Result<T>) -> ! {
    if let Ok(result) = catch_unwind(AssertUnwindSafe(work))
        && let Ok(json) = serde_json::to_vec(&result.map_err(|error| error.to_string()))
    {
        parent.write_all(&json).ok();
    }
    // No destructor of the parent's may run here, such as that of its lock.
    std::process::exit(0)
}
