//! `portico config nginx` on the sites that are hard to get right, in each of its three ways.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;

use super::nginx::{ahead_of_magentos, assert_password_and_store, stock, with_closed_health_check};
use super::shops::{assert_own_stores, two_sites};
use super::{Stage, generic, is_from, is_portico, shop};
use crate::support::php::PhpFpm;
use crate::support::process::open_folder;
use crate::support::programs::{self, Daemon};

#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// `--out`, with `portico daemon`.
    Address,
    /// `--out`, with the three programs.
    WrittenCopy,
    PrintedCopy,
}

fn config(root: &Path, arguments: &[&str]) -> Result<String, String> {
    let mut command = programs::command("portico");
    let output = command
        .arg("config")
        .args(arguments)
        .arg("--root")
        .arg(root)
        .output()
        .unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    if output.status.success() {
        Ok(text)
    } else {
        Err(text)
    }
}

fn start_daemon(stage: &Stage, way: Way) -> Daemon {
    let (program, socket) = match way {
        Way::Address => ("portico", "daemon.sock"),
        _ => ("index", "index.sock"),
    };
    let mut command = programs::command(program);
    command.args((way == Way::Address).then_some("daemon"));
    command.env("PORTICO_PHP", stage.php.address());
    Daemon::on_socket(command, stage.folder.join(socket))
}

fn switch(stage: &Stage, way: Way, root: &Path, name: &str) -> Result<(), String> {
    let here = stage.folder.display();
    let (sockets, site) = (format!("--sockets={here}"), format!("--site={here}/{name}"));
    if way == Way::PrintedCopy {
        fs::write(
            stage.folder.join("printed"),
            config(root, &["nginx", &sockets, &site])?,
        )
        .unwrap();
        stage.edit(name, "listen ", "include printed; listen ");
        return Ok(());
    }
    let run = || config(root, &["nginx", &sockets, &site, &format!("--out={here}")]);
    run()?;
    let files = stage.files();
    run()?;
    assert_eq!(stage.files(), files, "a second run changed something");
    stage.reload();
    Ok(())
}

/// `checks` must hold with the daemon up, and with it down.
fn in_every_way(site: &str, checks: impl Fn(&Stage)) {
    for way in [Way::Address, Way::WrittenCopy, Way::PrintedCopy] {
        let stage = Stage::with_files(&[("site", site), ("php", "fastcgi_pass PHP;")]);
        let mut daemon = start_daemon(&stage, way);
        switch(&stage, way, stage.shop.root(), "site").unwrap();
        assert!(is_portico(&stage, "shop.test"));
        checks(&stage);
        daemon.process.kill();
        checks(&stage);
    }
}

#[test]
fn the_location_that_nginx_chooses_is_the_one_that_counts() {
    in_every_way(&ahead_of_magentos(), assert_password_and_store);
}

#[test]
fn a_closed_health_check_and_a_closed_server_stay_closed() {
    let site = with_closed_health_check()
        .replace("= /errors/404.php", "/errors/404.php")
        .replace(
            "\tset ",
            "\tif ($host = a) { return 403; } if ($host = b) { return 503; } set ",
        );
    in_every_way(&site, |stage| {
        assert_eq!(stage.get("/health_check.php").status, 403);
        for (host, status) in [("a", 403), ("b", 503)] {
            assert_eq!(
                stage
                    .request("GET", "/page")
                    .header("Host", host)
                    .send()
                    .status,
                status
            );
        }
    });
}

#[test]
fn a_generic_location_with_its_address_in_an_include_is_enough_and_php_can_read_its_folders() {
    let site = generic(r#"include php; fastcgi_param MAGE_DIRS '{"media":{"path":"/m"}}';"#);
    in_every_way(&site, |stage| {
        assert_eq!(stage.get("/page").text(), "index.php store= media=/m")
    });
}

#[test]
fn two_sites_whose_files_have_one_name_keep_their_stores() {
    for way in [Way::Address, Way::WrittenCopy] {
        let other = shop();
        let stage = two_sites(&other, "pool");
        let _daemon = start_daemon(&stage, way);
        switch(&stage, way, stage.shop.root(), "a/nginx.conf").unwrap();
        switch(&stage, way, other.root(), "b/nginx.conf").unwrap();
        assert!(is_portico(&stage, "a") && is_portico(&stage, "b"));
        assert_own_stores(&stage);
    }
}

#[test]
fn a_choice_of_pools_and_later_edits_are_kept_or_else_refused() {
    let second = PhpFpm::start();
    let map = format!(
        "map $arg_pool $pool {{ default PHP; second {}; }}\n",
        second.address()
    );
    let stage = Stage::new(&(map + &generic("fastcgi_pass $pool;")));
    let refusal = switch(&stage, Way::PrintedCopy, stage.shop.root(), "site").unwrap_err();
    assert!(refusal.contains("chooses among several pools"), "{refusal}");

    let _daemon = start_daemon(&stage, Way::Address);
    switch(&stage, Way::Address, stage.shop.root(), "site").unwrap();
    stage.edit(
        "site",
        "include fastcgi_params;",
        "include fastcgi_params; fastcgi_param MAGE_RUN_CODE fr;",
    );
    assert!(is_portico(&stage, "shop.test"));
    assert_eq!(stage.get("/page").text(), "index.php store=fr");
    assert!(is_from(&second, &stage.get("/page?pool=second")));
}

#[test]
fn doctor_sees_that_one_of_the_three_daemons_is_dead_or_that_their_config_is_unused() {
    let stage = Stage::new(&stock(""));
    let _daemon = start_daemon(&stage, Way::WrittenCopy);
    switch(&stage, Way::WrittenCopy, stage.shop.root(), "site").unwrap();
    let report = stage.fail("doctor", &[], "media.sock is down");
    assert!(!report.contains("index.sock is down"), "{report}");

    stage.edit("site", "include portico.d/", "# ");
    assert!(
        stage
            .succeed("doctor", &[])
            .contains("server.conf is not in use")
    );
}

#[test]
fn doctor_sees_a_copy_that_a_later_edit_has_outdated() {
    for way in [Way::WrittenCopy, Way::PrintedCopy] {
        let stage = Stage::new(&stock(""));
        let (root, _daemon) = (stage.shop.root(), start_daemon(&stage, way));
        let is_outdated = || {
            stage
                .operator
                .run("doctor", root, &[])
                .1
                .contains("outdated copy")
        };
        switch(&stage, way, root, "site").unwrap();
        assert!(!is_outdated());
        stage.edit("site", "try_files $uri =404;", "deny all;");
        assert!(is_outdated());
        if way == Way::PrintedCopy {
            let sockets = format!("--sockets={}", stage.folder.display());
            let anew = config(root, &["nginx", &sockets]).unwrap();
            fs::write(stage.folder.join("printed"), anew).unwrap();
        } else {
            switch(&stage, way, root, "site").unwrap();
        }
        assert!(!is_outdated());
    }
}

#[test]
fn no_copy_is_printed_that_would_lose_a_pool_a_script_or_a_store() {
    let store = |name: &str| {
        generic(&format!(
            "fastcgi_pass PHP; fastcgi_param MAGE_RUN_CODE {name};"
        ))
        .replace("LISTEN;", &format!("LISTEN; server_name {name};"))
    };
    let named = generic("fastcgi_pass PHP;").replace(r"\.php$", r"^(?<script>.+\.php)$");
    for (site, cause) in [
        (generic("fastcgi_pass $cookie_pool;"), "several pools"),
        (named, "parts of its pattern"),
        (store("de") + "include other;", "each need their own"),
    ] {
        let stage = Stage::with_files(&[("site", &site), ("other", &store("fr"))]);
        let refusal = config(stage.shop.root(), &["nginx"]).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
    }
    let unseen = config(shop().root(), &["nginx"]).unwrap();
    assert!(unseen.contains("name the site with --site"), "{unseen}");
}

#[test]
fn the_units_get_the_sites_php_and_may_write_to_the_releases_to_come() {
    let folder = open_folder();
    let (builds, current) = (folder.path().join("builds"), folder.path().join("live"));
    for name in ["app/etc", "pub"] {
        fs::create_dir_all(builds.join("1").join(name)).unwrap();
    }
    symlink("builds/1", &current).unwrap();
    let stage = Stage::new(
        &generic("fastcgi_pass PHP;").replace(" ROOT", &format!(" {}", current.display())),
    );
    let units = config(&builds.join("1"), &["systemd", "--group=daemon"]).unwrap();
    for expected in [
        format!(
            "ReadWritePaths=\"-{}\"\n",
            builds.canonicalize().unwrap().display()
        ),
        stage.php.address(),
    ] {
        assert_eq!(
            units.matches(&expected).count(),
            2,
            "{expected} in:\n{units}"
        );
    }
}
