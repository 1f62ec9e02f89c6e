//! What the release stored opens, or is replaced. Nothing of it is served where it is wrong.

use std::fs;

use super::{files_in, old_shop, portico};
use crate::support::php::php_cgi;
use crate::support::shop::Shop;

const PACKAGE: &str = "pub/static/frontend/Acme/plain/en_US";
const SOURCES: &str = "app/design/frontend/Acme/plain/web";

#[test]
fn a_deploy_over_the_old_one_equals_one_from_nothing() {
    let shop = old_shop();
    // The old minifier turned the gradient over, and gave the width a unit.
    assert!(
        shop.read(&format!("{PACKAGE}/css/old.min.css"))
            .contains("100px")
    );
    shop.remove(&format!("{SOURCES}/removed.txt"));
    // Only the old record says that this theme's folder is ours to remove.
    shop.remove("app/design/frontend/Acme/retired");

    portico(&shop, "static deploy en_US --content-version 2");
    portico(&shop, "static deploy en_US --content-version 2 --out fresh");
    let content = |folder: &str| {
        let names = files_in(&shop.path(folder)).into_iter();
        Vec::from_iter(names.map(|name| (shop.read(&format!("{folder}/{name}")), name)))
    };
    assert_eq!(content("pub/static"), content("fresh"));
    assert_eq!(
        shop.read(&format!("{PACKAGE}/css/old.min.css")),
        "a{background:-webkit-linear-gradient(top,#fff,#000);width:100}"
    );
}

#[test]
fn the_old_caches_are_rebuilt_and_their_files_removed() {
    let shop = old_shop();
    shop.file(
        "pub/index.php",
        include_str!("../page_cache/storefront.php"),
    );
    shop.file(
        &format!("{SOURCES}/css/styles.less"),
        "b { margin: (1px + 2) }",
    );
    let old_pages = own_files(&shop, &["pages/", "locks/"]);
    assert_ne!(old_pages, [""; 0]);

    let stylesheet = shop.visit("/static/frontend/Acme/plain/de_DE/css/styles.min.css");
    assert_eq!(stylesheet.cgi("static").text(), "b{margin:3px}");
    let page = (shop.visit("/").header("X-Portico-Debug", "1")).var("PORTICO_PHP", php_cgi());
    let verdicts = [(); 3].map(|()| {
        page.cgi("index")
            .header("X-Portico-Cache")
            .unwrap()
            .to_owned()
    });
    assert_eq!(verdicts, ["miss", "miss; now proved", "hit"]);
    let left = own_files(&shop, &["pages/", "locks/"]);
    assert!(old_pages.iter().all(|old| !left.contains(old)), "{left:?}");
}

fn own_files(shop: &Shop, folders: &[&str]) -> Vec<String> {
    let mut names = files_in(&shop.path("var/portico/v1"));
    names.retain(|name| folders.iter().any(|folder| name.starts_with(folder)));
    names
}

#[test]
fn the_old_report_is_listed_shown_and_still_counted() {
    let shop = old_shop();
    let [id] = &files_in(&shop.path("var/report"))[..] else {
        panic!("the shop has one report");
    };
    let failing = shop.visit("/cart").var("PORTICO_PHP", "unix:/missing");
    assert_eq!(failing.cgi("index").status, 503);

    assert!(portico(&shop, "report").contains(&id[..8]));
    let shown = portico(&shop, &format!("report {}", &id[..4]));
    assert!(
        shown.contains("/run/php/down.sock") && shown.contains("/checkout"),
        "{shown}"
    );
    let counted = shop.read("var/portico/v1/reports/newer");
    assert!(
        counted.starts_with(id) && counted.lines().count() == 2,
        "{counted}"
    );
}

#[test]
fn the_settings_that_it_stored_count_while_env_php_is_unreadable() {
    let shop = old_shop();
    fs::write(shop.path("app/etc/env.php"), "<?php return [").unwrap();
    shop.file("var/.maintenance.flag", "")
        .file("var/.maintenance.ip", "192.0.2.7");
    // Only with the stored `trusted_proxies` does this header count.
    let status = |address| {
        let visit = shop.visit("/").header("X-Forwarded-For", address);
        visit.cgi("index").status
    };
    assert_eq!([status("192.0.2.7"), status("192.0.2.8")], [404, 503]);
}
