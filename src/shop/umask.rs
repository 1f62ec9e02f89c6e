//! The permissions of the files that we create, which a shop sets in `magento_umask`.

use std::cell::Cell;
use std::path::Path;

use nix::sched::{CloneFlags, unshare};
use nix::sys::stat::{Mode, umask};

use crate::error::Error;
use crate::files::{Watch, text};

#[derive(Clone, Copy)]
pub(super) struct Umask(u32);

impl Umask {
    const DEFAULT: Self = Self(0o002);

    pub(super) fn read(root: &Path, watch: &mut Watch) -> Self {
        let path = root.join("magento_umask");
        // The root's own stamp tells when the file appears.
        if !path.exists() || !watch.add(&path) {
            return Self::DEFAULT;
        }
        let parse =
            |text: Option<String>| match u32::from_str_radix(text.unwrap_or_default().trim(), 8) {
                Ok(mask @ ..=0o777) => Ok(Self(mask)),
                _ => Err(Error::new(format!(
                    "{} must hold an octal number such as 022",
                    path.display()
                ))),
            };
        text::read(&path).and_then(parse).unwrap_or_else(|error| {
            log::warn!("{error}; using 002");
            Self::DEFAULT
        })
    }

    /// Sets it for this thread and those that it starts, so that shops in one daemon stay apart.
    pub(super) fn apply(self) {
        thread_local!(static HAS_ITS_OWN: Cell<bool> = const { Cell::new(false) });
        if !HAS_ITS_OWN.replace(true)
            && let Err(error) = unshare(CloneFlags::CLONE_FS)
        {
            log::debug!("all threads share one umask: {error}");
        }
        umask(Mode::from_bits_truncate(self.0));
    }
}
