//! Our error pages, and a shop's own.

use super::{failing_shop, report_id_in, shop_with_php};
use crate::support::programs::Daemon;
use crate::support::shop::Shop;

#[test]
fn the_pages_are_self_contained_never_cached_and_there_during_maintenance() {
    let shop = Shop::new("'x-frame-options' => 'DENY'");
    shop.file("var/.maintenance.flag", "");
    for (uri, status) in [
        ("/errors/404.php", 404),
        ("/errors/503.php", 503),
        ("/", 503),
    ] {
        let reply = shop.visit(uri).cgi("index");
        assert_eq!(reply.status, status);
        assert!(reply.header("Cache-Control").unwrap().contains("no-store"));
        assert_eq!(reply.header("Retry-After").is_some(), status == 503);
        assert_eq!(reply.header("X-Frame-Options"), Some("DENY"));
        assert_eq!(reply.header("X-Content-Type-Options"), Some("nosniff"));
        assert!(
            ["src=", "url(", "stylesheet"]
                .iter()
                .all(|load| !reply.text().contains(load))
        );

        let head = shop.visit(uri).method("HEAD").cgi("index");
        assert_eq!(
            head.header("Content-Length"),
            Some(&*reply.body.len().to_string())
        );
        assert!(head.body.is_empty());
    }
}

#[test]
fn a_plain_html_file_replaces_a_page_from_the_next_request_on() {
    let shop = failing_shop("");
    let daemon = Daemon::start("index", &[]);
    let id = report_id_in(&daemon.send(&shop.visit("/")).text());
    shop.file("pub/errors/report.html", "\u{feff}Sorry: {{report_id}}")
        .file("pub/errors/503.html", "Back soon");
    assert_eq!(daemon.send(&shop.visit("/")).text(), format!("Sorry: {id}"));
    shop.file("var/.maintenance.flag", "");
    let reply = daemon.send(&shop.visit("/"));
    assert_eq!((reply.status, &*reply.text()), (503, "Back soon"));
}

#[test]
fn a_php_skin_is_kept_for_as_long_as_php_can_render_it() {
    let shop = shop_with_php("echo 'the shop';");
    shop.file("var/.maintenance.flag", "")
        .file("pub/errors/local.xml", "<config><skin>acme</skin></config>")
        .file("pub/errors/acme/503.phtml", "")
        .file(
            "pub/errors/503.php",
            "<?php http_response_code(503); echo 'Acme ', $_SERVER['REQUEST_METHOD'];",
        );
    let order = shop.visit("/checkout").post("text/plain", "order");
    let reply = order.cgi("index");
    assert_eq!((reply.status, &*reply.text()), (503, "Acme GET"));
    assert_eq!(reply.header("Retry-After"), Some("60"));

    shop.file("pub/errors/503.php", "<?php require 'vendor/autoload.php';");
    assert!(order.cgi("index").text().contains("Service Unavailable"));
}

#[test]
fn an_edited_stock_skin_counts_as_the_shops_own() {
    let shop = shop_with_php("");
    shop.file(
        "pub/errors/503.php",
        "<?php http_response_code(503); echo 'from PHP';",
    )
    .file(
        "vendor/magento/magento2-base/pub/errors/default/page.phtml",
        "stock",
    )
    .file("pub/errors/default/page.phtml", "stock");
    let page = || shop.visit("/errors/503.php").cgi("index").text();
    assert!(page().contains("Service Unavailable"));
    shop.file("pub/errors/default/page.phtml", "edited");
    assert_eq!(page(), "from PHP");
}

#[test]
fn a_report_is_nested_as_configured_and_its_text_is_for_developers_only() {
    let shop = failing_shop("");
    let config = "<config><report><action>print</action><dir_nesting_level>2</dir_nesting_level></report></config>";
    shop.file("pub/errors/local.xml", config);
    let id = report_id_in(&shop.visit("/").cgi("index").text());
    assert!(
        shop.path(&format!("var/report/{}/{}/{id}", &id[..2], &id[2..4]))
            .is_file()
    );
    shop.visit("/")
        .var("MAGE_ERROR_REPORT_DIR_NESTING_LEVEL", "0")
        .cgi("index");
    assert!(shop.path(&format!("var/report/{id}")).is_file());

    let visit = shop.visit(&format!("/errors/report.php?id={id}"));
    let page = visit.cgi("index");
    assert!(page.status == 503 && page.text().contains(&id) && !page.text().contains("php.sock"));
    assert!(
        visit
            .var("MAGE_MODE", "developer")
            .cgi("index")
            .text()
            .contains("php.sock")
    );
    for unknown in ["../../app/etc/env.php", &"0".repeat(64), ""] {
        let reply = shop
            .visit(&format!("/errors/report.php?id={unknown}"))
            .cgi("index");
        assert_eq!((reply.status, reply.header("Location")), (302, Some("/")));
    }
}

#[test]
fn a_report_that_cannot_be_saved_is_in_the_log_and_the_visitor_still_gets_the_page() {
    let shop = failing_shop("");
    shop.file("var", "a file, so that nothing can be written below it");
    let reply = shop.visit("/").cgi("index");
    assert_eq!(reply.status, 503);
    assert!(reply.stderr.contains(&report_id_in(&reply.text())));
    assert!(
        reply.stderr.contains("only in this log: cannot write"),
        "{reply:?}"
    );
}
