//! Stopwatches: for a closure, for a command, and for a URL under load.

use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::Instant;

use nix::libc;
use regex::Regex;

use crate::support::process::installed;
use crate::table::Value;

pub fn seconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

pub fn cores() -> usize {
    std::thread::available_parallelism().unwrap().get()
}

pub fn median(numbers: impl IntoIterator<Item = f64>) -> f64 {
    percentile(numbers, 0.5)
}

/// The number that has this `share` of them below it.
pub fn percentile(numbers: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut numbers = Vec::from_iter(numbers);
    numbers.sort_by(f64::total_cmp);
    numbers[(numbers.len() as f64 * share) as usize]
}

/// The median of `rounds` times, each in seconds.
pub fn median_time(rounds: usize, once: impl FnMut() -> f64) -> Value {
    Value::Seconds(median(std::iter::repeat_with(once).take(rounds)))
}

/// One run of a command, from its start to its exit.
pub struct Run {
    pub seconds: f64,
    /// The peak of its largest process.
    pub megabytes: f64,
    pub succeeded: bool,
    pub output: String,
}

impl Run {
    #[expect(
        clippy::zombie_processes,
        reason = "`wait4` reaps it, and tells its memory too"
    )]
    pub fn of(command: &mut Command) -> Self {
        let mut log = tempfile::tempfile().unwrap();
        command.stdin(Stdio::null());
        command
            .stdout(log.try_clone().unwrap())
            .stderr(log.try_clone().unwrap());
        let started = Instant::now();
        let child = command
            .spawn()
            .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let mut status = 0;
        // SAFETY: `rusage` is plain numbers, and both pointers are valid throughout the call.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            assert!(libc::wait4(child.id() as i32, &mut status, 0, &mut usage) > 0);
            usage
        };
        let seconds = started.elapsed().as_secs_f64();
        let mut output = Vec::new();
        log.rewind()
            .and_then(|()| log.read_to_end(&mut output))
            .unwrap();
        Self {
            seconds,
            megabytes: megabytes(usage.ru_maxrss as u64),
            succeeded: status == 0,
            output: String::from_utf8_lossy(&output).into_owned(),
        }
    }

    pub fn to_success(command: &mut Command) -> Self {
        let run = Self::of(command);
        assert!(run.succeeded, "{command:?} failed:\n{}", run.output);
        run
    }
}

pub fn megabytes(kibibytes: u64) -> f64 {
    kibibytes as f64 * 1024.0 / 1e6
}

/// What `wrk` saw.
pub struct Load {
    pub requests: u64,
    pub rate: f64,
    /// The median, in seconds.
    pub latency: f64,
    /// Answers with a status of 400 or more.
    pub refusals: u64,
    pub socket_errors: u64,
}

impl Load {
    /// Asks for `url` as a browser that accepts gzip, on kept connections.
    pub fn on(url: &str, host: &str, connections: usize, seconds: usize) -> Self {
        let mut wrk = Command::new(installed("wrk"));
        wrk.args([
            "-t1",
            "--latency",
            "--timeout=60s",
            "-H",
            "Accept-Encoding: gzip",
            "-H",
        ]);
        wrk.args([
            format!("Host: {host}"),
            format!("-c{connections}"),
            format!("-d{seconds}"),
            url.into(),
        ]);
        let output = Run::to_success(&mut wrk).output;
        let numbers = |pattern: &str| -> Vec<f64> {
            let found = Regex::new(pattern).unwrap().captures(&output);
            let groups = found
                .iter()
                .flat_map(|found| found.iter().skip(1).flatten());
            groups
                .map(|group| group.as_str().parse().unwrap())
                .collect()
        };
        let total = |pattern: &str| numbers(pattern).into_iter().sum::<f64>();
        let in_unit = |(unit, scale)| total(&format!(r"50%\s+([\d.]+){unit}\b")) * scale;
        Self {
            requests: total(r"(\d+) requests in") as u64,
            rate: total(r"Requests/sec:\s+([\d.]+)"),
            latency: [("us", 1e-6), ("ms", 1e-3), ("s", 1.0)]
                .map(in_unit)
                .iter()
                .sum(),
            refusals: total(r"Non-2xx or 3xx responses: (\d+)") as u64,
            socket_errors: total(r"connect (\d+), read (\d+), write (\d+), timeout (\d+)") as u64,
        }
    }
}
