//! Lets one request do a job while all others that need it, in any process, wait for it together.
//!
//! A job is one byte of one empty file, locked at an offset taken from its name. So different jobs
//! never wait for each other, nothing grows on disk, and a killed process leaves no lock behind.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;

use super::digest::Digest;

const LONGEST_PAUSE: Duration = Duration::from_millis(10);

pub(super) enum CacheLock {
    /// Others wait until this is dropped.
    Held {
        _lock: Option<File>,
    },
    Taken(Waiting),
}

pub(super) struct Waiting {
    file: File,
    byte: libc::flock,
}

impl CacheLock {
    /// Where no lock can be had, such as in a read-only `var/`, every request holds one.
    pub(super) fn acquire(path: &Path, job: &Digest) -> Self {
        let byte = byte_of(job);
        let opened = open(path)
            .inspect_err(|error| log::debug!("going on without {}: {error}", path.display()));
        let Ok(file) = opened else {
            return Self::Held { _lock: None };
        };
        match fcntl(&file, FcntlArg::F_OFD_SETLK(&byte)) {
            Err(Errno::EAGAIN | Errno::EACCES) => Self::Taken(Waiting { file, byte }),
            _ => Self::Held { _lock: Some(file) },
        }
    }
}

impl Waiting {
    /// Whether the job ended within `timeout`. The waiter does not get the lock, so waiters never
    /// form a queue.
    pub(super) fn wait(self, timeout: Duration) -> bool {
        let started = Instant::now();
        let mut pause = Duration::from_micros(500);
        while started.elapsed() < timeout {
            std::thread::sleep(pause);
            pause = LONGEST_PAUSE.min(pause * 2);
            let mut holder = self.byte;
            let asked = fcntl(&self.file, FcntlArg::F_OFD_GETLK(&mut holder));
            if asked.is_err() || i32::from(holder.l_type) == libc::F_UNLCK {
                return true;
            }
        }
        false
    }
}

fn open(path: &Path) -> io::Result<File> {
    let open = || File::options().append(true).create(true).open(path);
    open().or_else(|_| {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        open()
    })
}

fn byte_of(job: &Digest) -> libc::flock {
    let offset = libc::off_t::from_le_bytes(std::array::from_fn(|at| job[at]));
    libc::flock {
        l_type: libc::F_WRLCK as _,
        l_whence: libc::SEEK_SET as _,
        l_start: offset & (libc::off_t::MAX >> 1),
        l_len: 1,
        l_pid: 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_same_job_waits_and_only_until_the_lock_is_dropped() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("folder/locks");
        let waiting = || match CacheLock::acquire(&path, &[0xff; 32]) {
            CacheLock::Taken(waiting) => waiting,
            CacheLock::Held { .. } => panic!("two hold the same lock"),
        };
        let first = CacheLock::acquire(&path, &[0xff; 32]);
        assert!(matches!(
            CacheLock::acquire(&path, &[1; 32]),
            CacheLock::Held { .. }
        ));
        assert!(!waiting().wait(Duration::from_millis(5)));
        let second = waiting();
        drop(first);
        assert!(second.wait(Duration::from_secs(60)));
    }
}
