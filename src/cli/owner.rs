//! Acts as the user who owns the shop.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::fcntl::{AT_FDCWD, AtFlags};
use nix::unistd::{self, AccessFlags, Gid, Uid, User};
use walkdir::WalkDir;

use crate::error::{Context, Result};
use crate::shop::{Dir, Shop};

/// Root may write anywhere, and would leave files that the shop's user cannot replace. So root
/// becomes the owner of `var/`, as whom the daemons run. Returns the name of the user in force.
pub(super) fn act_as_owner(shop: &Shop) -> Result<String> {
    if let Some(owned) = owned_by_another(shop)? {
        let groups = groups(shop, &owned)?;
        unistd::setgroups(&groups)
            .and_then(|()| unistd::setgid(groups[0]))
            .and_then(|()| unistd::setuid(owned.uid().into()))
            .context(|| "cannot act as the owner of the shop")?;
    }
    let uid = unistd::geteuid();
    let user = User::from_uid(uid).ok().flatten();
    Ok(user.map_or_else(|| format!("#{uid}"), |user| user.name))
}

/// The same for a command that writes in `trees`, down to `depth`. Where the owner cannot, as after
/// earlier runs by root, root stays root: a script that has always worked must go on working.
pub(super) fn act_as_owner_in(shop: &Shop, trees: &[&Path], depth: usize) -> Result<()> {
    let Some(owned) = owned_by_another(shop)? else {
        return Ok(());
    };
    let own_group = unistd::getegid();
    unistd::setgroups(&groups(shop, &owned)?)
        .and_then(|()| unistd::setegid(owned.gid().into()))
        .and_then(|()| unistd::seteuid(owned.uid().into()))
        .context(|| "cannot act as the owner of the shop")?;
    let closed = |tree: &&Path| Some((closed_folder(tree, depth)?, tree.to_path_buf()));
    let closed = Vec::from_iter(trees.iter().filter_map(closed));
    unistd::seteuid(unistd::ROOT)?;
    unistd::setegid(own_group)?;
    if closed.is_empty() {
        return act_as_owner(shop).map(drop);
    }
    for (folder, tree) in closed {
        log::warn!(
            "running as root, because the shop's owner cannot write to {}. \
             To change that: chown -R {}:{} {}",
            folder.display(),
            owned.uid(),
            owned.gid(),
            tree.display()
        );
    }
    Ok(())
}

/// The folder that tells the shop's owner, if we are root and that is somebody else.
fn owned_by_another(shop: &Shop) -> Result<Option<Metadata>> {
    let owned = fs::metadata(shop.dir(Dir::Var)).or_else(|_| fs::metadata(shop.root()))?;
    Ok((unistd::geteuid().is_root() && owned.uid() != 0).then_some(owned))
}

/// The owner's groups. The first is that of the folder.
fn groups(shop: &Shop, owned: &Metadata) -> Result<Vec<Gid>> {
    let mut groups = vec![Gid::from(owned.gid())];
    if let Ok(Some(user)) = User::from_uid(owned.uid().into()) {
        let name = std::ffi::CString::new(user.name)?;
        groups.extend(unistd::getgrouplist(&name, user.gid)?);
    }
    // The shipped units add the group that may connect to PHP-FPM.
    let socket = shop
        .settings()
        .php
        .as_deref()
        .and_then(|php| php.strip_prefix("unix:"));
    let socket_group = socket.and_then(|path| Some(fs::metadata(path).ok()?.gid()));
    groups.extend(socket_group.filter(|gid| *gid != 0).map(Gid::from));
    Ok(groups)
}

/// A folder that we cannot write to: one of `tree`, or the one in which `tree` is yet to be made.
fn closed_folder(tree: &Path, depth: usize) -> Option<PathBuf> {
    let nearest = tree.ancestors().find(|path| path.exists())?;
    let walk = WalkDir::new(nearest).max_depth(if nearest == tree { depth } else { 0 });
    let below = walk.into_iter().flatten();
    let below = below.filter(|entry| entry.depth() == 0 || entry.file_type().is_dir());
    let wanted = AccessFlags::W_OK | AccessFlags::X_OK;
    let is_closed = |folder: &PathBuf| {
        unistd::faccessat(AT_FDCWD, folder, wanted, AtFlags::AT_EACCESS).is_err()
    };
    below.map(walkdir::DirEntry::into_path).find(is_closed)
}

/// Acts as the owner only for the time of `work`: root needs its rights again afterwards. For a folder
/// that is no shop, root becomes that folder's owner.
pub(super) fn while_owner<T>(root: &Path, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let owned = fs::metadata(root.join("var")).or_else(|_| fs::metadata(root));
    let Some(owned) = owned.ok().filter(|_| unistd::geteuid().is_root()) else {
        return work();
    };
    let own_group = unistd::getegid();
    unistd::setegid(owned.gid().into())?;
    unistd::seteuid(owned.uid().into())?;
    let result = work();
    unistd::seteuid(Uid::from_raw(0))?;
    unistd::setegid(own_group)?;
    result
}
