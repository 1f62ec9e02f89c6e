//! A request's variables, left in a file for `run.php`. Only who knows its name can use it, once.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use crate::error::{Context, Result};
use crate::http::Vars;

/// It holds cookies. PHP may run as another user of the shop's group.
const MODE: u32 = 0o660;

/// They describe this process, and PHP has its own.
const NOT_FOR_PHP: [&str; 3] = ["PATH", "PWD", "GATEWAY_INTERFACE"];

/// Withdrawn when dropped.
pub(super) struct Ticket {
    id: String,
    path: PathBuf,
}

impl Ticket {
    pub(super) fn write(folder: &Path, vars: &Vars) -> Result<Self> {
        let write = || -> io::Result<Self> {
            let mut secret = [0; 16];
            File::open("/dev/urandom")?.read_exact(&mut secret)?;
            let id = hex::encode(secret);
            let path = folder.join(&id);
            fs::create_dir_all(folder)?;
            let mut file = File::options()
                .write(true)
                .create_new(true)
                .mode(MODE)
                .open(&path)?;
            let ticket = Self { id, path };
            file.write_all(&encode(&vars.without(&NOT_FOR_PHP)))?;
            Ok(ticket)
        };
        write().context(|| format!("cannot write in {}", folder.display()))
    }

    pub(super) fn id(&self) -> &str {
        &self.id
    }

    /// Whether PHP has not taken it, and now never will.
    pub(super) fn withdraw(&self) -> bool {
        fs::remove_file(&self.path).is_ok()
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.withdraw();
    }
}

/// Each name and each value ends with a NUL, so none may hold one.
fn encode(vars: &Vars) -> Vec<u8> {
    let pairs = vars
        .iter()
        .filter(|(name, value)| !name.contains(&0) && !value.contains(&0));
    let pieces = pairs.flat_map(|(name, value)| [name, b"\0", value, b"\0"]);
    pieces.collect::<Vec<_>>().concat()
}
