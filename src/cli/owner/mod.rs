//! Keeps root out of a shop, since whoever controls a shop could otherwise become root.
//!
//! A command that needs root for nothing else gives it up at once, with [`ShopUser::assume`]. One
//! that also changes the web server never opens the shop itself: it has a `child` do that, with
//! [`ShopUser::run`].

mod account;
mod child;

use std::path::{Path, PathBuf};

use nix::sys::stat::{Mode, umask};
use nix::unistd::{self, AccessFlags, geteuid};
use serde::Serialize;
use serde::de::DeserializeOwned;
use walkdir::WalkDir;

use crate::error::{Error, Result};
use crate::files::text;
use crate::shop::{Dir, Owner, Shop, Way};
pub(super) use account::Account;

/// The user as whom one command acts in a shop.
#[derive(Clone)]
pub(super) struct ShopUser {
    /// As it was named.
    root: PathBuf,
    /// `None` if we are not root, or if the shop is root's.
    account: Option<Account>,
}

impl ShopUser {
    pub(super) fn of(root: &Path) -> Result<Self> {
        let owner = geteuid().is_root().then(|| owner_of(root)).flatten();
        Ok(Self {
            root: root.into(),
            account: owner.map(Account::of).transpose()?,
        })
    }

    /// Also lets the user connect to `php`, which must be the operator's word and not the shop's.
    pub(super) fn reaching(mut self, php: Option<&str>) -> Self {
        self.account = (self.account).map(|account| account.reaching(php.unwrap_or_default()));
        self
    }

    /// Makes this process that user, for good.
    pub(super) fn assume(&self) -> Result<()> {
        self.account.as_ref().map_or(Ok(()), Account::assume)
    }

    /// Opens the shop in a child process that is that user, and returns what `work` gives there.
    pub(super) fn run<T>(&self, work: impl FnOnce(&Shop) -> Result<T>) -> Result<T>
    where
        T: Serialize + DeserializeOwned,
    {
        child::run(self.account.as_ref(), || work(&*Shop::at(&self.root)?))
    }

    /// The same for `work` that only looks at files, and needs no child if we are that user.
    pub(super) fn look<T>(&self, work: impl FnOnce() -> T) -> Result<T>
    where
        T: Serialize + DeserializeOwned,
    {
        match &self.account {
            Some(account) => child::run(Some(account), || Ok(work())),
            None => Ok(work()),
        }
    }

    /// For `work` that reads or writes at `path`, and runs no PHP. Where the shop's code and its
    /// `var/` have different owners, it is the owner of `path` who may do that.
    pub(super) fn edit<T>(&self, path: &Path, work: impl FnOnce() -> Result<T>) -> Result<T>
    where
        T: Serialize + DeserializeOwned,
    {
        let way = Way::to(path);
        let account = match way.owner().filter(|_| geteuid().is_root()) {
            Some(owner) => Some(Account::of(owner)?),
            None if way.is_closed_to_others() => None,
            None => self.account.clone(),
        };
        let result = child::run(account.as_ref(), || {
            // PHP must be able to read it, whatever the operator's umask is.
            umask(Mode::from_bits_truncate(0o022));
            work()
        });
        result.map_err(|error| match &account {
            Some(account) => Error::new(format!("{error} (as the user {})", account.name())),
            None => error,
        })
    }
}

/// `None` for a shop that is root's.
pub(super) fn owner_of(root: &Path) -> Option<Owner> {
    let var = Shop::dir_at(root, Dir::Var).unwrap_or_else(|_| root.join("var"));
    Owner::of_shop(root, &var)
}

/// For a config file of the web server's, which may be one in a shop, such as `.htaccess`.
pub(super) fn as_owner_of<T>(file: &Path, work: impl FnOnce() -> Result<T>) -> Result<T>
where
    T: Serialize + DeserializeOwned,
{
    match geteuid().is_root().then(|| Way::to(file).owner_of_file()) {
        Some(Some(owner)) => child::run(Some(&Account::of(owner)?), work),
        _ => work(),
    }
}

/// The content of such a file. A pipe, which would never end, counts as no file.
pub(super) fn read_config(file: &Path) -> Result<Option<Vec<u8>>> {
    as_owner_of(file, || match file.metadata() {
        Ok(found) if !found.is_file() && !found.is_dir() => Ok(None),
        _ => text::read_bytes(file),
    })
}

/// The name of the user in force.
pub(super) fn current_name() -> String {
    account::name_of(geteuid().as_raw())
}

/// Fails, before any work is done, if root has left a folder in `trees`, down to `depth`.
pub(super) fn expect_writable(trees: &[&Path], depth: usize) -> Result<()> {
    let closed = |tree| Some((closed_folder(tree, depth)?, tree));
    let Some((folder, tree)) = trees.iter().copied().find_map(closed) else {
        return Ok(());
    };
    let (user, tree) = (current_name(), tree.display());
    Err(Error::new(format!(
        "{user} cannot write to {}, and root does not work in another user's shop. \
         Run once: sudo mkdir -p {tree} && sudo chown -R {user} {tree}",
        folder.display()
    )))
}

/// A folder of `tree`, or the one in which `tree` is yet to be made.
fn closed_folder(tree: &Path, depth: usize) -> Option<PathBuf> {
    use std::os::unix::fs::MetadataExt;
    let nearest = tree.ancestors().find(|path| path.exists())?;
    let walk = WalkDir::new(nearest).max_depth(if nearest == tree { depth } else { 0 });
    let below = walk.into_iter().flatten();
    let below = below.filter(|entry| entry.depth() == 0 || entry.file_type().is_dir());
    let is_closed = |folder: &PathBuf| {
        unistd::eaccess(folder, AccessFlags::W_OK | AccessFlags::X_OK).is_err()
            && folder.metadata().is_ok_and(|found| found.uid() == 0)
    };
    below.map(walkdir::DirEntry::into_path).find(is_closed)
}
