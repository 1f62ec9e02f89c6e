//! Runs code in the shop's own PHP, for what only that can work out.
//!
//! `find` chooses the PHP, `program` runs a command-line one and `backend` a FastCGI one. Each run
//! has a `scratch` folder for its scripts; what goes in and comes out is never written to disk.
//! `kept` holds on to an answer until the files behind it change.

mod backend;
mod find;
mod kept;
mod program;
mod scratch;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;
use tempfile::TempDir;

use super::{Dir, Settings};
use crate::error::{Context, Error, Result};
use crate::gateway::Backend;
pub(super) use kept::PAUSE_AFTER_FAILURE;
use scratch::Scratch;

/// How much of PHP's output an error quotes.
const QUOTED_BYTES: usize = 2000;

/// A PHP file that returns a closure, whose result travels as JSON.
pub(crate) struct Snippet {
    pub(crate) name: &'static str,
    pub(crate) code: &'static str,
    pub(crate) boot: Boot,
}

/// How much of Magento runs before a snippet.
#[derive(Clone, Copy)]
pub(crate) enum Boot {
    /// The closure takes the input.
    Nothing,
    /// Only `app/bootstrap.php`. The closure takes the input.
    Autoloader,
    /// The closure takes the object manager and the input. No area is set.
    Global,
    /// The same, with this area's configuration.
    Area(&'static str),
}

/// The shop's PHP, and how it is to be run.
#[derive(Clone)]
pub(crate) struct Php {
    way: Way,
    root: PathBuf,
    var: PathBuf,
    /// Magento's codes of directories, and where they are.
    moved: BTreeMap<&'static str, PathBuf>,
    variables: BTreeMap<String, String>,
    time_limit: Duration,
    has_private_cache: bool,
}

#[derive(Clone)]
enum Way {
    Program(PathBuf),
    Backend(Arc<Backend>),
}

/// A snippet's result, and the files that PHP opened for it.
#[derive(Deserialize)]
pub(super) struct Answer<T> {
    pub(super) value: T,
    pub(super) files: Vec<PathBuf>,
}

impl Php {
    fn new(way: Way, root: &Path, var: &Path, settings: &Settings) -> Self {
        let time_limit = settings.php_timeout.get().unwrap_or_default();
        Self {
            way,
            root: root.into(),
            var: var.into(),
            moved: BTreeMap::new(),
            variables: BTreeMap::new(),
            time_limit: time_limit.unwrap_or(Settings::PHP_TIMEOUT),
            has_private_cache: false,
        }
    }

    /// Has Magento take `path` for one of its directories.
    pub(crate) fn moving(mut self, dir: Dir, path: &Path) -> Self {
        self.moved.insert(dir.code(), path.into());
        self
    }

    pub(crate) fn env(mut self, name: &str, value: &str) -> Self {
        self.variables.insert(name.into(), value.into());
        self
    }

    pub(crate) fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    /// Gives Magento an empty cache, so that it sees today's settings and leaves the shop's alone.
    pub(crate) fn with_private_cache(mut self) -> Self {
        self.has_private_cache = true;
        self
    }

    /// A folder under `var/` in which PHP may write. It is removed when dropped.
    pub(crate) fn scratch_folder(&self) -> Result<TempDir> {
        scratch::remove_abandoned(&self.var);
        Scratch::new(&self.root, &self.var)?.hand_over()
    }

    pub(crate) fn run<T: DeserializeOwned>(
        &self,
        snippet: &Snippet,
        input: &impl Serialize,
    ) -> Result<T> {
        Ok(self.answer(snippet, input)?.value)
    }

    /// Runs `bin/magento`, and returns what it printed.
    pub(crate) fn magento(&self, arguments: &[&str]) -> Result<String> {
        let run = || match &self.way {
            Way::Program(php) => {
                let scratch = Scratch::new(&self.root, &self.var)?;
                let prepend = scratch.write("prepend.php", include_str!("prepend.php"))?;
                let folder = scratch.hand_over()?;
                let mut command = program::command(php, self);
                command.env(
                    "PORTICO_PARAMETERS",
                    self.parameters(folder.path()).to_string(),
                );
                command
                    .arg("-d")
                    .arg(format!("auto_prepend_file=\"{}\"", prepend.display()));
                command.arg(self.root.join("bin/magento")).args(arguments);
                let (status, output) = program::run(command, Vec::new(), self.time_limit)?;
                Ok::<_, Error>((status.success(), String::from_utf8_lossy(&output).into()))
            }
            Way::Backend(_) => self.run(&CONSOLE, &arguments),
        };
        let tried = || format!("bin/magento {} failed", arguments.first().unwrap_or(&""));
        match run().context(tried)? {
            (true, output) => Ok(output),
            (false, output) => Err(Error::new(end_of(String::as_bytes(&output))).context(tried())),
        }
    }

    pub(super) fn answer<T: DeserializeOwned>(
        &self,
        snippet: &Snippet,
        input: &impl Serialize,
    ) -> Result<Answer<T>> {
        // Extensions print things, so the answer is found by a mark that they cannot know.
        let mark = format!("\nportico-{:032x}:", fastrand::u128(..));
        let attempt = || {
            let output = self.drive(snippet, input, &mark)?;
            let start =
                memchr::memmem::rfind(&output, mark.as_bytes()).context(|| end_of(&output))?;
            let json = serde_json::Deserializer::from_slice(&output[start + mark.len()..]);
            let answer = json.into_iter().next().context(|| "its answer is empty")?;
            answer.context(|| "its answer is not what was asked for")
        };
        attempt().context(|| format!("the shop's PHP ({self}) cannot work out {}", snippet.name))
    }

    /// What `driver.php` reads.
    fn call(
        &self,
        boot: Boot,
        input: &impl Serialize,
        mark: &str,
        folder: &Path,
    ) -> Result<Vec<u8>> {
        let area = match boot {
            Boot::Area(area) => Some(area),
            _ => None,
        };
        Ok(serde_json::to_vec(&json!({
            "root": self.root.to_str().context(|| "the shop's path is not UTF-8")?,
            "autoloader": !matches!(boot, Boot::Nothing),
            "application": matches!(boot, Boot::Global | Boot::Area(_)),
            "area": area,
            "parameters": self.parameters(folder),
            "variables": self.variables,
            "seconds": self.time_limit.as_secs().clamp(1, i32::MAX as u64),
            "mark": mark,
            "input": serde_json::to_value(input)?,
        }))?)
    }

    /// Those of Magento's parameters that are arrays, and so cannot stand in the environment.
    fn parameters(&self, folder: &Path) -> serde_json::Value {
        let (mut parameters, mut moved) = (json!({}), self.moved.clone());
        if self.has_private_cache {
            parameters["MAGE_CONFIG"] = json!({"cache": {"frontend": []}});
            moved.insert(Dir::Cache.code(), folder.join("cache"));
        }
        if !moved.is_empty() {
            // Magento's setup commands refuse a list without it.
            moved.insert("base", self.root.clone());
        }
        for (code, path) in moved {
            parameters["MAGE_DIRS"][code]["path"] = path.to_string_lossy().into();
        }
        parameters
    }

    fn drive(&self, snippet: &Snippet, input: &impl Serialize, mark: &str) -> Result<Vec<u8>> {
        let scratch = Scratch::new(&self.root, &self.var)?;
        scratch.write("snippet.php", snippet.code)?;
        let driver = scratch.write("driver.php", include_str!("driver.php"))?;
        let folder = scratch.hand_over()?;
        let call = self.call(snippet.boot, input, mark, folder.path())?;
        match &self.way {
            Way::Program(php) => {
                let mut command = program::command(php, self);
                command.arg(driver);
                Ok(program::run(command, call, self.time_limit)?.1)
            }
            Way::Backend(backend) => backend::run(backend, &driver, &call, self.time_limit),
        }
    }
}

const CONSOLE: Snippet = Snippet {
    name: "a command",
    code: include_str!("console.php"),
    boot: Boot::Autoloader,
};

impl std::fmt::Display for Php {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.way {
            Way::Program(path) => path.display().fmt(formatter),
            Way::Backend(backend) => backend.fmt(formatter),
        }
    }
}

fn end_of(output: &[u8]) -> String {
    // A stack trace would push out the message before it.
    let is_of_a_trace =
        |line: &[u8]| matches!(line, [b'#', b'0'..=b'9', ..]) || line.starts_with(b"Stack trace:");
    let lines = output.split_inclusive(|byte| *byte == b'\n');
    let output = Vec::from_iter(lines.filter(|line| !is_of_a_trace(line))).concat();
    let end = &output[output.len().saturating_sub(QUOTED_BYTES)..];
    match String::from_utf8_lossy(end).trim() {
        "" => "it ended without a word".into(),
        text => text.into(),
    }
}
