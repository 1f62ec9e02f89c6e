//! `portico enable` on a site that has the three programs, as release 0.1.0 or today's sets them up.

use std::fs;

use super::nginx::stock;
use super::{Operator, Stage, shop};
use crate::support::apache::Apache;
use crate::support::http::Client;
use crate::support::php::PhpFpm;
use crate::support::programs::{self, Daemon};
use crate::support::release;

const INCLUDE: &str = "include portico.d/site/1/*.conf;";

/// The file that the release's `config nginx` makes for a server block.
fn released_copy() -> String {
    let read = |name| release::read(&format!("nginx/{name}.conf"));
    let inline =
        |text: String, name| text.replace(&format!("include portico/{name}.conf;"), &read(name));
    inline(inline(read("server"), "daemon"), "request") + &read("webp")
}

/// `rules` stand first in the server block. `copy` is what [`INCLUDE`] reads.
fn with_programs(rules: &str, copy: &str) -> (Stage, Daemon) {
    let site = stock("").replace("\tlisten", &format!("\t{rules}\n\tlisten"));
    let stage = Stage::with_files(&[
        ("site", &format!("include portico/upstreams.conf;\n{site}")),
        ("portico.d/site/1/server.conf", copy),
    ]);
    let mut command = programs::command("index");
    command.env("PORTICO_PHP", stage.php.address());
    let index = Daemon::on_socket(command, stage.folder.join("index.sock"));
    (stage, index)
}

/// `fastcgi` for one of the three programs, and `daemon` for `portico daemon`.
fn way(client: &Client) -> Option<String> {
    let call = client.request("GET", "/portico-probe");
    let reply = call.header("X-Portico-Probe", "1").send();
    reply.header("X-Portico").map(String::from)
}

#[test]
fn the_daemon_takes_over_from_an_included_or_pasted_config_until_disable() {
    let copy = released_copy();
    for (rules, has_webp) in [
        (INCLUDE, true),
        (&copy, true),
        ("include portico/server.conf;", false),
    ] {
        let (stage, _index) = with_programs(rules, &copy);
        let before = stage.files();
        stage
            .shop
            .file("pub/media/catalog/product/cache/a.jpg", "a");
        assert_eq!(way(&stage).unwrap(), "fastcgi");

        assert!(stage.succeed("enable", &[]).contains("three programs"));
        assert_eq!(way(&stage).unwrap(), "daemon");
        let image = stage.get("/media/catalog/product/cache/a.jpg");
        assert_eq!(image.header("Vary").is_some(), has_webp);
        assert!(stage.succeed("enable", &[]).contains("up to date"));
        assert!(!stage.succeed("doctor", &[]).contains("not in use"));

        stage.succeed("disable", &[]);
        assert_eq!(stage.files(), before);
        assert_eq!(way(&stage).unwrap(), "fastcgi");
    }
}

#[test]
fn a_rule_that_only_the_programs_config_has_is_not_dropped() {
    for rule in ["deny 192.0.2.1;", "fastcgi_param MAGE_RUN_CODE de;"] {
        let location = "location = /index.php {";
        let copy = released_copy().replace(location, &format!("{location} {rule}"));
        let (stage, _index) = with_programs(INCLUDE, &copy);
        stage.fail("enable", &[], "add that to the site's PHP location");
        stage.edit("site", "try_files $uri =404;", rule);
        stage.succeed("enable", &[]);
    }
}

#[test]
fn the_daemon_takes_over_in_apache_too() {
    let today = include_str!("../../../deploy/apache/proxy-fcgi.conf");
    for rules in [&release::read("deploy/apache/proxy-fcgi.conf"), today] {
        let (shop, php, operator) = (shop(), PhpFpm::start(), Operator::new());
        let folder = crate::support::process::open_folder();
        let (here, file) = (
            folder.path().to_str().unwrap(),
            folder.path().join("portico.conf"),
        );
        fs::write(&file, rules.replace("/run/portico", here)).unwrap();
        let mut command = programs::command("index");
        command.env("PORTICO_PHP", php.address());
        let index = Daemon::on_socket(command, folder.path().join("index.sock"));
        Apache::share(&index.socket);
        Apache::add_shop_rules(shop.root());
        let include = format!("IncludeOptional {}", file.display());
        let apache = Apache::start(shop.root(), &php, &["setenvif"], &include);

        for (command, expected) in [("enable", "daemon"), ("disable", "fastcgi")] {
            operator.succeed(command, shop.root(), &[]);
            assert_eq!(way(&apache).unwrap(), expected);
        }
    }
}
