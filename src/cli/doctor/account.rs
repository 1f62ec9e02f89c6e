//! The user that the checks run as, and what that user may write.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nix::unistd::{self, AccessFlags, Gid, User};

use super::findings::Findings;
use super::installation;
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

pub(super) fn check_folders(shop: &Shop, findings: &mut Findings) {
    let env = shop.dir(Dir::Etc).join("env.php");
    if unistd::eaccess(&env, AccessFlags::R_OK).is_err() {
        let what = format!("the owner of var/ cannot read {}", env.display());
        findings.broken(what, "let that user or its group read it");
    }
    let publishes = installation::mode(shop).is_ok_and(|mode| installation::publishes(shop, mode));
    let own = shop.own_folder("");
    let folders = [
        (shop.dir(Dir::Var), Some("no error report can be saved")),
        (
            &own,
            Some("each CGI request must read the whole shop again"),
        ),
        (shop.dir(Dir::Log), Some("errors are logged only to stderr")),
        (
            shop.dir(Dir::Static),
            publishes.then_some("static files are made anew for each request"),
        ),
        (
            shop.dir(Dir::Media),
            Some("images are resized anew for each request"),
        ),
    ];
    let mut lines = Vec::new();
    for (folder, harm) in folders {
        let shown = folder.strip_prefix(shop.root()).unwrap_or(folder).display();
        let is_writable = is_writable(folder);
        lines.push(format!(
            "{shown}: {}",
            if is_writable { "writable" } else { "read-only" }
        ));
        if let Some(harm) = harm.filter(|_| !is_writable) {
            findings.broken(
                format!("{} is not writable, so {harm}", folder.display()),
                "give it to the user that the shop's PHP runs as, and run Portico as that user",
            );
        }
    }
    findings.fact("folders", lines.join("\n"));
}

/// A folder that is missing is made when it is needed.
fn is_writable(folder: &Path) -> bool {
    let nearest = folder.ancestors().find(|path| path.exists());
    let needed = AccessFlags::W_OK | AccessFlags::X_OK;
    nearest.is_some_and(|path| path.is_dir() && unistd::eaccess(path, needed).is_ok())
}
