//! `portico enable` through `.htaccess`: with mod_php, and by a user who is not root.

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use super::{is_portico, shop};
use crate::support::apache::Apache;
use crate::support::php::PhpFpm;
use crate::support::process::open_folder;
use crate::support::shop::Shop;

pub(super) fn hosted_shop() -> Shop {
    let shop = shop();
    Apache::add_shop_rules(shop.root());
    let rules = shop.read("pub/.htaccess").replace("ErrorDocument", "#");
    shop.file(
        "pub/.htaccess",
        rules + "<Files health_check.php>\nRequire all denied\n</Files>",
    );
    shop
}

/// Runs `enable` with `flags`, then `checks` on what it printed, then `disable`.
fn round_trip(shop: &Shop, as_owner: bool, flags: &[&str], checks: impl FnOnce(bool, &str)) {
    let (programs, home) = (Apache::reachable_programs(), open_folder());
    Apache::share(home.path());
    let owner = shop.path("pub").metadata().unwrap();
    let run = |name, flags: &[&str]| {
        let mut command = Command::new(programs.path().join("portico"));
        command.env_clear().current_dir(shop.root());
        command
            .arg(name)
            .args(flags)
            .arg("--state")
            .arg(home.path().join("state"));
        if as_owner {
            command.uid(owner.uid()).gid(owner.gid());
        }
        let output = command.output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        (output.status.success(), text)
    };
    let before = shop.read("pub/.htaccess");
    run("enable", flags);
    let (succeeded, text) = run("enable", flags);
    checks(succeeded, &text);
    let mut files = walkdir::WalkDir::new(shop.root()).into_iter().flatten();
    assert!(files.all(|file| file.path().metadata().unwrap().uid() == owner.uid()));
    assert!(run("disable", &[]).0);
    assert_eq!(shop.read("pub/.htaccess"), before);
    assert!(!shop.path("pub/portico").exists() && !home.path().join("state").exists());
}

#[test]
fn a_site_with_mod_php_is_switched_over_and_back() {
    let shop = hosted_shop();
    let apache = Apache::with_mod_php(shop.root(), &["cgi"], "");
    round_trip(&shop, false, &[], |succeeded, text| {
        assert!(succeeded && is_portico(&apache, "shop.test"), "{text}");
        assert_eq!(apache.get("/page").text(), "index.php store=");
        assert_eq!(apache.get("/health_check.php").status, 403);
    });
    assert!(!is_portico(&apache, "shop.test"));
}

#[test]
fn the_shops_owner_needs_no_right_to_the_web_server() {
    let (shop, php) = (hosted_shop(), PhpFpm::start());
    let apache = Apache::start(shop.root(), &php, &["cgid"], "");
    // Unless root runs the tests, this Apache is the owner's own.
    let flags = Vec::from_iter((!nix::unistd::geteuid().is_root()).then_some("--htaccess"));
    round_trip(&shop, true, &flags, |succeeded, text| {
        assert!(succeeded && is_portico(&apache, "shop.test"), "{text}");
    });
}

#[test]
fn a_host_that_runs_no_cgi_is_left_as_it_was() {
    let shop = hosted_shop();
    let apache = Apache::with_mod_php(shop.root(), &[], "");
    round_trip(
        &shop,
        true,
        &["--url", &apache.url("/")],
        |succeeded, text| {
            assert!(
                !succeeded && text.contains("Portico is not the one answering"),
                "{text}"
            );
            assert!(!shop.path("pub/portico").exists());
        },
    );
}
