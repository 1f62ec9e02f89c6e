//! Acts as the user who owns the shop.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nix::unistd::{self, Gid, Uid, User};

use crate::error::{Context, Result};
use crate::shop::{Dir, Shop};

/// Root may write anywhere, and would leave files that the shop's user cannot replace. So root
/// becomes the owner of `var/`, as whom the daemons run. Returns the name of the user in force.
pub(super) fn act_as_owner(shop: &Shop) -> Result<String> {
    let owned = fs::metadata(shop.dir(Dir::Var)).or_else(|_| fs::metadata(shop.root()))?;
    if unistd::geteuid().is_root() && owned.uid() != 0 {
        let mut groups = vec![Gid::from(owned.gid())];
        if let Ok(Some(user)) = User::from_uid(owned.uid().into()) {
            groups.extend(unistd::getgrouplist(
                &std::ffi::CString::new(user.name)?,
                user.gid,
            )?);
        }
        // The shipped units add the group that may connect to PHP-FPM.
        let socket = shop
            .settings()
            .text("php")
            .and_then(|php| php.strip_prefix("unix:"));
        let socket_group = socket.and_then(|path| Some(fs::metadata(path).ok()?.gid()));
        groups.extend(socket_group.filter(|gid| *gid != 0).map(Gid::from));
        unistd::setgroups(&groups)
            .and_then(|()| unistd::setgid(groups[0]))
            .and_then(|()| unistd::setuid(owned.uid().into()))
            .context(|| "cannot act as the owner of the shop")?;
    }
    let uid = unistd::geteuid();
    let user = User::from_uid(uid).ok().flatten();
    Ok(user.map_or_else(|| format!("#{uid}"), |user| user.name))
}

/// The same, but only for the time of `work`: root needs its rights again afterwards. For a folder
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
