//! A command that cannot go on names the cause, and the next step.

use std::fs::{self, Permissions};
use std::net::TcpListener;
use std::os::unix::fs::{PermissionsExt, chown, symlink};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use super::htaccess::hosted_shop;
use super::{Stage, generic, shop};
use crate::doctor::Diagnosis;
use crate::support::apache::Apache;
use crate::support::php::PhpFpm;
use crate::support::process::wait_until;
use crate::support::programs::{self, Daemon};
use crate::support::shop::Shop;

#[track_caller]
fn assert_fails_with(command: &mut Command, parts: &[&str]) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8(output.stderr).unwrap();
    let says_all = parts.iter().all(|part| text.contains(part));
    assert!(!output.status.success() && says_all, "{text}");
    text
}

/// Runs `enable --htaccess`, after `prepare` has had it and the programs' folder. It must fail, and
/// leave nothing.
#[track_caller]
fn assert_cgi_fails_with(
    shop: &Shop,
    url: &str,
    prepare: impl FnOnce(&mut Command, &Path),
    parts: &[&str],
) {
    let programs = Apache::reachable_programs();
    let mut command = Command::new(programs.path().join("portico"));
    command.env_clear().current_dir(shop.root());
    command.args(["enable", "--htaccess", "--url", url, "--state"]);
    command.arg(programs.path().join("state"));
    prepare(&mut command, programs.path());
    assert_fails_with(&mut command, parts);
    assert!(!shop.path("pub/portico").exists());
}

#[test]
fn a_host_that_forbids_exec_cgi() {
    let (shop, php) = (hosted_shop(), PhpFpm::start());
    let overrides = format!(
        "<Directory {}>\nAllowOverride FileInfo Indexes AuthConfig Options=Indexes\n</Directory>",
        shop.path("pub").display()
    );
    let apache = Apache::start(shop.root(), &php, &["cgid"], &overrides);
    let parts = ["forbids `Options +ExecCGI`", "Ask the host"];
    assert_cgi_fails_with(&shop, &apache.url("/"), |_, _| {}, &parts);
}

#[test]
fn programs_in_a_home_folder_that_the_web_server_may_not_enter() {
    // Only root can have Apache and the shop run as two users.
    if !nix::unistd::geteuid().is_root() {
        return;
    }
    const OWNER: u32 = 1;
    let (shop, php) = (hosted_shop(), PhpFpm::start());
    let apache = Apache::start(shop.root(), &php, &["cgid"], "");
    let as_owner = |command: &mut Command, home: &Path| {
        let files = walkdir::WalkDir::new(shop.root()).into_iter().flatten();
        for path in files.map(|it| it.into_path()).chain([home.into()]) {
            chown(path, Some(OWNER), Some(OWNER)).unwrap();
        }
        fs::set_permissions(shop.root(), Permissions::from_mode(0o755)).unwrap();
        fs::set_permissions(home, Permissions::from_mode(0o700)).unwrap();
        command.uid(OWNER).gid(OWNER);
    };
    let parts = ["even under suEXEC", "Run `chmod o+x /"];
    assert_cgi_fails_with(&shop, &apache.url("/"), as_owner, &parts);
}

#[test]
fn a_shop_in_a_subfolder_on_a_shared_host() {
    let (site, shop, php) = (shop(), hosted_shop(), PhpFpm::start());
    symlink(shop.path("pub"), site.path("pub/shop")).unwrap();
    let apache = Apache::start(site.root(), &php, &["cgid"], "");
    let parts = [
        "in the subfolder /shop/",
        "portico config htaccess --out pub",
    ];
    assert_cgi_fails_with(&shop, &apache.url("/shop/"), |_, _| {}, &parts);
}

#[test]
fn a_shop_in_a_subfolder_of_a_known_site() {
    let stage = Stage::new(&generic("fastcgi_pass PHP;"));
    stage
        .shop
        .file("pub/store/app/etc/env.php", "<?php return [];");
    let mut command = stage
        .operator
        .command("enable", &stage.shop.path("pub/store"));
    command
        .arg("--server-config")
        .arg(stage.folder.join("nginx.conf"));
    assert_fails_with(&mut command, &["is in a subfolder of", "a site of its own"]);
}

#[test]
fn a_socket_without_unix_before_it() {
    let shop = shop();
    for line in [
        "enable",
        "doctor",
        "daemon --listen 127.0.0.1:0",
        "config systemd",
    ] {
        let mut command = programs::command("portico");
        command
            .args(line.split(' '))
            .args(["--php", "/run/fpm.sock"]);
        assert_fails_with(
            command.current_dir(shop.root()),
            &["write unix:/run/fpm.sock"],
        );
    }
}

#[test]
fn a_port_that_is_taken() {
    let (shop, taken) = (shop(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = taken.local_addr().unwrap().to_string();
    for name in ["demo", "serve"] {
        let mut command = programs::command("portico");
        command
            .args([name, "--listen", &address])
            .current_dir(shop.root());
        assert_fails_with(&mut command, &["in use", "--listen 127.0.0.1:0"]);
    }
}

#[test]
fn a_command_that_goes_by_another_name() {
    for (line, meant) in [
        ("install", "'portico enable'"),
        ("cache flush", "'portico cache purge --all'"),
        ("cache clean", "'portico cache purge --all'"),
        ("cache:flush", "'portico cache purge --all'"),
    ] {
        let text = assert_fails_with(programs::command("portico").args(line.split(' ')), &[meant]);
        assert!(!text.contains("disable"), "{text}");
    }
}

#[test]
fn doctor_sees_a_daemon_whose_web_server_is_in_another_container() {
    let (shop, php) = (shop(), PhpFpm::start());
    let mut command = programs::command("portico");
    command.args(["daemon", "--php", &php.address()]);
    let mut daemon = Daemon::from_command(command);
    let says = |text| {
        let found = Diagnosis::of(&shop, &["--php", &php.address()]).json;
        found["shop"]["portico"].as_str().unwrap().contains(text)
    };
    assert!(says("In a container, open a page"));
    shop.visit("/").fastcgi(&daemon.socket);
    wait_until("doctor sees it", || says("runs as a daemon"));
    daemon.process.kill();
    assert!(says("no running daemon"));
}
