//! Several shops on one host, and releases that take turns.

use std::fs;
use std::os::unix::fs::symlink;

use super::{Stage, generic, is_from, is_portico, shop};
use crate::support::php::PhpFpm;
use crate::support::process::open_folder;
use crate::support::shop::Shop;

/// Two sites whose files are both named `nginx.conf`. The second is for `other`, by way of `pass`.
pub(super) fn two_sites(other: &Shop, pass: &str) -> Stage {
    let site = |name: &str, pass: &str| {
        let text = generic(&format!(
            "fastcgi_pass {pass}; fastcgi_param MAGE_RUN_CODE {name};"
        ));
        text.replace("LISTEN;", &format!("LISTEN; server_name {name};"))
    };
    let second = site("b", pass).replace(" ROOT", &format!(" {}", other.root().display()));
    Stage::with_files(&[
        (
            "site",
            "upstream pool { server PHP; } include */nginx.conf;",
        ),
        ("a/nginx.conf", &site("a", "pool")),
        ("b/nginx.conf", &second),
    ])
}

pub(super) fn assert_own_stores(stage: &Stage) {
    for name in ["a", "b"] {
        let reply = stage.request("GET", "/page").header("Host", name).send();
        assert_eq!(reply.text(), format!("index.php store={name}"));
    }
}

#[test]
fn each_shop_is_switched_by_itself_whether_or_not_they_share_an_upstream() {
    let (other, own_pool) = (shop(), PhpFpm::start());
    for pass in ["pool", &own_pool.address()] {
        let stage = two_sites(&other, pass);
        let before = stage.files();
        let switched = || {
            assert_own_stores(&stage);
            ["a", "b"].map(|name| is_portico(&stage, name))
        };
        stage.succeed("enable", &[]);
        assert_eq!(switched(), [true, false]);
        stage.operator.succeed("enable", other.root(), &[]);
        stage.succeed("enable", &[]);
        assert_eq!(switched(), [true, true]);
        let reply = stage.request("GET", "/page").header("Host", "b").send();
        assert_eq!(is_from(&own_pool, &reply), pass != "pool");
        stage.succeed("disable", &[]);
        assert_eq!(switched(), [false, true]);
        stage.succeed("enable", &[]);
        stage.succeed("disable", &["--all"]);
        assert_eq!(stage.files(), before);
        stage.operator.assert_nothing_is_left();
    }
}

#[test]
fn a_shop_stays_switched_when_its_release_symlink_flips() {
    let (old, new, folder) = (shop(), shop(), open_folder());
    let current = folder.path().join("current");
    symlink(old.root(), &current).unwrap();
    let stage = Stage::new(
        &generic("fastcgi_pass PHP;").replace(" ROOT", &format!(" {}", current.display())),
    );
    let before = stage.files();
    stage.operator.succeed("enable", old.root(), &[]);

    fs::remove_file(&current).unwrap();
    symlink(new.root(), &current).unwrap();
    new.file("var/.maintenance.flag", "");
    assert_eq!(stage.get("/page").status, 503);
    stage.operator.succeed("disable", new.root(), &[]);
    assert_eq!(stage.files(), before);
}
