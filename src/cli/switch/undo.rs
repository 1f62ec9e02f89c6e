//! Takes out what a record names. Each step may already be done, or may never have been needed.

use std::fs;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use super::record::{Change, Record, shops_of};
use super::state::{State, remove_unfinished};
use crate::cli::config::{htaccess, install, plan};
use crate::cli::host::{Server, as_it_is};
use crate::cli::owner::read_config;
use crate::error::Result;
use crate::files::remove_if_there;

/// Returns lines that say what it did.
pub(super) fn all(record: &Record, others: &[Record], state: &State) -> Result<String> {
    let Some(file) = &record.server else {
        let public = record.root.join("pub");
        let report = htaccess::remove(&public)?;
        return record.forget(state).map(|()| report);
    };
    let server = Server::running(Some(file)).pop();
    let changes = record.exclusive(others);
    let pasted = match record.is_by_hand {
        true => pasted_lines(&changes, server.as_ref())?,
        false => String::new(),
    };
    let mut report = match pasted.is_empty() {
        true => from_config(&changes, server.as_ref())?,
        false => String::new(),
    };
    for daemon in record.daemons() {
        match &shops_of(daemon, others)[..] {
            [] => {
                daemon.remove(state)?;
                report += &format!("Stopped {}\n", daemon.name);
            }
            shops => {
                daemon.start(shops, state)?;
                report += &format!("{} goes on for {}\n", daemon.name, shops[0].display());
            }
        }
    }
    if pasted.is_empty() {
        return record.forget(state).map(|()| report);
    }
    // Those lines need our files. The panel would write them again if we took them out.
    let unchecked = Record {
        is_checked: false,
        ..record.clone()
    };
    unchecked.save(state)?;
    Ok(format!(
        "{report}Take out what you pasted, and then run portico disable once more:\n{pasted}"
    ))
}

/// Takes `changes` out of the config, and has the server read it again.
pub(super) fn from_config(changes: &[&Change], server: Option<&Server>) -> Result<String> {
    let mut report = String::new();
    for file in candidates(changes, server) {
        let Some(now) = read_config(&file)? else {
            continue;
        };
        let original = (changes.iter()).fold(now.clone(), |text, it| it.taken_from(&file, text));
        if original != now {
            install::edit(&file, &original)?;
            report += &format!("Restored {}\n", file.display());
        }
    }
    for file in changes.iter().flat_map(|change| change.files.keys()) {
        if file.exists() {
            remove_if_there(file)?;
            report += &format!("Removed {}\n", file.display());
        }
    }
    let edited = changes
        .iter()
        .flat_map(|it| &it.edits)
        .map(|edit| &edit.file);
    let touched = edited.chain(changes.iter().flat_map(|it| it.files.keys()));
    for folder in touched.filter_map(|file| file.parent()) {
        remove_unfinished(folder);
        if folder.ends_with(plan::FOLDER) {
            fs::remove_dir(folder).ok();
        }
    }
    // Without its daemon the old config leads to PHP too, so this need not stop us.
    if let Some(Err(error)) = server.map(Server::reload) {
        report += &format!("The web server was not reloaded: {error}\n");
    }
    Ok(report)
}

/// The operator may have renamed or copied a file since it was edited.
fn candidates(changes: &[&Change], server: Option<&Server>) -> IndexSet<PathBuf> {
    let config = server.and_then(|server| server.read(&as_it_is).ok());
    let edits = changes.iter().flat_map(|change| &change.edits);
    let mut files = IndexSet::from_iter(edits.map(|edit| edit.file.clone()));
    files.extend(config.unwrap_or_default().files.into_keys());
    files.retain(|file| !changes.iter().any(|change| change.is_own(file)));
    files
}

fn pasted_lines(changes: &[&Change], server: Option<&Server>) -> Result<String> {
    let mut lines = IndexSet::new();
    for file in candidates(changes, server) {
        let text = read_config(&file)?.unwrap_or_default();
        let edits = changes.iter().flat_map(|change| &change.edits);
        lines.extend(edits.filter(|it| it.is_in(&text)).map(|it| line(&file, it)));
    }
    Ok(String::from_iter(lines))
}

fn line(file: &Path, edit: &plan::Edit) -> String {
    format!("  {}: {}\n", file.display(), edit.how_to_undo())
}
