//! A server that a test starts: it has a log, can be signalled or frozen, and dies with the test.

use std::fs::{self, File, Permissions};
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use nix::sys::prctl::set_pdeathsig;
use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::Pid;
use tempfile::{NamedTempFile, TempDir};

/// How long anything may take. It only ends a test that has already failed, so it is generous.
pub const TIMEOUT: Duration = Duration::from_secs(120);

/// A process and its children. They end when this is dropped, or with the thread that made it.
pub struct Process {
    child: Child,
    log: NamedTempFile,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let output = || File::options().append(true).open(&log).unwrap();
        command.stdout(output()).stderr(output()).process_group(0);
        // SAFETY: `prctl` is one system call, which is safe between fork and exec.
        unsafe { command.pre_exec(|| Ok(set_pdeathsig(Signal::SIGTERM)?)) };
        let spawned = command.spawn();
        let child = spawned.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        Self { child, log }
    }

    /// Starts a server on a free loopback port. It must write `pid_file` once it listens.
    pub fn spawn_on_free_port(pid_file: &Path, command: impl Fn(u16) -> Command) -> (Self, u16) {
        let mut log = String::new();
        // Another test may take the port between our asking for it and the server's start.
        for port in (0..3).map(|_| free_port()) {
            let mut process = Self::spawn(&mut command(port));
            if process.becomes_ready(|_| pid_file.exists()) {
                return (process, port);
            }
            log = process.log();
        }
        panic!("the server did not start:\n{log}");
    }

    /// Waits until `ready` holds (true) or the process has ended (false).
    pub fn becomes_ready(&mut self, ready: impl Fn(&Self) -> bool) -> bool {
        wait_until("a server starts", || ready(self) || !self.is_running());
        self.is_running()
    }

    /// Waits for a line of the log that holds `marker`, and returns what follows it there.
    pub fn announced(&mut self, marker: &str) -> String {
        let find = |process: &Self| {
            let log = process.log();
            Some(log.split_once(marker)?.1.split_once('\n')?.0.to_owned())
        };
        self.becomes_ready(|process| find(process).is_some());
        find(self).unwrap_or_else(|| panic!("no {marker:?} in:\n{}", self.log()))
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id() as i32)
    }

    pub fn signal(&self, signal: Signal) {
        kill(self.pid(), signal).unwrap();
    }

    /// Signals the process and all its children.
    pub fn signal_all(&self, signal: Signal) {
        killpg(self.pid(), signal).unwrap();
    }

    pub fn wait(&mut self) -> ExitStatus {
        wait_until("a server ends", || !self.is_running());
        self.child.wait().unwrap()
    }

    /// Ends the process and its children with SIGKILL.
    pub fn kill(&mut self) {
        if self.is_running() {
            self.signal_all(Signal::SIGKILL);
            self.child.wait().unwrap();
        }
    }

    /// All that it has written to stdout and stderr.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.log).unwrap()).into_owned()
    }

    /// How many children it has, those that it has not waited for included.
    pub fn children(&self) -> usize {
        let parent = format!("\nPPid:\t{}\n", self.pid());
        let files = glob::glob("/proc/[0-9]*/status").unwrap().flatten();
        let statuses = files.flat_map(fs::read_to_string);
        statuses.filter(|status| status.contains(&parent)).count()
    }

    /// A number from `/proc/PID/status`, such as `VmHWM` (peak memory in KiB) or `Threads`.
    pub fn status(&self, field: &str) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.pid())).unwrap();
        let (_, rest) = status.split_once(&format!("\n{field}:")).unwrap();
        rest.split_whitespace().next().unwrap().parse().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            eprintln!("--- log of process {} ---\n{}", self.pid(), self.log());
        }
    }
}

/// Waits for something that happens in another process.
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + TIMEOUT;
    while !holds() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn free_port() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.local_addr().unwrap().port()
}

/// A temporary folder that a server can enter after it has changed its user.
pub fn open_folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
    folder
}

/// An open folder with a `key`, and a self-signed `cert` for a name that no site has.
pub fn tls_keys() -> TempDir {
    let (folder, mut openssl) = (open_folder(), Command::new("openssl"));
    let request = "req -x509 -newkey ed25519 -nodes -subj /CN=other -keyout key -out cert";
    openssl.args(request.split(' ')).current_dir(&folder);
    assert!(openssl.output().unwrap().status.success());
    folder
}

/// An installed program, also in `/usr/sbin` and with a version after its name (`php-fpm8.2`).
pub fn installed(name: &str) -> PathBuf {
    let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap_or_default());
    let patterns = std::env::split_paths(&path)
        .flat_map(|folder| ["", "[0-9]*"].map(|end| folder.join(format!("{name}{end}"))));
    let mut found = patterns.flat_map(|pattern| glob::glob(&pattern.to_string_lossy()).unwrap());
    let program = found.find_map(Result::ok);
    program.unwrap_or_else(|| panic!("{name} is not installed"))
}
