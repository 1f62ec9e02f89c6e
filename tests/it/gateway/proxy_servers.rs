//! `portico daemon` behind real web servers, where only the address of PHP has changed.

use std::fs;
use std::process::Command;
use std::thread;

use super::ways::{apache_shop, check_all, check_php_alone, check_relay, check_routing};
use super::{PhpShop, one_daemon};
use crate::support::apache::Apache;
use crate::support::http::Client;
use crate::support::nginx::{Nginx, SHOP_RULES};
use crate::support::php::PhpFpm;
use crate::support::process::{Process, installed, open_folder, wait_until};
use crate::support::programs::{self, Daemon};

/// `servers` is the inside of the upstream.
pub(super) fn nginx(shop: &PhpShop, servers: &str, directives: &str) -> Nginx {
    Nginx::start(Nginx::config_folder(), |port| {
        format!(
            "upstream fastcgi_backend {{ {servers} }}
             server {{ listen 127.0.0.1:{port}; set $MAGE_ROOT '{}'; {SHOP_RULES} {directives} }}",
            shop.root().display()
        )
    })
}

pub(super) fn with_backup(daemon: &Daemon, php: &PhpFpm) -> String {
    let (daemon, php) = (daemon.socket.display(), php.address());
    format!("server unix:{daemon} max_fails=0; server {php} backup max_fails=0;")
}

fn reachable_daemon(php: &PhpFpm) -> Daemon {
    let daemon = one_daemon(&["--php", &php.address()]);
    Apache::share(&daemon.socket);
    daemon
}

#[test]
fn nginx_needs_one_upstream_and_falls_back_to_its_backup() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let mut daemon = one_daemon(&["--php", &php.address()]);
    let nginx = nginx(&shop, &with_backup(&daemon, &php), "");
    nginx.get("/warn");
    wait_until("nginx logs it", || {
        nginx.process.log().contains("a warning of PHP")
    });
    check_all(&nginx, &shop);
    daemon.process.kill();
    check_php_alone(&nginx);
    check_relay(&nginx);
}

#[test]
fn nginx_falls_back_when_the_daemon_has_a_wrong_address_for_php() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let daemon = one_daemon(&["--php", &format!("unix:{}", shop.path("gone").display())]);
    let nginx = nginx(&shop, &with_backup(&daemon, &php), "");
    assert_eq!(nginx.get("/").text(), "PHP ran /index.php");
    assert!(daemon.process.log().contains("cannot reach PHP"));
}

#[test]
fn the_health_check_fails_while_php_is_down() {
    let (shop, mut php) = (PhpShop::new(), PhpFpm::start());
    let daemon = one_daemon(&["--php", &php.address()]);
    let nginx = nginx(&shop, &with_backup(&daemon, &php), "");
    let healthy = nginx.get("/health_check.php");
    assert_eq!((healthy.status, &*healthy.text()), (200, ""));
    php.stop();
    assert_eq!(nginx.get("/health_check.php").status, 502);
}

#[test]
fn no_request_that_php_dies_over_is_run_again() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let script =
        "<?php file_put_contents('../var/posts', '.', FILE_APPEND); exec('kill -9 ' . getmypid());";
    shop.file("pub/index.php", script);
    let daemon = one_daemon(&["--php", &php.address()]);
    let directives = "fastcgi_keep_conn on; fastcgi_next_upstream error non_idempotent;";
    let nginx = nginx(
        &shop,
        &(with_backup(&daemon, &php) + "keepalive 4;"),
        directives,
    );
    for method in ["POST", "PUT", "GET"] {
        assert_eq!(nginx.request(method, "/a").body("a=1").send().status, 502);
    }
    assert_eq!(shop.posts(), 3);
}

#[test]
fn a_post_that_the_daemon_dies_over_is_not_sent_to_the_backup() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let mut daemon = one_daemon(&["--php", &php.address()]);
    let nginx = nginx(&shop, &with_backup(&daemon, &php), "");
    let call = nginx.request("POST", "/pause").body("a=1");
    let visitor = thread::spawn(|| call.send());
    shop.wait_for_pause();
    daemon.process.kill();
    shop.end_pause();
    assert_eq!((visitor.join().unwrap().status, shop.posts()), (502, 1));
}

#[test]
fn apache_needs_another_address_in_its_handler() {
    let (shop, php) = apache_shop();
    let daemon = reachable_daemon(&php);
    let socket = daemon.socket.display();
    let directives = format!(
        "<FilesMatch \\.php$>\nSetHandler proxy:unix:{socket}|fcgi://portico\n</FilesMatch>"
    );
    check_all(&Apache::start(shop.root(), &php, &[], &directives), &shop);
}

#[test]
fn apache_needs_another_address_in_proxy_pass_match() {
    let (shop, php) = apache_shop();
    let (daemon, public) = (reachable_daemon(&php), shop.path("pub"));
    let (socket, public) = (daemon.socket.display(), public.display());
    let directives = format!(
        "ProxyPassMatch ^/(.*\\.php(/.*)?)$ unix:{socket}|fcgi://portico{public}/$1\n\
         SetEnvIf Authorization (.+) HTTP_AUTHORIZATION=$1"
    );
    check_all(
        &Apache::start(shop.root(), &php, &["setenvif"], &directives),
        &shop,
    );
}

#[test]
fn caddy_needs_another_address_in_php_fastcgi() {
    let (shop, php, folder) = (PhpShop::new(), PhpFpm::start(), open_folder());
    let daemon = one_daemon(&["--php", &php.address()]);
    let (socket, public, pid) = (
        daemon.socket.display(),
        shop.path("pub"),
        folder.path().join("pid"),
    );
    let (mut caddy, port) = Process::spawn_on_free_port(&pid, |port| {
        let config = format!(
            "{{\nadmin off\nauto_https off\n}}
             http://:{port} {{
                 bind 127.0.0.1
                 root * {}
                 @static path_regexp resource ^/static/(?:version\\d+/)?(.*)
                 rewrite @static /static.php?resource={{re.resource.1}}
                 rewrite /media/* /get.php
                 php_fastcgi unix/{socket}
             }}",
            public.display()
        );
        fs::write(folder.path().join("Caddyfile"), config).unwrap();
        let mut command = Command::new(installed("caddy"));
        command
            .env_clear()
            .env("HOME", folder.path())
            .current_dir(&folder);
        command.args(["run", "--pidfile", "pid"]);
        command
    });
    caddy.announced("serving initial configuration");
    check_relay(&Client { port });
    check_routing(&Client { port }, &shop);
}

#[test]
fn beside_php_in_a_container_it_takes_tcp_and_relays_scripts_that_it_cannot_see() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let mut command = programs::command("portico");
    command
        .args(["daemon", "--listen=127.0.0.1:0"])
        .env("PORTICO_PHP", php.address());
    let mut daemon = Process::spawn(&mut command);
    let servers = format!("server {};", daemon.announced("listening on "));
    let unseen = "location = /unseen { fastcgi_pass fastcgi_backend; include fastcgi_params;
                  fastcgi_param SCRIPT_FILENAME /nowhere/pub/index.php; }";
    let nginx = nginx(&shop, &servers, unseen);
    check_all(&nginx, &shop);
    let direct = shop
        .visit("/")
        .var("SCRIPT_FILENAME", "/nowhere/pub/index.php");
    assert_eq!(
        nginx.get("/unseen").text(),
        direct.fastcgi(&php.socket()).text()
    );
}
