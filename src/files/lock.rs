//! Lets one thread or process do a job while the others that need it wait.
//!
//! A job is one byte of one empty file, locked at an offset taken from its name. So different jobs
//! never wait for each other, nothing grows on disk, and a killed process leaves no lock behind.
//!
//! A lock only saves work; atomic writes keep the result right without it. So where none can be
//! had (a read-only `var/`, a holder that hangs), the caller goes ahead all the same.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;

const FIRST_PAUSE: Duration = Duration::from_micros(250);
const LONGEST_PAUSE: Duration = Duration::from_millis(10);

/// Held until it is dropped, or the process dies.
#[must_use]
pub(crate) struct Lock {
    _file: Option<File>,
}

/// A job whose lock another holds.
pub(crate) struct Busy {
    file: File,
    byte: libc::flock,
}

impl Lock {
    /// The lock of `job` in the lock file at `path`, unless another holds it.
    pub(crate) fn try_take(path: &Path, job: impl Hash) -> Result<Self, Busy> {
        match open_lock_file(path) {
            Ok(file) => {
                let byte = byte_of(job);
                Busy { file, byte }.try_take()
            }
            Err(error) => {
                log::debug!("going on without {}: {error}", path.display());
                Ok(Self { _file: None })
            }
        }
    }

    /// Waits at most `timeout` for the lock of `job`.
    pub(crate) fn take(path: &Path, job: impl Hash, timeout: Duration) -> Self {
        let (mut attempt, mut pauses) = (Self::try_take(path, job), pauses(timeout));
        loop {
            match attempt {
                Ok(lock) => return lock,
                Err(busy) if pauses.next().is_some() => attempt = busy.try_take(),
                Err(_) => return Self { _file: None },
            }
        }
    }
}

impl Busy {
    /// Whether the job ended within `timeout`. The caller does not get the lock, so many can wait
    /// without forming a queue.
    pub(crate) fn wait(self, timeout: Duration) -> bool {
        pauses(timeout).any(|()| {
            let mut holder = self.byte;
            let asked = fcntl(&self.file, FcntlArg::F_OFD_GETLK(&mut holder));
            asked.is_err() || i32::from(holder.l_type) == libc::F_UNLCK
        })
    }

    fn try_take(self) -> Result<Lock, Self> {
        match fcntl(&self.file, FcntlArg::F_OFD_SETLK(&self.byte)) {
            Err(Errno::EAGAIN | Errno::EACCES) => Err(self),
            _ => Ok(Lock {
                _file: Some(self.file),
            }),
        }
    }
}

/// Sleeps before each item, a little longer each time, and ends after `timeout`.
fn pauses(timeout: Duration) -> impl Iterator<Item = ()> {
    let started = Instant::now();
    let lengths = std::iter::successors(Some(FIRST_PAUSE), |it| Some(LONGEST_PAUSE.min(*it * 2)));
    let in_time = lengths.take_while(move |_| started.elapsed() < timeout);
    in_time.map(std::thread::sleep)
}

/// Makes it, and its folder, if they are missing.
pub(crate) fn open_lock_file(path: &Path) -> io::Result<File> {
    let open = || File::options().append(true).create(true).open(path);
    open().or_else(|_| {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        open()
    })
}

fn byte_of(job: impl Hash) -> libc::flock {
    // Its keys are fixed, so every process finds the same byte.
    let mut hasher = DefaultHasher::new();
    job.hash(&mut hasher);
    libc::flock {
        l_type: libc::F_WRLCK as _,
        l_whence: libc::SEEK_SET as _,
        l_start: hasher.finish() as libc::off_t & (libc::off_t::MAX >> 1),
        l_len: 1,
        l_pid: 0,
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    #[test]
    fn holders_of_one_job_never_overlap() {
        let folder = tempfile::tempdir().unwrap();
        let inside = AtomicUsize::new(0);
        let hold = || {
            let _lock = Lock::take(&folder.path().join("lock"), "job", Duration::MAX);
            assert_eq!(inside.fetch_add(1, SeqCst), 0);
            std::thread::yield_now();
            inside.fetch_sub(1, SeqCst);
        };
        std::thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| (0..200).for_each(|_| hold()));
            }
        });
    }

    #[test]
    fn only_the_same_job_waits_and_only_until_the_lock_is_dropped() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("folder/lock");
        let busy = || Lock::try_take(&path, "job").err().expect("it is held");
        let first = Lock::try_take(&path, "job");
        assert!(Lock::try_take(&path, "another").is_ok());
        assert!(!busy().wait(Duration::from_millis(5)));
        let second = busy();
        drop(first);
        assert!(second.wait(Duration::from_secs(60)));
    }

    #[test]
    fn the_caller_goes_ahead_without_a_lock_file_or_after_the_timeout() {
        assert!(Lock::try_take(Path::new("/dev/null/lock"), "job").is_ok());
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lock");
        let _first = Lock::try_take(&path, "job");
        drop(Lock::take(&path, "job", Duration::from_millis(5)));
        assert!(Lock::try_take(&path, "job").is_err(), "the first keeps it");
    }
}
