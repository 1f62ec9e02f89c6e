//! `portico daemon`: what it answers, and what it relays.

use std::os::unix::fs::symlink;
use std::path::Path;

use super::{PhpShop, one_daemon};
use crate::support::fastcgi::{Connection, END_REQUEST, STDOUT};
use crate::support::php::PhpFpm;
use crate::support::process::open_folder;
use crate::support::programs::{self, Daemon, Visit};

const STDERR: u8 = 7;

/// All of the output and of the error stream.
fn streams(visit: &Visit, socket: &Path) -> [String; 2] {
    let (mut connection, mut streams) = (Connection::open(socket), [vec![], vec![]]);
    connection.start(&visit.vars, b"");
    loop {
        match connection.next_record().unwrap() {
            (STDOUT, _, content) => streams[0].extend(content),
            (STDERR, _, content) => streams[1].extend(content),
            (END_REQUEST, ..) => return streams.map(|bytes| bytes.escape_ascii().to_string()),
            other => panic!("{other:?}"),
        }
    }
}

/// In maintenance, Portico answers 503 where the script answers 200.
fn closed_shop() -> PhpShop {
    let shop = PhpShop::new();
    shop.start_maintenance();
    shop
}

#[test]
fn other_scripts_and_other_sites_get_the_very_bytes_of_php() {
    let (shop, php, site) = (closed_shop(), PhpFpm::start(), PhpShop::new());
    let daemon = one_daemon(&["--php", &php.address()]);
    let script = "<?php header('b:1'); header('Status: 299 Odd'); error_log(\"\\xff\"); \
                  unset($_SERVER['REQUEST_TIME'], $_SERVER['REQUEST_TIME_FLOAT']); \
                  print_r($_SERVER); echo str_repeat('x', 200000); error_log('late');";
    for name in ["pub/other.php", "pub/blog/index.php", "index.php"] {
        shop.file(name, script);
    }
    site.remove("app").file("pub/index.php", script);
    let named = |script| {
        shop.visit("/")
            .var("SCRIPT_FILENAME", shop.path(script).to_str().unwrap())
    };
    for visit in [
        shop.visit("/other.php"),
        shop.visit("/blog/index.php"),
        shop.visit("/missing.php"),
        shop.visit("/errors/404.php"),
        shop.visit("/").without("SCRIPT_FILENAME"),
        shop.visit("/other.php").var("CONTENT_LENGTH", "5"),
        named("index.php"),
        site.visit("/"),
    ] {
        let visit = visit.header("X-Original-Url", "/a").var("MAGE_DIRS", "{}");
        assert_eq!(
            streams(&visit, &daemon.socket),
            streams(&visit, &php.socket())
        );
    }
    assert!(streams(&site.visit("/"), &daemon.socket)[1].contains("late"));
    assert!(!site.path("var/portico").exists());
    assert_eq!(daemon.send(&shop.visit("/")).status, 503);
}

#[test]
fn the_error_stream_of_a_shops_page_reaches_the_web_server() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let daemon = one_daemon(&["--php", &php.address()]);
    let relayed = streams(&shop.visit("/warn"), &daemon.socket);
    assert!(relayed[1].contains("a warning of PHP"));
    assert_eq!(relayed, streams(&shop.visit("/warn"), &php.socket()));
}

#[test]
fn a_shop_is_found_by_its_script_wherever_the_document_root_is() {
    let (shop, php, elsewhere) = (closed_shop(), PhpFpm::start(), open_folder());
    let daemon = one_daemon(&["--php", &php.address()]);
    let link = elsewhere.path().join("public_html");
    symlink(shop.path("pub"), &link).unwrap();
    for folder in [shop.path("pub"), link] {
        let visit = (shop
            .visit("/")
            .var("DOCUMENT_ROOT", elsewhere.path().to_str().unwrap()))
        .var(
            "SCRIPT_FILENAME",
            folder.join("index.php").to_str().unwrap(),
        );
        assert_eq!(daemon.send(&visit).status, 503);
    }
}

#[test]
fn php_keeps_a_site_that_runs_code_of_its_own_first() {
    let (shop, php) = (closed_shop(), PhpFpm::start());
    let daemon = one_daemon(&["--php", &php.address()]);
    shop.file("guard.php", "<?php http_response_code(401); exit;");
    let status = |file: &str| {
        let values = format!("memory_limit=756M \n auto_prepend_file={file}");
        daemon
            .send(&shop.visit("/").var("PHP_VALUE", values))
            .status
    };
    assert_eq!(status(shop.path("guard.php").to_str().unwrap()), 401);
    assert_eq!(status(""), 503);
}

#[test]
fn only_the_named_shops_are_answered_also_after_a_new_release() {
    let (releases, php, folder) = (
        [closed_shop(), closed_shop()],
        PhpFpm::start(),
        open_folder(),
    );
    let current = folder.path().join("current");
    symlink(releases[0].root(), &current).unwrap();
    let daemon = one_daemon(&["--php", &php.address(), "--shop", current.to_str().unwrap()]);
    let status = |release: &PhpShop| daemon.send(&release.visit("/")).status;
    assert_eq!(releases.each_ref().map(status), [503, 200]);
    std::fs::remove_file(&current).unwrap();
    symlink(releases[1].root(), &current).unwrap();
    assert_eq!(status(&releases[1]), 503);
}

#[test]
fn without_the_flag_a_shops_setting_names_php_for_all_its_scripts() {
    let (shop, php, site) = (PhpShop::new(), PhpFpm::start(), PhpShop::new());
    shop.env(&format!("'portico' => ['php' => '{}']", php.address()));
    shop.file("pub/other.php", "other");
    site.remove("app");
    let daemon = one_daemon(&[]);
    assert_eq!(daemon.send(&shop.visit("/other.php")).text(), "other");
    let mut connection = Connection::open(&daemon.socket);
    connection.start(&site.visit("/").vars, b"");
    assert!(connection.next_record().is_err());
    assert!(daemon.process.log().contains("name it with --php"));
    let daemon = one_daemon(&["--root", shop.root().to_str().unwrap()]);
    assert_eq!(daemon.send(&site.visit("/")).text(), "PHP ran /index.php");
}

#[test]
fn the_flag_beats_a_shops_setting() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    shop.env(&format!(
        "'portico' => ['php' => 'unix:{}']",
        shop.path("gone").display()
    ));
    let daemon = one_daemon(&["--php", &php.address()]);
    assert_eq!(daemon.send(&shop.visit("/")).text(), "PHP ran /index.php");
}

#[test]
fn a_daemon_is_never_its_own_php() {
    let folder = open_folder();
    let address = format!("unix:{}/socket", folder.path().display());
    let arguments = ["daemon", "--listen", &address, "--php", &address];
    let output = programs::command("portico")
        .args(arguments)
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot be both"));
}

#[test]
fn directories_move_by_the_variables_that_php_reads() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    shop.file("moved/.maintenance.flag", "");
    let (moved, address) = (shop.path("moved"), php.address());
    let visit = |path, name| shop.visit(path).var(name, moved.to_str().unwrap());
    let daemon = Daemon::start("index", &[("PORTICO_PHP", &address)]);
    assert_eq!(daemon.send(&visit("/", "MAGE_DIRS[var][path]")).status, 503);
    assert_eq!(visit("/", "MAGE_DIRS_var__path_").cgi("index").status, 503);
    let seen = daemon.send(&visit("/server", "MAGE_DIRS[cache][path]"));
    let server: serde_json::Value = serde_json::from_slice(&seen.body).unwrap();
    assert_eq!(
        server["MAGE_DIRS"]["cache"]["path"],
        moved.to_str().unwrap()
    );
}

#[test]
fn two_scripts_that_answer_one_url_share_no_page() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    shop.env("'portico' => ['http_cache' => true]");
    let daemon = one_daemon(&["--php", &php.address()]);
    for (code, is_document_root) in [("de", false), ("fr", false), ("it", true)] {
        let (folder, script) = (
            shop.path(&format!("pub/{code}")),
            format!("pub/{code}/index.php"),
        );
        let source =
            "header('Cache-Control: public, s-maxage=60'); echo $_SERVER['MAGE_RUN_CODE'] =";
        shop.file(&script, format!("<?php {source} '{code}';"));
        crate::support::shop::settle();
        let mut visit =
            (shop.visit("/")).var("SCRIPT_FILENAME", shop.path(&script).to_str().unwrap());
        if is_document_root {
            visit = visit.var("DOCUMENT_ROOT", folder.to_str().unwrap());
        }
        for verdict in ["MISS", "HIT"] {
            let reply = daemon.send(&visit);
            assert_eq!(
                reply.header("X-Magento-Cache-Debug"),
                Some(verdict),
                "{code}"
            );
            assert_eq!(reply.text(), code);
        }
    }
}
