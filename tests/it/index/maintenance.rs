//! Who passes during maintenance.

use super::{ENTRY_POINT, shop_with_php};
use crate::support::programs::Daemon;
use crate::support::shop::Shop;

#[test]
fn the_flag_alone_is_enough_and_shows_on_the_next_request() {
    let shop = Shop::new("");
    let daemon = Daemon::start(ENTRY_POINT, &[]);
    let status = || daemon.send(&shop.visit("/hello")).status;
    assert_eq!(status(), 200);
    shop.file("var/.maintenance.flag", "");
    assert_eq!(status(), 503);
    shop.file("app/etc/env.php", "<?php return ['ins")
        .file("vendor/composer/autoload_files.php", "<?ph");
    assert_eq!(status(), 503);
    shop.env("")
        .remove("vendor")
        .remove("var/.maintenance.flag");
    assert_eq!(status(), 200);
}

#[test]
fn a_server_variable_changes_what_is_required() {
    let shop = Shop::new("");
    let statuses = || {
        ["0", "1", "null"].map(|value| {
            shop.visit("/hello")
                .var("MAGE_REQUIRE_MAINTENANCE", value)
                .cgi(ENTRY_POINT)
                .status
        })
    };
    assert_eq!(statuses(), [200, 503, 200]);
    shop.file("var/.maintenance.flag", "");
    assert_eq!(statuses(), [503, 200, 200]);
}

#[test]
fn the_allow_list_is_read_as_editors_save_it() {
    let shop = Shop::new("");
    shop.file("var/.maintenance.flag", "");
    let list = "\u{feff}192.0.2.1, 198.51.100.0/24\r\n2001:db8::/32\r\noffice\r\n";
    let utf16 = Vec::from_iter(list.encode_utf16().flat_map(u16::to_le_bytes));
    for saved in [list.as_bytes(), &utf16] {
        shop.file("var/.maintenance.ip", saved);
        let status = |address| {
            shop.visit("/hello")
                .var("REMOTE_ADDR", address)
                .cgi(ENTRY_POINT)
                .status
        };
        assert_eq!(
            ["192.0.2.1", "198.51.100.9", "2001:db8::1"].map(status),
            [200; 3]
        );
        assert_eq!(["192.0.2.11", "::1", "", "office"].map(status), [503; 4]);
    }
    assert_eq!(
        shop.read("var/log/portico.log")
            .matches("\"office\" is no IP")
            .count(),
        1
    );
}

#[test]
fn a_forwarded_address_is_believed_only_from_a_named_proxy() {
    let shop = Shop::new("'portico' => ['trusted_proxies' => ['10.0.0.0/8']]");
    shop.file("var/.maintenance.flag", "")
        .file("var/.maintenance.ip", "192.0.2.1");
    for (peer, forwarded, status) in [
        ("10.0.0.1", "192.0.2.1", 200),
        ("10.0.0.1", "203.0.113.5, 192.0.2.1:4711, 10.0.0.2", 200),
        ("10.0.0.1", "192.0.2.1, 203.0.113.5", 503),
        ("10.0.0.1", "192.0.2.1, unknown", 503),
        ("203.0.113.5", "192.0.2.1", 503),
        ("192.0.2.1", "203.0.113.5", 200),
    ] {
        let visit = shop
            .visit("/hello")
            .var("REMOTE_ADDR", peer)
            .header("X-Forwarded-For", forwarded);
        assert_eq!(
            visit.cgi(ENTRY_POINT).status,
            status,
            "{peer} for {forwarded}"
        );
    }
}

#[test]
fn php_is_told_to_admit_a_visitor_only_where_its_own_rule_would_not() {
    let shop = shop_with_php(
        "echo $_SERVER['REMOTE_ADDR'], ' ', $_SERVER['MAGE_REQUIRE_MAINTENANCE'] ?? '-';",
    );
    shop.file("var/.maintenance.flag", "")
        .file("var/.maintenance.ip", "192.0.2.1,198.51.100.0/24");
    let seen = |client| {
        let visit = shop.visit("/").var("PORTICO_TRUSTED_PROXIES", "127.0.0.1");
        visit.header("X-Forwarded-For", client).cgi("index").text()
    };
    assert_eq!(seen("192.0.2.1"), "192.0.2.1 -");
    assert_eq!(seen("198.51.100.7"), "198.51.100.7 1");
    shop.remove("var/.maintenance.flag");
    assert_eq!(seen("198.51.100.7"), "127.0.0.1 -");
}
