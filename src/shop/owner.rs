//! Tells root as whom to act in a shop.
//!
//! Whoever owns a folder can put a link into it. So the owner of a link's target says nothing, and
//! the answer is root only where nobody else owns any part of the way.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::unistd::geteuid;

/// Besides `var/`, what decides which code the shop's PHP runs.
const PARTS: [&str; 10] = [
    "var/cache",
    "var/log",
    "generated/code",
    "app/etc/env.php",
    "app/etc/config.php",
    "app/bootstrap.php",
    "app/code",
    "vendor/autoload.php",
    "bin/magento",
    "pub/index.php",
];

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// A user other than root, with the group of the file that told us.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Owner {
    pub(crate) user: u32,
    pub(crate) group: u32,
}

/// Each folder and link that the system passes to find a path, as far as that exists.
pub(crate) struct Way {
    steps: Vec<Metadata>,
    is_complete: bool,
}

impl Owner {
    /// The owner of `var`, or else of any other part. `None` for a shop that is all root's.
    pub(crate) fn of_shop(root: &Path, var: &Path) -> Option<Self> {
        let parts = PARTS.iter().map(|part| root.join(part));
        let mut paths = std::iter::once(var.into()).chain(parts);
        paths.find_map(|path| Way::to(&path).owner())
    }

    /// The same if we are root, and otherwise `None`.
    pub(super) fn if_we_are_root(root: &Path, var: &Path) -> Option<Self> {
        geteuid().is_root().then(|| Self::of_shop(root, var))?
    }

    fn of(file: &Metadata) -> Option<Self> {
        (file.uid() != 0).then(|| Self {
            user: file.uid(),
            group: file.gid(),
        })
    }
}

impl Way {
    pub(crate) fn to(path: &Path) -> Self {
        let names = |path: &Path| Vec::from_iter(path.iter().rev().map(PathBuf::from));
        let mut ahead = names(&std::path::absolute(path).unwrap_or_default());
        let (mut here, mut steps, mut links) = (PathBuf::new(), Vec::new(), 0);
        let is_complete = loop {
            let Some(name) = ahead.pop() else {
                break true;
            };
            let next = here.join(name);
            let Ok(found) = fs::symlink_metadata(&next) else {
                break false;
            };
            let is_link = found.is_symlink();
            steps.push(found);
            links += usize::from(is_link);
            match fs::read_link(&next) {
                Ok(target) if is_link && links <= MAX_LINKS => ahead.extend(names(&target)),
                Err(_) if !is_link => here = next,
                _ => break false,
            }
        };
        Self { steps, is_complete }
    }

    /// The first user who has put a link on it, or else the one who owns the last part of it.
    pub(crate) fn owner(&self) -> Option<Owner> {
        let last = || self.steps.iter().rev().find_map(Owner::of);
        self.owner_of_link().or_else(last)
    }

    /// The same, but a file of root's is root's, in whichever folder it is.
    pub(crate) fn owner_of_file(&self) -> Option<Owner> {
        self.owner_of_link().or_else(|| Owner::of(self.end()?))
    }

    /// What is there, unless a user's link leads to it.
    pub(crate) fn end(&self) -> Option<&Metadata> {
        let is_plain = self.is_complete && self.owner_of_link().is_none();
        self.steps.last().filter(|_| is_plain)
    }

    /// Whether nobody but root can change where it leads.
    pub(crate) fn is_closed_to_others(&self) -> bool {
        let is_open = |(index, step): (usize, &Metadata)| {
            let keeps_entries = step.mode() & 0o1000 != 0 && index + 1 < self.steps.len();
            let writers = if step.gid() == 0 { 0o002 } else { 0o022 };
            step.is_dir() && step.mode() & writers != 0 && !keeps_entries
        };
        self.owner().is_none() && !self.steps.iter().enumerate().any(is_open)
    }

    fn owner_of_link(&self) -> Option<Owner> {
        let mut links = self.steps.iter().filter(|step| step.is_symlink());
        links.find_map(Owner::of)
    }
}
