//! What must change in a web server's config, so that a daemon stands where PHP-FPM stood.
//!
//! Only the address of PHP changes. No rule of the operator's is copied, so none can be lost.

pub(crate) mod apache;
mod backup;
pub(crate) mod caddy;
mod edit;
pub(crate) mod nginx;
pub(crate) mod takeover;

use std::fmt::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use indexmap::{IndexMap, IndexSet};
use sha2::{Digest, Sha256};

pub(crate) use edit::Edit;

use super::install;
use crate::cli::host::{Config, Directive};
use crate::cli::owner::read_config;
use crate::error::{Error, Result};
use edit::Kind;

/// Holds our files, beside the web server's main one.
pub(crate) const FOLDER: &str = "portico.d";

/// A daemon, as a web server sees it.
#[derive(Clone)]
pub(crate) struct StandIn {
    pub(crate) socket: String,
    /// Files that all exist only while it takes requests.
    pub(crate) signs_of_life: Vec<String>,
}

/// The daemon for each address of PHP's. An address without one is left as it is.
pub(crate) type StandIns = IndexMap<String, StandIn>;

#[derive(Default)]
pub(crate) struct Plan {
    /// Each with the span of the word or the directive that it is for.
    steps: Vec<(Edit, Range<usize>)>,
    /// Files of our own, which no request meets until the edits are made.
    pub(crate) files: IndexMap<PathBuf, String>,
    /// What an operator who makes the edits by hand must do besides.
    pub(crate) advice: String,
}

impl Plan {
    fn add(&mut self, directive: &Directive, ours: String, kind: Kind, span: Range<usize>) {
        let file = directive.file.to_path_buf();
        let step = (Edit { file, ours, kind }, span);
        // Several sites may include one file.
        if !self.steps.contains(&step) {
            self.steps.push(step);
        }
    }

    fn replace(
        &mut self,
        config: &Config,
        directive: &Directive,
        span: Range<usize>,
        ours: String,
    ) {
        let theirs = config.source(&directive.file, span.clone());
        self.add(directive, ours, Kind::Replaces(theirs), span);
    }

    /// Puts `text`, which may be empty, in place of a whole directive. An operator could write the
    /// same, so a comment makes it ours.
    fn overrule(&mut self, config: &Config, directive: &Directive, text: &str, label: &str) {
        let span = directive.span.clone();
        let mut after = config.files[&*directive.file][span.end..].split(|byte| *byte == b'\n');
        let ends_line = after.next().unwrap_or_default().trim_ascii().is_empty();
        let ending = if ends_line { "" } else { "\n" };
        let id = digest(&(config.source(&directive.file, span.clone()) + ending));
        let ours = format!("{text} # changed by portico-{label}-{id}{ending}");
        self.replace(config, directive, span, ours.trim_start().into());
    }

    pub(super) fn insert(&mut self, line: String, before: &Directive) {
        self.add(
            before,
            line,
            Kind::Precedes(Vec::new()),
            before.span.clone(),
        );
    }

    pub(crate) fn extend(&mut self, other: Self) {
        self.steps.extend(other.steps);
        self.files.extend(other.files);
    }

    pub(crate) fn edits(&self) -> Vec<Edit> {
        self.steps.iter().map(|(edit, _)| edit.clone()).collect()
    }

    pub(crate) fn edited_files(&self) -> IndexSet<&Path> {
        self.steps.iter().map(|(edit, _)| &*edit.file).collect()
    }

    pub(crate) fn write_own_files(&self) -> Result<String> {
        let write =
            |(path, text): (&PathBuf, &String)| install::file(path, text, install::READABLE);
        self.files.iter().map(write).collect()
    }

    pub(crate) fn make_edits(&self, config: &Config) -> Result<String> {
        let edit = |file: &Path| {
            let before = &config.files[file];
            if read_config(file)?.as_ref() != Some(before) {
                return Err(Error::new(format!(
                    "{} has just changed: try again",
                    file.display()
                )));
            }
            install::edit(file, &self.edited(file, config))
        };
        self.edited_files().into_iter().map(edit).collect()
    }

    pub(super) fn edited(&self, file: &Path, config: &Config) -> Vec<u8> {
        let text = &config.files[file];
        self.applied(file, text, 0..text.len())
    }

    /// Each changed line, as it is and as it will be.
    pub(crate) fn differences(&self, config: &Config) -> String {
        let mut places = IndexSet::new();
        for (edit, span) in &self.steps {
            let text = &config.files[&edit.file];
            let start = memchr::memrchr(b'\n', &text[..span.start]).map_or(0, |at| at + 1);
            let is_insertion = edit.kind == Kind::Precedes(Vec::new());
            let last = if is_insertion { span.start } else { span.end };
            let end = memchr::memchr(b'\n', &text[last..]).map_or(text.len(), |at| last + at);
            places.insert((&edit.file, start, end));
        }
        places.sort();
        let mut shown = String::new();
        for (file, start, end) in places {
            let text = &config.files[file];
            let number = memchr::memchr_iter(b'\n', &text[..start]).count() + 1;
            writeln!(shown, "  {}, line {number}:", file.display()).ok();
            let [old, new] = [&text[start..end], &self.applied(file, text, start..end)]
                .map(|bytes| String::from_utf8_lossy(bytes).into_owned());
            let is_in = |text: &str, line: &str| text.lines().any(|it| it.trim() == line.trim());
            for line in old.lines().filter(|line| !is_in(&new, line)) {
                writeln!(shown, "    - {}", line.trim()).ok();
            }
            for line in new.lines() {
                let sign = if is_in(&old, line) { ' ' } else { '+' };
                writeln!(shown, "    {sign} {}", line.trim()).ok();
            }
        }
        shown
    }

    /// The `part` of a file's text, with the edits that fall within it.
    fn applied(&self, file: &Path, text: &[u8], part: Range<usize>) -> Vec<u8> {
        let steps = self.steps.iter().filter(|(edit, _)| edit.file == file);
        let mut splices = Vec::from_iter(steps.flat_map(|(edit, span)| edit.splices(text, span)));
        // An empty one may lie within a directive that another edit replaces.
        splices.retain(|(span, new)| !span.is_empty() || !new.is_empty());
        splices.retain(|(span, _)| part.start <= span.start && span.end <= part.end);
        splices.sort_by_key(|(span, _)| (span.start, span.end));
        let (mut result, mut copied) = (Vec::new(), part.start);
        for (span, new) in splices {
            result.extend([&text[copied..span.start], &new].concat());
            copied = span.end;
        }
        result.extend(&text[copied..part.end]);
        result
    }
}

/// A name for the shop in `root` that people can recognise, and that no other shop has.
pub(crate) fn label(root: &Path) -> String {
    let common = [
        "current",
        "live",
        "html",
        "htdocs",
        "httpdocs",
        "public_html",
        "web",
    ];
    let mut names = root.iter().rev().map(|name| name.to_string_lossy());
    let name = names
        .find(|name| !common.contains(&&**name))
        .unwrap_or_default();
    let letters = name.chars().filter(char::is_ascii_alphanumeric).take(12);
    let letters = String::from_iter(letters).to_ascii_lowercase();
    format!("{letters}-{}", digest(&root.to_string_lossy()))
}

/// Six characters that tell `text` from the few others of its kind.
pub(crate) fn digest(text: &str) -> String {
    hex::encode(&Sha256::digest(text)[..3])
}

fn heading(root: &Path) -> String {
    format!("# Written by Portico for the shop in {root:?}.\n")
}
