//! `portico config`: what it prints and writes works as it is.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::Value;

use super::PhpShop;
use crate::support::nginx::{Nginx, SHOP_RULES};
use crate::support::php::PhpFpm;
use crate::support::process::{installed, open_folder, wait_until};
use crate::support::programs::{self, Daemon};

/// The stdout of a command that must succeed.
pub(super) fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(
        output.status.success(),
        "{command:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// The stderr of a command that must fail.
pub(super) fn fail(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(!output.status.success(), "{command:?} succeeded");
    String::from_utf8(output.stderr).unwrap()
}

fn config(shop: &PhpShop, kind: &str) -> Command {
    let mut command = programs::command("portico");
    command.args(["config", kind, "--root"]).arg(shop.root());
    command
}

/// A shop whose own nginx config sets a store for PHP, and an `index` daemon in `sockets`.
fn shop_with_store(php: &PhpFpm, sockets: &Path) -> (PhpShop, Daemon) {
    let shop = PhpShop::new();
    let own = "fastcgi_pass pool; fastcgi_param MAGE_RUN_CODE 'de; {x}'; # the store\n";
    shop.file(
        "nginx.conf",
        SHOP_RULES.replace("fastcgi_pass fastcgi_backend;", own),
    );
    let mut command = programs::command("index");
    command
        .env("PORTICO_PHP", php.address())
        .env("MAGE_RUN_TYPE", "store");
    (shop, Daemon::on_socket(command, sockets.join("index.sock")))
}

/// Whether the request came by way of the daemon. The store must arrive either way.
fn is_through_portico(nginx: &Nginx) -> bool {
    let server: Value = serde_json::from_slice(&nginx.get("/server").body).unwrap();
    assert_eq!(server["MAGE_RUN_CODE"], "de; {x}");
    server["MAGE_RUN_TYPE"] == "store"
}

fn site(shop: &PhpShop, php: &PhpFpm, port: u16, more: &str) -> String {
    let (root, php) = (shop.root().display(), php.address());
    format!(
        "upstream pool {{ server {php}; }}\nserver {{\n  listen 127.0.0.1:{port};\n  \
         set $MAGE_ROOT {root};\n  include {root}/nginx.conf;\n{more}}}\n"
    )
}

#[test]
fn the_printed_nginx_config_stands_alone_and_keeps_the_shops_parameters() {
    let (php, folder) = (PhpFpm::start(), Nginx::config_folder());
    let (shop, mut daemon) = shop_with_store(&php, folder.path());
    let printed = succeed(config(&shop, "nginx").arg("--sockets").arg(folder.path()));
    let nginx = Nginx::start(folder, |port| site(&shop, &php, port, &printed));
    assert!(is_through_portico(&nginx));
    daemon.stop();
    assert!(!is_through_portico(&nginx));
}

#[test]
fn one_command_switches_nginx_over_and_deleting_a_folder_switches_it_back() {
    let (php, folder) = (PhpFpm::start(), Nginx::config_folder());
    let here = folder.path().to_owned();
    let (shop, _daemon) = shop_with_store(&php, &here);
    symlink("available", here.join("enabled")).unwrap();
    let nginx = Nginx::start(folder, |port| {
        fs::write(
            here.join("available"),
            site(&shop, &php, port, "recursive_error_pages on;"),
        )
        .unwrap();
        "include conf.d/*.conf; include enabled;".into()
    });
    let switch_over = || {
        let mut command = config(&shop, "nginx");
        succeed(
            command
                .current_dir(&here)
                .args(["--site=enabled", "--out=.", "--sockets"])
                .arg(&here),
        );
        fs::read_to_string(here.join("available")).unwrap()
    };
    let before = fs::read_to_string(here.join("available")).unwrap();
    let after = switch_over();
    assert_eq!(
        after.replace("  include portico.d/enabled/1/*.conf;\n", ""),
        before
    );
    assert_eq!(switch_over(), after);
    assert!(!is_through_portico(&nginx));
    nginx.process.signal(Signal::SIGHUP);
    wait_until("Portico answers", || is_through_portico(&nginx));

    fs::remove_dir_all(here.join("portico.d")).unwrap();
    nginx.process.signal(Signal::SIGHUP);
    wait_until("PHP answers", || !is_through_portico(&nginx));
}

#[test]
fn each_server_block_keeps_its_own_store_and_the_site_its_bytes() {
    let (shop, folder) = (PhpShop::new(), open_folder());
    let server = |store| {
        let pass = format!("fastcgi_param MAGE_RUN_CODE {store}; fastcgi_pass");
        format!(
            "server {{ {} }}\r\n",
            SHOP_RULES.replace("fastcgi_pass", &pass)
        )
    };
    let comment = b"# f\xfcr alle\r\n";
    shop.file(
        "site",
        [comment, server("de").as_bytes(), server("fr").as_bytes()].concat(),
    );
    let mut command = config(&shop, "nginx");
    assert!(fail(command.arg("--site").arg(shop.path("site"))).contains("use --out"));
    succeed(command.arg("--out").arg(folder.path()));
    assert!(fs::read(shop.path("site")).unwrap().starts_with(comment));
    for (number, store) in [(1, "de"), (2, "fr")] {
        let written = fs::read_to_string(
            folder
                .path()
                .join(format!("portico.d/site/{number}/server.conf")),
        );
        assert!(
            written
                .unwrap()
                .contains(&format!("MAGE_RUN_CODE {store};"))
        );
    }
}

#[test]
fn a_site_that_is_not_magentos_is_left_alone() {
    let (shop, folder) = (PhpShop::new(), open_folder());
    let blog = r"server { location ~ \.php$ { fastcgi_pass blog; } }";
    shop.file("blog", blog);
    let message = fail(
        config(&shop, "nginx")
            .arg("--site")
            .arg(shop.path("blog"))
            .arg("--out")
            .arg(folder.path()),
    );
    assert!(message.contains("blog has no location"), "{message}");
    assert_eq!(shop.read("blog"), blog);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn systemd_accepts_the_units_and_they_may_write_to_linked_folders() {
    let (shop, units, media) = (PhpShop::new(), open_folder(), open_folder());
    symlink(media.path(), shop.path("pub/media")).unwrap();
    let arguments = [
        "--php=unix:/run/a b.sock",
        "--user=nobody",
        "--group=daemon",
        "--out",
    ];
    succeed(config(&shop, "systemd").args(arguments).arg(units.path()));
    let service = fs::read_to_string(units.path().join("portico@.service")).unwrap();
    let writable = format!(
        r#"ReadWritePaths="-{}" "-{}""#,
        shop.root().display(),
        media.path().display()
    );
    for line in [
        "User=nobody",
        "SupplementaryGroups=daemon",
        r#"Environment="PORTICO_PHP=unix:/run/a b.sock""#,
        &writable,
    ] {
        assert!(
            service.lines().any(|other| other == line),
            "no {line} in:\n{service}"
        );
    }
    let mut verify = Command::new(installed("systemd-analyze"));
    verify
        .current_dir(units.path())
        .env("SYSTEMD_UNIT_PATH", format!("{}:", units.path().display()));
    succeed(verify.args([
        "verify",
        "portico.target",
        "portico@index.socket",
        "portico@media.service",
    ]));
}

#[test]
fn a_value_that_would_break_out_of_a_config_is_refused() {
    let shop = PhpShop::new();
    for (kind, argument, cause) in [
        ("htaccess", "--php=cgi:/a'b", "cannot stand in a config"),
        ("htaccess", "--php=9000", "unix:PATH, HOST:PORT or cgi:PATH"),
        ("systemd", "--user=a\nUser=root", "cannot stand in a config"),
        ("nginx", "--sockets=/run/a;b", "absolute path"),
    ] {
        let message = fail(config(&shop, kind).arg(argument));
        assert!(message.contains(cause), "{message}");
    }
}
