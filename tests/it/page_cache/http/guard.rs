//! Requests and purges that do not reach Portico.

use std::process::Command;

use super::shop::*;
use crate::doctor::Diagnosis;
use crate::support::nginx::Site;
use crate::support::process::{free_port, installed};

/// Magento's command line sends a purge to each of these URLs, which have spaces between them.
fn purge_by_magento(shop: &CachedShop, urls: &str, pattern: &str) {
    let mut php = Command::new(installed("php"));
    php.arg("-n")
        .arg(shop.path("pub/index.php"))
        .args([urls, pattern]);
    assert!(php.status().unwrap().success());
}

#[test]
fn with_the_daemon_down_a_page_has_its_menu_and_is_not_public_and_no_purge_is_lost() {
    let shop = CachedShop::new();
    let mut site = Site::start(shop.root(), Some(&shop.php), &[]);
    let page = site.get("/product-1").text();
    site.index.stop();

    let direct = site.get("/product-1");
    assert_eq!(direct.text(), page);
    assert_fit_for_a_browser(&direct);
    shop.page("/own", r#"$body = 'a<esi:include src="/b"/>c';"#);
    assert_eq!(site.get("/own").text(), "ac");

    shop.commit("product-1", 1);
    let purge = site.request("PURGE", "/index.php");
    assert_eq!(
        purge
            .header("X-Magento-Tags-Pattern", tag("cat_p_1"))
            .send()
            .status,
        200
    );
    site.index.restart();
    assert_shows(&site.get("/product-1"), "price 1");
}

#[test]
fn a_purge_that_the_web_server_swallows_or_never_gets_drops_every_page() {
    let shop = CachedShop::new();
    let site = Site::with_directives(shop.root(), None, &[], "location /away { return 301 /; }");
    shop.get("/product-1");
    purge_by_magento(&shop, &site.url("/index.php"), &tag("cat_p_2"));
    assert!(shop.is_hit("/product-1"));
    let closed = format!("http://127.0.0.1:{}/", free_port());
    let after_one_that_arrives = format!("{} {closed}", site.url("/index.php"));
    for url in [site.url("/away"), closed, after_one_that_arrives] {
        purge_by_magento(&shop, &url, &tag("cat_p_2"));
        shop.warm(&shop.visit("/product-1"));
    }
}

#[test]
fn the_guard_works_where_the_setting_comes_from_the_environment() {
    let shop = CachedShop::new();
    shop.env(&format!("'portico' => ['php' => '{}']", shop.php.address()));
    shop.visit("/").var("PORTICO_HTTP_CACHE", "on").cgi("index");
    assert_fit_for_a_browser(&shop.visit("/").fastcgi(&shop.php.socket()));
}

#[test]
fn a_guard_that_magento_does_not_load_is_reported_and_no_restart_is_trusted() {
    let mut shop = CachedShop::new();
    shop.warm(&shop.visit("/"));
    let stock = (
        "require __DIR__ . '/registration_globlist.php';",
        "'app/code/*/*/cli_commands.php',",
    );
    for (loader, patterns, warns) in [
        (stock.0, stock.1, false),
        (
            "require 'app/code/Portico/HttpCache/cli_commands.php';",
            "",
            false,
        ),
        ("require 'app/code/A/B/registration.php';", stock.1, true),
        (stock.0, "  // 'app/code/*/*/cli_commands.php',", true),
    ] {
        shop.file("app/etc/NonComposerComponentRegistration.php", loader)
            .file("app/etc/registration_globlist.php", patterns);
        let report = Diagnosis::of(&shop, &[]).json.to_string();
        assert_eq!(report.contains("does not load"), warns, "{loader}");
    }
    assert!(shop.is_hit("/"));
    shop.index.stop();
    shop.index.restart();
    assert!(!shop.is_hit("/"));
}
