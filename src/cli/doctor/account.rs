//! What the user that the checks run as may write.

use std::path::Path;

use nix::unistd::{self, AccessFlags};

use super::findings::Findings;
use super::installation;
use crate::shop::{Dir, Shop};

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
