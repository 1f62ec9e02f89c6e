//! What nginx does with PHP-FPM as its `backup`, when the daemon dies or is down.

use std::{fs, thread};

use super::nginx::stock;
use super::{Stage, generic};
use crate::support::nginx::Nginx;
use crate::support::php::PhpFpm;
use crate::support::process::wait_until;
use crate::support::programs::{self, Daemon};

/// Counts its runs. `/wait` goes on only once there is a `var/go`.
const COUNTING: &str = r#"<?php
$var = dirname(__DIR__) . '/var';
if (isset($_GET['count'])) {
    file_put_contents("$var/runs", '.', FILE_APPEND | LOCK_EX);
    http_response_code((int) $_GET['count']);
}
while (str_starts_with($_SERVER['REQUEST_URI'], '/wait') && !file_exists("$var/go")) {
    usleep(10000);
}
echo 'done';"#;

/// How many connections the server on this Unix socket has open.
fn connections(socket: &std::path::Path) -> usize {
    let table = fs::read_to_string("/proc/net/unix").unwrap();
    table.matches(socket.to_str().unwrap()).count() - 1
}

#[test]
fn a_put_or_delete_that_the_daemon_dies_over_runs_once_and_a_get_is_still_answered() {
    let stage = Stage::new(&stock(""));
    stage.shop.file("pub/index.php", COUNTING);
    for (method, status, runs) in [("PUT", 502, "."), ("DELETE", 502, "."), ("GET", 200, "..")] {
        stage.succeed("enable", &[]);
        stage.shop.file("var/runs", "");
        let call = stage.request(method, "/wait?count=200");
        let visitor = thread::spawn(|| call.send());
        wait_until("PHP runs", || stage.shop.read("var/runs") == ".");
        stage.operator.kill_daemons();
        stage.shop.file("var/go", "");
        assert_eq!(visitor.join().unwrap().status, status, "{method}");
        assert_eq!(stage.shop.read("var/runs"), runs, "{method}");
        stage.shop.remove("var/go");

        let with_daemon_down = stage.request(method, "/page").body("a").send();
        assert_eq!(with_daemon_down.text(), "done");
    }
}

#[test]
fn a_put_that_is_answered_leaves_no_process_behind() {
    let stage = Stage::new(&stock(""));
    stage.succeed("enable", &[]);
    let reply = stage.request("PUT", "/page").body("a").send();
    assert_eq!(reply.text(), "index.php store=");
    let lists = format!("/proc/{}/task/*/children", stage.operator.daemons()[0]);
    let children = || {
        let files = glob::glob(&lists).unwrap().flatten();
        String::from_iter(files.flat_map(fs::read_to_string))
    };
    wait_until("the daemon has no child", || children().is_empty());
    assert!(!stage.nginx.process.log().contains("upstream"));
}

#[test]
fn the_sites_own_rule_for_second_tries_repeats_no_put() {
    let rule = "fastcgi_next_upstream error timeout http_500;";
    for site in [
        format!("{rule}\n{}", stock("")),
        stock(rule),
        generic(&format!("{rule} fastcgi_pass PHP;")),
    ] {
        let stage = Stage::new(&site);
        stage.shop.file("pub/index.php", COUNTING);
        stage.while_enabled(&[], || {
            let reply = stage.request("PUT", "/order?count=500").body("a").send();
            assert_eq!((reply.status, &*stage.shop.read("var/runs")), (500, "."));
        });
    }
}

#[test]
fn no_idle_connection_holds_a_worker_of_php_while_the_daemon_is_down() {
    let (rule, kept) = (
        "fastcgi_keep_conn on;",
        "PHP; keepalive 8; keepalive_timeout 1h;",
    );
    let blog = format!(
        "server {{ {rule} listen LISTEN; server_name blog; root ROOT/pub;
         location / {{ {} fastcgi_pass fastcgi_backend; }} }}",
        super::PARAMETERS
    );
    for (site, host) in [
        (format!("{rule}\n{}", stock("")), "shop"),
        (
            stock("").replace("\tlisten", &format!("{rule}\n listen")),
            "shop",
        ),
        (stock("").replace("try_files $uri =404;", rule), "shop"),
        (stock("") + &blog, "blog"),
    ] {
        let stage = Stage::new(&site.replace("PHP;", kept));
        stage.while_enabled(&[], || {
            assert!(stage.succeed("enable", &[]).contains("up to date"));
            stage.operator.kill_daemons();
            let reply = stage
                .request("GET", "/index.php")
                .header("Host", host)
                .send();
            assert_eq!(reply.text(), "index.php store=");
            wait_until("PHP is free", || connections(&stage.php.socket()) == 0);
        });
    }
}

#[test]
fn doctor_sees_connections_that_were_turned_on_later_and_enable_turns_them_off() {
    let stage = Stage::new(&stock(""));
    let warns = || stage.succeed("doctor", &[]).contains("idle connections");
    stage.succeed("enable", &[]);
    assert!(!warns());
    stage.edit("site", "index index.php;", "fastcgi_keep_conn on;");
    assert!(warns());
    stage.succeed("enable", &[]);
    assert!(!warns());
}

#[test]
fn the_shipped_config_keeps_no_connection_after_a_post_whatever_the_default() {
    let (shop, php, folder) = (super::shop(), PhpFpm::start(), Nginx::config_folder());
    // What nginx does by itself from 1.29.7, but with no end.
    let file = folder.path().join("portico/upstreams.conf");
    let with_default = |upstream: &str| match upstream.contains("\n    keepalive ") {
        true => upstream.to_owned(),
        false => upstream.replace('}', "keepalive 32; keepalive_timeout 1h; }"),
    };
    let text = fs::read_to_string(&file).unwrap();
    fs::write(
        &file,
        String::from_iter(text.split_inclusive('}').map(with_default)),
    )
    .unwrap();
    let mut command = programs::command("index");
    command
        .args(["--timeout", "3600"])
        .env("PORTICO_PHP", php.address());
    let index = Daemon::on_socket(command, folder.path().join("index.sock"));
    let nginx = Nginx::in_front_of(shop.root(), folder, Some(&php), "");
    assert_eq!(nginx.request("POST", "/cart").body("a").send().status, 200);
    wait_until("it is closed", || connections(&index.socket) == 0);
}
