//! Each row of the error table, in the order of their priority.

use super::{ENTRY_POINT, failing_shop, report_id_in};
use crate::support::shop::Shop;

#[test]
fn developer_mode_sends_an_uninstalled_shop_to_the_wizard_even_during_maintenance() {
    let shop = Shop::new("");
    shop.remove("app/etc/env.php")
        .file("var/.maintenance.flag", "");
    let reply = shop.visit("/").var("MAGE_MODE", "developer").cgi("index");
    assert_eq!(
        (reply.status, reply.header("Location")),
        (302, Some("/setup/"))
    );
}

#[test]
fn developer_mode_shows_any_other_error_with_its_causes() {
    let shop = failing_shop("'MAGE_MODE' => 'developer'");
    let reply = shop.visit("/").cgi("index");
    assert_eq!((reply.status, reply.exit_code), (500, 0));
    assert_eq!(
        reply.header("Content-Type"),
        Some("text/plain; charset=UTF-8")
    );
    assert!(
        reply.text().contains("/nonexistent/php.sock") && reply.text().contains("#1 "),
        "{reply:?}"
    );

    shop.file("var/.maintenance.flag", "");
    assert!(
        shop.visit("/")
            .cgi("index")
            .text()
            .starts_with("maintenance mode is on")
    );
}

#[test]
fn the_servers_mode_beats_the_shops_and_no_header_sets_it() {
    let shop = failing_shop("'MAGE_MODE' => 'developer'");
    let in_production = shop.visit("/").var("MAGE_MODE", "production");
    assert_eq!(
        in_production
            .header("Mage-Mode", "developer")
            .cgi("index")
            .status,
        503
    );
}

#[test]
fn maintenance_comes_before_installation() {
    let shop = Shop::new("");
    shop.remove("app/etc/env.php")
        .file("var/.maintenance.flag", "");
    let reply = shop.visit("/").cgi("index");
    assert_eq!(
        (reply.status, reply.header("Retry-After")),
        (503, Some("60"))
    );
    assert!(reply.text().contains("Service Unavailable"));
    assert!(!shop.path("var/report").exists());
}

#[test]
fn an_uninstalled_shop_redirects_to_the_wizard_wherever_that_is_and_never_in_a_loop() {
    let shop = Shop::new("");
    shop.file("app/etc/env.php", "<?php return [];");
    let location = |name, value| {
        shop.visit("/a")
            .var(name, value)
            .cgi("index")
            .header("Location")
            .map(String::from)
    };
    assert_eq!(
        location("MAGE_NOT_INSTALLED_URL_PATH", "").unwrap(),
        "/setup/"
    );
    assert_eq!(
        location("MAGE_NOT_INSTALLED_URL_PATH", "/wizard/").unwrap(),
        "/wizard/"
    );
    assert_eq!(
        location("MAGE_NOT_INSTALLED_URL", "https://shop.test/w").unwrap(),
        "https://shop.test/w"
    );
    assert_eq!(shop.visit("/setup/").cgi("index").status, 404);
}

#[test]
fn an_invalid_session_is_cleared_for_every_domain_it_may_have_and_sent_home() {
    let shop = Shop::new("");
    let visit = shop.visit("/visitor").header("Host", "www.shop.test:8080");
    let reply = visit.header("Cookie", "PHPSESSID=../etc").cgi(ENTRY_POINT);
    assert_eq!((reply.status, reply.header("Location")), (302, Some("/")));
    let cleared = |domain| {
        format!(
            "PHPSESSID=; Expires=Thu, 01 Jan 1970 00:00:01 GMT; Max-Age=0; Path=/{domain}; HttpOnly"
        )
        .into_bytes()
    };
    assert_eq!(
        reply.all("Set-Cookie"),
        ["", "; Domain=www.shop.test", "; Domain=shop.test"].map(cleared)
    );
}

#[test]
fn any_other_initialisation_error_is_logged_and_gets_the_404_page() {
    let shop = Shop::new("");
    for (name, value, cause) in [
        ("MAGE_MODE", "staging", "unknown MAGE_MODE"),
        ("MAGE_DIRS", "{", "MAGE_DIRS"),
        ("MAGE_ROOT", "/nonexistent", "/nonexistent"),
        ("MAGE_REQUIRE_IS_INSTALLED", "0", "already installed"),
    ] {
        let reply = shop.visit("/hello").var(name, value).cgi(ENTRY_POINT);
        assert_eq!(reply.status, 404);
        assert!(reply.text().contains("Page Not Found") && !reply.text().contains(cause));
        assert!(reply.stderr.contains(cause), "{reply:?}");
    }
}

#[test]
fn anything_else_gets_a_503_with_one_report_however_often_it_happens() {
    let shop = failing_shop("");
    let replies = ["/a?<b>", "/c"].map(|uri| shop.visit(uri).cgi("index"));
    let id = report_id_in(&replies[0].text());
    for reply in &replies {
        assert_eq!((reply.status, reply.exit_code), (503, 0));
        assert_eq!(report_id_in(&reply.text()), id);
        assert!(!reply.text().contains("php.sock") && !reply.text().contains(".rs"));
    }
    assert_eq!(shop.path("var/report").read_dir().unwrap().count(), 1);
    let report: serde_json::Value =
        serde_json::from_str(&shop.read(&format!("var/report/{id}"))).unwrap();
    assert!(report["0"].as_str().unwrap().contains("php.sock"));
    assert!(report["1"].as_str().unwrap().starts_with("#0 "));
    assert_eq!(
        [&report["url"], &report["script_name"], &report["report_id"]],
        ["/a?<b>", "/index.php", &id]
    );
    assert!(shop.read("var/log/portico.log").contains(&id));
}

#[test]
fn an_error_that_no_application_handles_is_a_plain_500_and_exit_code_1() {
    let shop = Shop::new("");
    let visit = shop.visit("/");
    assert_eq!(
        visit.cgi("examples/application").header("Location"),
        Some("/")
    );

    shop.remove("app/etc/env.php")
        .file("var/.maintenance.flag", "");
    let reply = visit.cgi("examples/application");
    assert_eq!((reply.status, reply.exit_code), (500, 1));
    assert!(!reply.text().contains("progress.txt"));
    assert!(shop.read("var/log/portico.log").contains("progress.txt"));
    let shown = visit
        .clone()
        .var("MAGE_MODE", "developer")
        .cgi("examples/application");
    assert!(
        shown.text().contains("progress.txt: No such file"),
        "{shown:?}"
    );

    shop.file("var/progress.txt", "Step 2 of 5");
    assert_eq!(visit.cgi("examples/application").text(), "Step 2 of 5");
}
