//! Root runs the commands on a shop of another user's. Any other user has nothing to show here.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, lchown, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use walkdir::WalkDir;

use super::stage::*;
use crate::support::process::open_folder;
use crate::support::programs;

const USER: u32 = 65534;
const DEPLOYER: u32 = 65533;

/// Only PHP can work this out, and it notes every ID of the process that does.
const COMPUTED: &str = "'portico' => ['http_cache_purge_pause' => 0], 'ids' => (function () {
    preg_match_all('/^(Uid|Gid|Groups):.*/m', file_get_contents('/proc/self/status'), $ids);
    return file_put_contents('LOG', implode(' ', $ids[0]) . \"\\n\", FILE_APPEND) > 0;
})()";

struct Foreign {
    store: CacheStage,
    /// Has the log, and the programs in a place that every user may enter.
    outside: TempDir,
}

impl Foreign {
    fn new() -> Option<Self> {
        if !nix::unistd::geteuid().is_root() {
            eprintln!("skipped: only root can act as another user");
            return None;
        }
        let outside = open_folder();
        for name in ["portico", "index", "static", "media"] {
            let (built, own) = (programs::path(name), outside.path().join(name));
            fs::hard_link(&built, &own)
                .or_else(|_| fs::copy(built, own).map(drop))
                .unwrap();
        }
        let log = outside.path().join("ids");
        let mut store = CacheStage::with(&COMPUTED.replace("LOG", log.to_str().unwrap()));
        fs::write(&log, "").unwrap();
        open(&log, 0o666);
        open(store.database.socket().parent().unwrap(), 0o755);
        store.write("pub/.htaccess", "");
        give(store.shop.root(), USER);
        store.stage.php.restart_as(USER);
        Some(Self { store, outside })
    }

    fn run(&self, line: &str) -> (bool, String) {
        let mut command = Command::new(self.outside.path().join("portico"));
        command
            .env_clear()
            .args(line.split(' '))
            .current_dir(self.store.shop.root());
        let name = line.split(" -").next().unwrap();
        if [
            "enable",
            "disable",
            "cache enable",
            "cache disable",
            "doctor",
        ]
        .contains(&name)
        {
            command
                .arg("--state")
                .arg(self.store.operator.state.path().join("state"));
        }
        let output = command.output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        (output.status.success(), text)
    }

    #[track_caller]
    fn succeed(&self, line: &str) {
        let (succeeded, text) = self.run(line);
        assert!(succeeded, "{line}: {text}");
    }

    /// Runs every command, whether it succeeds or not.
    fn assert_root_stays_out(&self) {
        for line in [
            "enable --no-systemd",
            "cache enable --force",
            "status",
            "doctor --compare",
            "cache warm --rate 1000 --store default",
            "cache purge --all",
            "config nginx",
            "config systemd",
            "config htaccess --out pub",
            "maintenance enable",
            "maintenance disable",
            "report",
            "static deploy -f",
            "media resize",
            "cache disable",
            "cache enable --force",
            "disable --all",
        ] {
            let (_, text) = self.run(line);
            let log = fs::read_to_string(self.outside.path().join("ids")).unwrap();
            assert!(!log.split_whitespace().any(|id| id == "0"), "{line}: {log}");
            assert_eq!(
                files_of(0, self.store.shop.root()),
                [""; 0].map(PathBuf::from),
                "{line}: {text}"
            );
        }
        let log = fs::read_to_string(self.outside.path().join("ids")).unwrap();
        assert!(
            log.contains(&format!("Uid:\t{USER}\t{USER}\t{USER}")),
            "{log}"
        );
    }
}

fn open(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

fn give(tree: &Path, user: u32) {
    for entry in WalkDir::new(tree).follow_root_links(false) {
        lchown(entry.unwrap().path(), Some(user), Some(user)).unwrap();
    }
}

fn files_of(id: u32, tree: &Path) -> Vec<PathBuf> {
    let entries = WalkDir::new(tree).into_iter().flatten();
    let is_owned = |it: &walkdir::DirEntry| {
        it.path()
            .symlink_metadata()
            .is_ok_and(|it| [it.uid(), it.gid()].contains(&id))
    };
    entries
        .filter(is_owned)
        .map(walkdir::DirEntry::into_path)
        .collect()
}

#[test]
fn no_command_runs_the_shops_php_as_root_or_leaves_a_file_of_roots() {
    let Some(foreign) = Foreign::new() else {
        return;
    };
    foreign.succeed("enable --no-systemd");
    foreign.succeed("cache enable");
    assert_eq!(
        [(); 2].map(|()| foreign.store.verdict("/a", "")),
        ["MISS", "HIT"]
    );
    foreign.succeed("disable");
    foreign.assert_root_stays_out();
}

#[test]
fn no_link_in_the_shop_leads_root_anywhere() {
    for link in ["var", "app/code/Portico", "pub/portico", "pub/static"] {
        let Some(foreign) = Foreign::new() else {
            return;
        };
        let (roots, path) = (open_folder(), foreign.store.shop.path(link));
        fs::remove_dir_all(&path).ok();
        symlink(roots.path(), &path).unwrap();
        give(&path, USER);
        foreign.assert_root_stays_out();
        assert_eq!(fs::read_dir(roots.path()).unwrap().count(), 0, "{link}");
    }
}

#[test]
fn an_env_php_that_is_a_link_to_a_file_of_roots_is_not_edited() {
    let Some(foreign) = Foreign::new() else {
        return;
    };
    let (env, roots) = (
        foreign.store.shop.path(ENV),
        foreign.outside.path().join("env.php"),
    );
    fs::write(&roots, &foreign.store.first_env).unwrap();
    fs::remove_file(&env).unwrap();
    symlink(&roots, &env).unwrap();
    give(&env, USER);
    foreign.assert_root_stays_out();
    assert_eq!(fs::read_to_string(roots).unwrap(), foreign.store.first_env);
}

#[test]
fn code_that_php_may_not_change_is_edited_as_its_own_owner() {
    for owner in [DEPLOYER, 0] {
        let Some(foreign) = Foreign::new() else {
            return;
        };
        let shop = &foreign.store.shop;
        give(shop.root(), owner);
        give(&shop.path("var"), USER);
        lchown(shop.path(ENV), None, Some(USER)).unwrap();
        open(&shop.path(ENV), 0o640);
        foreign.succeed("enable --no-systemd");
        foreign.succeed("cache enable");
        foreign.store.assert_whole();
        assert_eq!(shop.path(GUARD).metadata().unwrap().uid(), owner);
        foreign.succeed("disable");
        assert_eq!(shop.read(ENV), foreign.store.first_env);
        let log = fs::read_to_string(foreign.outside.path().join("ids")).unwrap();
        assert!(!log.split_whitespace().any(|id| id == "0"), "{log}");
    }
}

#[test]
fn a_guard_that_root_has_written_stops_neither_command() {
    let Some(foreign) = Foreign::new() else {
        return;
    };
    (foreign.store.shop).file(&format!("{GUARD}/HttpCache/cli_commands.php"), "<?php");
    foreign.succeed("enable --no-systemd");
    foreign.succeed("cache enable");
    assert!(foreign.run("doctor").1.contains("not this release's guard"));
    let (succeeded, text) = foreign.run("disable");
    assert!(succeeded && text.contains("yourself"), "{text}");
}
