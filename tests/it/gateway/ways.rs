//! The shipped configs with real web servers: each way must pass the same checks.

use std::path::Path;
use std::process::Command;

use md5::{Digest, Md5};
use serde_json::Value;

use super::PhpShop;
use super::config::succeed;
use crate::support::apache::Apache;
use crate::support::http::Client;
use crate::support::nginx::Site;
use crate::support::php::PhpFpm;
use crate::support::process::open_folder;
use crate::support::programs::{self, Daemon};

pub(super) const STYLESHEET: &str = "/static/version1/frontend/Acme/plain/en_US/a.css";
const RESIZED: &str = "pub/media/catalog/product/cache/0f/a/b";

/// What PHP sees, and what the visitor gets, is as it would be without Portico.
pub(super) fn check_relay(client: &Client) {
    assert_eq!(client.get("/").text(), "PHP ran /index.php");
    for uri in ["/a%20b/server?q=1+2&r", "/index.php/a/server?q=1+2&r"] {
        let reply = client
            .request("GET", uri)
            .header("Authorization", "Bearer t")
            .send();
        let server: Value =
            serde_json::from_slice(&reply.body).unwrap_or_else(|_| panic!("{reply:?}"));
        assert_eq!(server["REQUEST_URI"], uri);
        assert_eq!(server["QUERY_STRING"], "q=1+2&r");
        assert_eq!(server["SCRIPT_NAME"], "/index.php");
        assert_eq!(server["HTTP_AUTHORIZATION"], "Bearer t");
    }

    let reply = client.get("/headers");
    assert_eq!(reply.status, 418);
    assert_eq!(reply.all("Set-Cookie"), [b"a=1", b"b=2"]);
    assert_eq!(reply.all("X-Latin"), [b"caf\xe9"]);
    let reply = client.request("HEAD", "/redirect").send();
    assert_eq!(
        (reply.status, reply.header("Location")),
        (301, Some("https://shop.test/moved"))
    );

    let file: Vec<u8> = (0..1_500_000_u32).map(|n| (n % 251) as u8).collect();
    let part = |name| format!("--edge\r\nContent-Disposition: form-data; name={name}\r\n\r\n");
    let start = part("title") + "tea\r\n" + &part("file; filename=a.bin");
    let form = [start.as_bytes(), &file, b"\r\n--edge--\r\n"].concat();
    let call = client
        .request("POST", "/upload")
        .header("Content-Type", "multipart/form-data; boundary=edge");
    assert_eq!(
        call.body(form).send().text(),
        format!("tea {}", hex::encode(Md5::digest(&file)))
    );
    assert_eq!(client.get("/download?mib=3").body.len(), 3 << 20);
}

fn send_latin_1(client: &Client) -> (u16, String) {
    let call = client.request("GET", "/headers").header("X-Latin", b"\xe9");
    let reply = call.header("Cookie", "last=kept").send();
    (reply.status, reply.text())
}

/// Each of the three programs gets its requests.
pub(super) fn check_routing(client: &Client, shop: &PhpShop) {
    shop.start_maintenance();
    assert_eq!(client.get("/").status, 503);
    for unread in [3, 500_000] {
        let call = client.request("POST", "/cart").body(vec![b'a'; unread]);
        assert_eq!(call.send().status, 503);
    }
    assert_eq!(client.get(STYLESHEET).status, 404);
    let media = client.get("/media/catalog/a.jpg");
    assert_eq!((media.status, media.text()), (404, String::new()));
}

pub(super) fn check_all(client: &Client, shop: &PhpShop) {
    check_relay(client);
    assert_eq!(send_latin_1(client), (418, "e9 kept".into()));
    check_routing(client, shop);
}

pub(super) fn check_php_alone(client: &Client) {
    assert_eq!(client.get("/").text(), "PHP ran /index.php");
    assert_eq!(client.get(STYLESHEET).text(), "PHP ran /static.php");
    assert_eq!(
        client.get("/media/catalog/a.jpg").text(),
        "PHP ran /get.php"
    );
}

pub(super) fn check_webp(client: &Client, shop: &PhpShop) {
    shop.file(&format!("{RESIZED}/both.jpg"), "jpeg");
    shop.file(&format!("{RESIZED}/both.jpg.webp"), "webp");
    shop.file(&format!("{RESIZED}/alone.jpg"), "jpeg");
    shop.file(&format!("{RESIZED}/gone.jpg.webp"), "webp");
    let get = |name, accept| {
        let path = format!("{}/{name}", RESIZED.trim_start_matches("pub"));
        client.request("GET", path).header("Accept", accept).send()
    };
    for (name, accept, format) in [
        ("both.jpg", "image/avif,image/webp,*/*", "webp"),
        ("both.jpg", "*/*", "jpeg"),
        ("alone.jpg", "image/webp", "jpeg"),
    ] {
        let reply = get(name, accept);
        assert_eq!(reply.text(), format);
        assert_eq!(
            reply.header("Content-Type").unwrap(),
            format!("image/{format}")
        );
        assert_eq!(reply.header("Vary"), Some("Accept"));
    }
    let missing = get("gone.jpg", "image/webp");
    assert_eq!(missing.text(), "PHP ran /get.php");
    assert_eq!(missing.header("Expires"), None);
}

pub(super) fn apache_shop() -> (PhpShop, PhpFpm) {
    let shop = PhpShop::new();
    Apache::add_shop_rules(shop.root());
    (shop, PhpFpm::start())
}

/// What `portico config` prints, when the programs are in `folder`.
pub(super) fn config(folder: &Path, shop: &PhpShop, arguments: &[&str]) -> String {
    let mut command = Command::new(folder.join("portico"));
    succeed(
        command
            .arg("config")
            .args(arguments)
            .current_dir(shop.root()),
    )
}

#[test]
fn nginx_runs_a_shop_through_the_daemons() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let site = Site::start(shop.root(), Some(&php), &[]);
    assert_eq!(
        site.request("PUT", "/count")
            .chunked(&[7; 70_000])
            .send()
            .text(),
        "70000"
    );
    check_all(&site, &shop);
}

#[test]
fn nginx_falls_back_to_php_while_the_daemons_are_down() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    shop.file("pub/errors/404.php", include_str!("script.php"));
    let mut site = Site::start(shop.root(), Some(&php), &[]);
    check_routing(&site, &shop);
    site.index.process.kill();
    site.static_files.stop();
    site.media.stop();
    check_php_alone(&site);
    check_relay(&site);
    assert_eq!(site.get("/denied.php").text(), "PHP ran /errors/404.php");
    site.index.restart();
    assert_eq!(site.get("/").status, 503);
}

#[test]
fn nginx_offers_a_webp_twin_only_beside_its_original() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let mut site =
        Site::with_directives(shop.root(), Some(&php), &[], "include portico/webp.conf;");
    site.media.stop();
    check_webp(&site, &shop);
}

#[test]
fn apache_runs_a_shop_through_the_daemons_and_without_them() {
    let ((shop, php), sockets) = (apache_shop(), open_folder());
    let daemons = ["index", "static", "media"].map(|name| {
        let mut command = programs::command(name);
        command.env("PORTICO_PHP", php.address());
        Daemon::on_socket(command, sockets.path().join(format!("{name}.sock")))
    });
    Apache::share(sockets.path());
    let arguments = ["apache", "--sockets", sockets.path().to_str().unwrap()];
    let apache = Apache::start(
        shop.root(),
        &php,
        &[],
        &config(&programs::path(""), &shop, &arguments),
    );
    check_all(&apache, &shop);
    for mut daemon in daemons {
        daemon.stop();
    }
    check_php_alone(&apache);
}

#[test]
fn a_path_after_the_script_works_where_apache_rewrites_into_pub() {
    let ((shop, php), sockets) = (apache_shop(), open_folder());
    shop.file(
        ".htaccess",
        "RewriteEngine On\nRewriteRule ^(?!pub/)(.*) pub/$1 [L]\n",
    );
    let mut command = programs::command("index");
    command.env("PORTICO_PHP", php.address());
    let _daemon = Daemon::on_socket(command, sockets.path().join("index.sock"));
    Apache::share(sockets.path());
    let root = shop.root().display();
    let directives = include_str!("../../../deploy/apache/proxy-fcgi.conf")
        .replace("/run/portico", sockets.path().to_str().unwrap())
        + &format!("DocumentRoot {root}\n<Directory {root}>\nAllowOverride All\n</Directory>");
    let apache = Apache::start(shop.root(), &php, &[], &directives);
    for path in ["/index.php/rest/V1/x", "/index.php/admin/", "/a"] {
        assert_eq!(apache.get(path).text(), "PHP ran /pub/index.php", "{path}");
    }
}

#[test]
fn without_the_setting_php_a_real_shop_falls_back_and_is_unhealthy() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    shop.file("app/bootstrap.php", "<?php");
    let site = Site::start(shop.root(), Some(&php), &[("PORTICO_PHP", "")]);
    assert_eq!(site.get("/a").text(), "PHP ran /index.php");
    assert_eq!(site.get("/health_check.php").status, 500);
    assert!(
        shop.read("var/log/portico.log")
            .contains("the setting `php` is missing")
    );
    assert_eq!(shop.visit("/a").cgi("index").status, 503);
}

#[test]
fn apache_runs_a_shop_through_mod_fcgid() {
    let ((shop, php), programs) = (apache_shop(), Apache::reachable_programs());
    let directives = config(
        programs.path(),
        &shop,
        &["apache", "--fcgid", "--php", &php.address()],
    );
    let apache = Apache::start(shop.root(), &php, &["fcgid"], &directives);
    check_relay(&apache);
    let (status, text) = send_latin_1(&apache);
    assert!(
        status == 400 && text.contains("not UTF-8"),
        "{status} {text}"
    );
    check_routing(&apache, &shop);
}

#[test]
fn apache_offers_a_webp_twin_only_beside_its_original() {
    let (shop, php) = apache_shop();
    let rules = shop.read("pub/media/.htaccess");
    shop.file(
        "pub/media/.htaccess",
        rules + include_str!("../../../deploy/apache/webp.htaccess"),
    );
    check_webp(&Apache::start(shop.root(), &php, &[], ""), &shop);
}

#[test]
fn the_development_server_runs_a_shop_and_keeps_its_secrets() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let secrets = [
        "cron.php",
        ".user.ini",
        "errors/local.xml",
        "media/Customer/a.jpg",
        "static/a.PHTML",
    ];
    for name in secrets {
        shop.file(&format!("pub/{name}"), "secret");
    }
    shop.file("pub/static/a b.css", "published");
    let mut command = programs::command("portico");
    command
        .arg("serve")
        .current_dir(shop.root())
        .env("PORTICO_PHP", php.address());
    let (_server, client) = programs::serve(&mut command);
    for name in secrets
        .into_iter()
        .chain(["media/%2e%2e/../app/etc/env.php", "media//./Customer/a.jpg"])
    {
        let reply = client.get(&format!("/{name}"));
        assert!(
            matches!(reply.status, 400 | 404) && !reply.text().contains("secret"),
            "{name}: {reply:?}"
        );
    }
    assert_eq!(
        client.get("/static/version12/a%20b.css?v=1").text(),
        "published"
    );
    assert_eq!(
        client
            .request("PUT", "/count")
            .chunked(&[7; 70_000])
            .send()
            .text(),
        "70000"
    );
    let huge = client
        .request("GET", "/")
        .header("Cookie", vec![b'a'; 1 << 20])
        .send();
    assert!(
        huge.status == 431 && huge.text().contains("1 MiB"),
        "{huge:?}"
    );
    check_all(&client, &shop);
}
