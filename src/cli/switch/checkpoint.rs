//! A shop's working set-up, to which a second `enable` returns if it fails.

use std::path::PathBuf;

use super::record::Record;
use super::state::State;
use super::undo;
use crate::cli::config::install;
use crate::cli::host::{Server, as_it_is};
use crate::cli::owner::read_config;
use crate::error::{Error, Result};

pub(super) struct Checkpoint<'a> {
    /// `None` if the shop had no set-up that worked.
    earlier: Option<&'a Record>,
    /// The config files with a part of it, and their content.
    files: Vec<(PathBuf, Vec<u8>)>,
    others: &'a [Record],
    state: &'a State,
}

impl<'a> Checkpoint<'a> {
    pub(super) fn take(
        earlier: Option<&'a Record>,
        others: &'a [Record],
        state: &'a State,
    ) -> Self {
        let earlier = earlier.filter(|record| record.is_checked);
        let config = earlier.and_then(|record| server_of(record)?.read(&as_it_is).ok());
        let changes = earlier.map(|it| it.exclusive(others)).unwrap_or_default();
        let mut files = Vec::from_iter(config.unwrap_or_default().files);
        files.retain(|(path, text)| {
            (changes.iter())
                .any(|it| !it.is_own(path) && it.taken_from(path, text.clone()) != *text)
        });
        Self {
            earlier,
            files,
            others,
            state,
        }
    }

    /// Takes `failed` out because of `error`, and adds to that how the shop is left.
    pub(super) fn restore(&self, error: &Error, failed: &Record) -> Error {
        let restored = undo::all(failed, self.others, self.state).and_then(|report| {
            Ok(match self.earlier {
                Some(earlier) => {
                    self.set_up_again(earlier)?;
                    "All changes are undone, and Portico answers as it did before.".into()
                }
                None if failed.is_by_hand => format!("PHP alone answers again.\n{report}"),
                None => "All changes are undone, and PHP alone answers.".into(),
            })
        });
        Error::new(match restored {
            Ok(report) => format!("{error}\n{}", report.trim_end()),
            Err(second) => {
                format!(
                    "{error}\nGoing back failed too: {second}\nMend that, and run portico disable."
                )
            }
        })
    }

    fn set_up_again(&self, earlier: &Record) -> Result<()> {
        earlier.save(self.state)?;
        if earlier.server.is_none() {
            return earlier.install_htaccess();
        }
        for daemon in earlier.daemons() {
            daemon.start(&earlier.shops_of(daemon, self.others), self.state)?;
        }
        for (path, text) in earlier
            .exclusive(self.others)
            .iter()
            .flat_map(|it| &it.files)
        {
            install::file(path, text, install::READABLE)?;
        }
        for (path, text) in &self.files {
            if read_config(path)?.as_ref() != Some(text) {
                install::edit(path, text)?;
            }
        }
        server_of(earlier).map_or(Ok(()), |server| server.reload())
    }
}

fn server_of(record: &Record) -> Option<Server> {
    Server::running(Some(record.server.as_deref()?)).pop()
}
