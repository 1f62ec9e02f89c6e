//! Other processes: those that `/proc` shows, and programs that we run.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::error::{Context, Error, Result};

#[derive(Clone)]
pub(crate) struct Process {
    pub(crate) id: i32,
    pub(crate) parent: i32,
    pub(crate) user: u32,
    pub(crate) group: u32,
    pub(crate) arguments: Vec<String>,
}

impl Process {
    pub(crate) fn all() -> Vec<Self> {
        let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
        let ids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        ids.filter_map(Self::with_id).collect()
    }

    /// Whether `path` is the same file to it as to us. In a container it is not.
    pub(crate) fn sees(&self, path: &Path) -> bool {
        let identity = |path: &Path| fs::metadata(path).ok().map(|it| (it.dev(), it.ino()));
        let (root, real) = (self.file("root"), path.canonicalize().unwrap_or_default());
        // Only its own user and root may look.
        !root.exists()
            || identity(&root.join(real.strip_prefix("/").unwrap_or(&real))) == identity(path)
    }

    /// `None` once it has ended, even if its parent has not yet noticed.
    pub(crate) fn with_id(id: i32) -> Option<Self> {
        let arguments = words(&fs::read(format!("/proc/{id}/cmdline")).ok()?);
        let status = fs::read(format!("/proc/{id}/status")).ok()?;
        let status = String::from_utf8_lossy(&status);
        let field = |name| status.split_once(name)?.1.split_whitespace().next();
        (!arguments.is_empty()).then_some(Self {
            id,
            parent: field("\nPPid:")?.parse().ok()?,
            user: field("\nUid:")?.parse().ok()?,
            group: field("\nGid:")?.parse().ok()?,
            arguments,
        })
    }

    /// The command line, or what the process has written in its place.
    pub(crate) fn title(&self) -> String {
        self.arguments.join(" ").trim_end().into()
    }

    pub(crate) fn children(&self) -> Vec<Self> {
        let mut all = Self::all();
        all.retain(|other| other.parent == self.id);
        all
    }

    /// Only its own user and root may know.
    pub(crate) fn program(&self) -> Option<PathBuf> {
        let link = fs::read_link(self.file("exe")).ok()?;
        Some(link.to_str()?.trim_end_matches(" (deleted)").into())
    }

    /// Whether its program was replaced since it started.
    pub(crate) fn is_outdated(&self) -> bool {
        fs::read_link(self.file("exe")).ok() != self.program()
    }

    pub(crate) fn folder(&self) -> PathBuf {
        fs::read_link(self.file("cwd")).unwrap_or_else(|_| "/".into())
    }

    pub(crate) fn environment(&self) -> Vec<(String, String)> {
        let entries = words(&fs::read(self.file("environ")).unwrap_or_default());
        let pairs = entries.iter().filter_map(|entry| entry.split_once('='));
        Vec::from_iter(pairs.map(|(name, value)| (name.into(), value.into())))
    }

    pub(crate) fn signal(&self, signal: Signal) -> Result<()> {
        kill(Pid::from_raw(self.id), signal)
            .context(|| format!("cannot send {signal} to process {}", self.id))
    }

    fn file(&self, name: &str) -> PathBuf {
        format!("/proc/{}/{name}", self.id).into()
    }
}

fn words(bytes: &[u8]) -> Vec<String> {
    let words = bytes.split(|byte| *byte == 0).filter(|it| !it.is_empty());
    Vec::from_iter(words.map(|word| String::from_utf8_lossy(word).into_owned()))
}

/// Runs a program to its end. All that it wrote is the result, or the error.
pub(crate) fn run(command: &mut Command) -> Result<String> {
    let program = Path::new(command.get_program()).display().to_string();
    let output = command.output();
    let output = output.context(|| format!("cannot run {program}"))?;
    let text = [output.stdout, output.stderr].concat();
    let text = String::from_utf8_lossy(&text).trim().to_owned();
    match output.status.success() {
        true => Ok(text),
        false => Err(Error::new(format!("{program} says: {text}"))),
    }
}

/// Whether `holds` came true in time.
pub(crate) fn wait_until(timeout: Duration, mut holds: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + timeout;
    while !holds() {
        if Instant::now() > deadline {
            return false;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    true
}
