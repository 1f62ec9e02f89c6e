//! `portico cache enable` where no purge can come in by the site itself.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;

use super::super::caddy::Caddy;
use super::super::{Operator, shop};
use super::stage::{PHP_INI, install};
use crate::support::apache::Apache;
use crate::support::http::Client;
use crate::support::php::PhpFpm;
use crate::support::process::tls_keys;

fn php() -> PhpFpm {
    let mut php = PhpFpm::start();
    php.restart_with_ini(PHP_INI);
    php
}

/// The port that `cache enable` has named in what it `printed`.
fn purge_port(printed: &str) -> Client {
    let (_, rest) = printed.split_once("purges to 127.0.0.1:").expect(printed);
    let digits = rest.split(|c: char| !c.is_ascii_digit()).next().unwrap();
    Client {
        port: digits.parse().unwrap(),
    }
}

fn purge(client: &Client) -> u16 {
    let call = client
        .request("PURGE", "/")
        .header("X-Magento-Tags-Pattern", ".*");
    call.send().status
}

#[test]
fn behind_caddy_a_pasted_site_takes_purges_and_the_shops_own_takes_none() {
    let (shop, php, operator) = (shop(), php(), Operator::new());
    let mut caddy = Caddy::switched(&shop, &php, &operator);
    let _database = install(&shop, &caddy.url("/"), "");

    let printed = operator.fail("cache enable", shop.root(), &[], "Paste this site");
    caddy.add_site(
        printed
            .split("\n\n")
            .find(|it| it.starts_with('#'))
            .unwrap(),
    );
    let port = purge_port(&operator.succeed("cache enable", shop.root(), &[]));
    assert_eq!((purge(&port), port.get("/").status), (200, 405));
    // So would a visitor look who comes through another proxy on this machine.
    assert_eq!(purge(&caddy), 405);

    operator.succeed("cache disable", shop.root(), &[]);
    let again = purge_port(&operator.succeed("cache enable", shop.root(), &[]));
    assert_eq!(again.port, port.port);
}

#[test]
fn an_apache_with_https_alone_gets_a_port_that_takes_only_purges() {
    let (shop, php, operator, keys) = (shop(), php(), Operator::new(), tls_keys());
    let keys = keys.path().display();
    let tls =
        format!("SSLEngine on\nSSLCertificateFile {keys}/cert\nSSLCertificateKeyFile {keys}/key");
    Apache::add_shop_rules(shop.root());
    let apache = Apache::start(shop.root(), &php, &["ssl"], &tls);
    let database = install(&shop, &apache.url("/"), "");
    // The shop belongs to Apache's user.
    let socket = database.socket();
    fs::set_permissions(socket.parent().unwrap(), Permissions::from_mode(0o755)).unwrap();
    Apache::share(shop.root());

    let owner = shop.root().metadata().unwrap().uid().to_string();
    operator.succeed("enable", shop.root(), &["--user", &owner]);
    let port = purge_port(&operator.succeed("cache enable", shop.root(), &[]));
    assert_eq!((purge(&port), port.get("/").status), (200, 403));
    assert_eq!(port.request("PURGE", "/other.php").send().status, 403);

    // An earlier `cache enable` wrote a rule that Apache cannot follow.
    let records = format!("{}/state/*.json", operator.state.path().display());
    let mut files = glob::glob(&records).unwrap().flatten();
    let has_rule = |file: &PathBuf, rule| fs::read_to_string(file).unwrap().contains(rule);
    let record = files.find(|it| has_rule(it, "ProxyPass ")).unwrap();
    let earlier = fs::read_to_string(&record)
        .unwrap()
        .replace("ProxyPass ", "ProxyPassMatch ");
    fs::write(&record, earlier).unwrap();
    operator.succeed("enable", shop.root(), &[]);
    assert!(!has_rule(&record, "ProxyPassMatch"));
    assert_eq!(purge(&port), 200);
}
