//! The process in which our side of a comparison runs.

use std::process::Command;

use crate::error::{Context, Error, Result};
use crate::shop::{Job, Shop};

/// This very program, with every job native that can be compared.
pub(super) fn portico(shop: &Shop, arguments: &[&str]) -> Command {
    let (native, others): (Vec<_>, Vec<_>) =
        Job::ALL.into_iter().partition(|job| job.can_be_compared());
    let names = |jobs: Vec<Job>| Vec::from_iter(jobs.into_iter().map(Job::name)).join(",");
    // The path by which it was started may be closed to the shop's owner.
    let mut command = Command::new("/proc/self/exe");
    command.args(arguments).arg("--root").arg(shop.root());
    command
        .env("PORTICO_NATIVE_JOBS", names(native))
        .env("PORTICO_PHP_JOBS", names(others));
    command
}

pub(super) fn run_to_success(command: &mut Command) -> Result<()> {
    let output = command.output().context(|| "cannot start portico")?;
    match output.status.success() {
        true => Ok(()),
        false => Err(Error::new(String::from_utf8_lossy(&output.stderr).trim())),
    }
}
