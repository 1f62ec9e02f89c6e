//! A shop, and programs, that were set up for release 0.1.0. The web servers' configs are tested in
//! `gateway::upgrade`.

mod commands;
mod library;
mod stored;

use std::fs;
use std::hash::BuildHasher;
use std::path::Path;

use rustc_hash::FxBuildHasher;

use crate::support::shop::{Shop, settle};
use crate::support::{programs, release};

/// Where the shop stood when release 0.1.0 worked on it.
const OLD_ROOT: &str = "/srv/shop";

/// A copy of the shop, with all that the release left in it.
fn old_shop() -> Shop {
    let (shop, source) = (Shop::new(""), release::path("shop"));
    for name in files_in(&source) {
        shop.file(&name, fs::read(source.join(&name)).unwrap());
    }
    // The deploy's records are named after the folders that they describe.
    for (prefix, folder) in [
        ("packages-", "pub/static"),
        ("", "pub/static/frontend/Acme/plain/en_US"),
        ("", "pub/static/frontend/Acme/retired/en_US"),
    ] {
        let [from, to] = [Path::new(OLD_ROOT), shop.root()].map(|root| {
            let hash = FxBuildHasher.hash_one(root.join(folder));
            shop.path(&format!("var/portico/v1/deploy/{prefix}{hash:x}"))
        });
        fs::rename(from, to).expect("the hash is no longer that of release 0.1.0");
    }
    settle();
    shop
}

/// Sorted, and relative to `folder`.
fn files_in(folder: &Path) -> Vec<String> {
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name();
    let files = (entries.into_iter().flatten()).filter(|entry| entry.file_type().is_file());
    Vec::from_iter(files.map(|file| {
        file.path()
            .strip_prefix(folder)
            .unwrap()
            .display()
            .to_string()
    }))
}

/// What `portico` prints for a command line that must succeed.
#[track_caller]
fn portico(shop: &Shop, line: &str) -> String {
    let mut command = programs::command("portico");
    let output = command.args(line.split(' ')).current_dir(shop.root());
    let output = output.output().unwrap();
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "portico {line}:\n{printed}");
    printed
}
