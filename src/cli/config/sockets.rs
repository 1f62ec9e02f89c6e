//! Where the web server and the daemons meet.

use std::path::Path;

use crate::error::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Sockets {
    /// The folder of the daemons' sockets
    #[arg(long, value_name = "DIR", default_value = Self::USUAL)]
    #[arg(value_parser = |text: &str| plain_folder(text).map_err(|error| error.to_string()))]
    sockets: String,
}

impl Sockets {
    pub(super) const USUAL: &str = "/run/portico";

    pub(super) fn applied_to(&self, shipped: &str) -> String {
        shipped.replace(Self::USUAL, &self.sockets)
    }

    /// That of `portico daemon`.
    pub(super) fn of_daemon(&self) -> String {
        format!("{}/daemon.sock", self.sockets)
    }

    /// Whether `index` has a socket here, and `portico daemon` has none.
    pub(super) fn has_only_programs(&self) -> bool {
        Path::new(&self.sockets).join("index.sock").exists()
            && !Path::new(&self.of_daemon()).exists()
    }
}

/// `folder`, if it needs no quotes in any config.
pub(crate) fn plain_folder(folder: &str) -> Result<String> {
    let is_safe = |c: char| c.is_alphanumeric() || "/._-@+".contains(c);
    if !folder.starts_with('/') || !folder.chars().all(is_safe) {
        return Err(Error::new(format!(
            "sockets cannot be in {folder:?}: write an absolute path of letters, digits and . _ - @ +"
        )));
    }
    Ok(folder.trim_end_matches('/').into())
}
