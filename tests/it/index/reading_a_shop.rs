//! What happens when the shop's own files change, or cannot be read.

use std::os::unix::fs::PermissionsExt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{ENTRY_POINT, failing_shop, report_id_in, shop_with_php};
use crate::support::php::php_cgi;
use crate::support::programs::Daemon;
use crate::support::shop::Shop;

#[test]
fn an_env_php_that_needs_php_is_named_once_and_left_to_php() {
    let shop = shop_with_php("echo 'from PHP';");
    shop.file(
        "app/etc/env.php",
        "<?php\nreturn [\n    'key' => vault_secret(),\n];",
    );
    for _ in 0..3 {
        let reply = shop
            .visit("/hello")
            .var("PORTICO_PHP", php_cgi())
            .cgi(ENTRY_POINT);
        assert_eq!(reply.text(), "from PHP");
    }
    let log = shop.read("var/log/portico.log");
    assert_eq!(log.matches("app/etc/env.php:3: ").count(), 1, "{log}");
    assert_eq!(shop.visit("/hello").cgi(ENTRY_POINT).status, 404);
}

#[test]
fn an_env_php_caught_half_written_never_looks_like_an_uninstalled_shop() {
    let shop = shop_with_php("echo 'from PHP';");
    let daemon = Daemon::start(ENTRY_POINT, &[]);
    let (whole, text) = (shop.read("app/etc/env.php"), || {
        daemon.send(&shop.visit("/hello")).text()
    });
    assert_eq!(text(), "Hello, stranger!");
    for length in (0..whole.trim_end().len()).step_by(7) {
        shop.file("app/etc/env.php", &whole[..length]);
        assert_eq!(text(), "from PHP", "{:?}", &whole[..length]);
    }
    shop.file("app/etc/env.php", whole);
    assert_eq!(text(), "Hello, stranger!");
}

#[test]
fn a_release_link_that_flips_under_load_gives_one_whole_release_or_the_other() {
    let releases = ["DENY", "SAMEORIGIN"].map(|name| {
        let release = Shop::new(&format!("'x-frame-options' => '{name}'"));
        release.file("pub/errors/404.html", name);
        (name, release)
    });
    let folder = tempfile::tempdir().unwrap();
    let (current, next) = (folder.path().join("current"), folder.path().join("next"));
    let flip = |release: &Shop| {
        std::os::unix::fs::symlink(release.root(), &next).unwrap();
        std::fs::rename(&next, &current).unwrap();
    };
    let (daemon, done) = (Daemon::start("index", &[]), AtomicBool::new(false));
    let release_seen = || {
        let reply = daemon.send(&crate::support::programs::Visit::new(&current, "/"));
        assert_eq!(reply.header("X-Frame-Options"), Some(&*reply.text()));
        reply.text()
    };
    flip(&releases[0].1);
    let stale = std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                std::iter::repeat_with(release_seen)
                    .take(20_000)
                    .any(|_| done.load(Relaxed))
            });
        }
        let flips = releases
            .iter()
            .cycle()
            .take(200)
            .inspect(|(_, release)| flip(release));
        let stale = flips.filter(|(name, _)| release_seen() != *name).count();
        done.store(true, Relaxed);
        stale
    });
    assert_eq!(stale, 0);
}

#[test]
fn shops_in_one_daemon_keep_their_own_folders_logs_and_umask() {
    let shops = [failing_shop(""), failing_shop("")];
    shops[1].file("magento_umask", "027\r\n");
    let daemon = Daemon::start("index", &[]);
    for (shop, permissions) in shops.iter().zip([0o664, 0o640]) {
        let visit = shop
            .visit("/")
            .var("MAGE_DIRS", r#"{"var":{"path":"data"}}"#);
        let id = report_id_in(&daemon.send(&visit).text());
        let report = shop.path(&format!("data/report/{id}")).metadata().unwrap();
        assert_eq!(report.permissions().mode() & 0o777, permissions);
    }
    assert_eq!(
        shops.map(|shop| shop.read("var/log/portico.log").matches("(report ").count()),
        [1, 1]
    );
}
