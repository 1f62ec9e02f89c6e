//! `portico status`.

use serde_json::{Value, json};

use super::proxy_servers::{nginx, with_backup};
use super::{PhpShop, one_daemon};
use crate::support::php::PhpFpm;
use crate::support::process::wait_until;
use crate::support::programs;

/// The exit code and the output.
fn run(shop: &PhpShop, arguments: &[&str]) -> (i32, String) {
    let mut command = programs::command("portico");
    command
        .arg("status")
        .args(arguments)
        .current_dir(shop.root());
    let output = command.output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
    )
}

pub(super) fn status(shop: &PhpShop) -> (i32, Value) {
    let (code, text) = run(shop, &["--json"]);
    (code, serde_json::from_str(&text).unwrap())
}

pub(super) fn set_base_url(shop: &PhpShop, url: &str) {
    let web = format!("['unsecure' => ['base_url' => '{url}']]");
    shop.env(&format!("'system' => ['default' => ['web' => {web}]]"));
}

#[test]
fn a_shop_that_portico_never_served_is_not_live() {
    let (code, text) = run(&PhpShop::new(), &[]);
    assert_eq!(code, 1);
    assert!(
        text.contains("not live") && text.contains("no request"),
        "{text}"
    );
}

#[test]
fn cgi_processes_add_up_their_counts() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let visit = |path| shop.visit(path).var("PORTICO_PHP", php.address());
    let (page, file) = (visit("/"), visit("/static/a.css"));
    std::thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| page.cgi("index"));
        }
    });
    shop.start_maintenance();
    page.cgi("index");
    file.cgi("static");
    let (code, status) = status(&shop);
    assert_eq!((code, &status["live"]), (0, &json!(true)));
    assert_eq!([&status["requests"], &status["passes"]], [8, 6]);
    assert_eq!(status["share_answered"], 0.25);
    assert_eq!(status["static_files"]["answered"], 1);
    assert_eq!(status["reasons"][0]["count"], 6);
    assert!(status["php_seconds_saved"].as_f64() > Some(0.0));
    assert!(run(&shop, &[]).1.contains("25.0% (2 of 8 requests)"));
}

#[test]
fn a_daemon_is_live_until_it_dies_and_its_counts_outlast_it() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let mut daemon = one_daemon(&["--php", &php.address()]);
    daemon.send(&shop.visit("/"));
    wait_until("the request is counted", || {
        status(&shop).1["requests"] == 1
    });
    assert_eq!(status(&shop).0, 0);
    daemon.send(&shop.visit("/"));
    daemon.stop();
    let (code, status) = status(&shop);
    assert_eq!((code, &status["requests"]), (1, &json!(2)));
}

#[test]
fn the_web_server_is_asked_who_answers() {
    let (shop, copy, mut php) = (PhpShop::new(), PhpShop::new(), PhpFpm::start());
    shop.file("pub/index.php", "<?php header('Pragma: no-cache');");
    let daemon = one_daemon(&["--php", &php.address()]);
    let switched = nginx(&shop, &with_backup(&daemon, &php), "");
    let unswitched = nginx(&shop, &format!("server {};", php.address()), "");
    set_base_url(&shop, &format!("http://shop.test:{}/", switched.port));
    let (code, found) = status(&shop);
    assert_eq!((code, &found["requests"]), (0, &json!(0)), "{found}");

    switched.get("/");
    let (code, text) = run(&shop, &["--url", &unswitched.url("/")]);
    assert!(code == 1 && text.contains("by itself"), "{text}");
    let (code, text) = run(&copy, &["--url", &switched.url("/")]);
    assert!(code == 1 && text.contains("is another shop"), "{text}");
    php.stop();
    let (code, found) = status(&shop);
    assert_eq!((code, &found["reaches_php"]), (1, &json!(false)));
}
