//! Purges, who may send them, and their race with a commit.

use std::thread::scope;

use super::shop::*;
use crate::support::process::wait_until;

const PRODUCTS: [&str; 3] = ["/product-1", "/product-12", "/product-2"];

#[test]
fn a_purge_ends_the_pages_that_its_pattern_names_and_no_others() {
    let shop = CachedShop::new();
    let hits = || PRODUCTS.map(|uri| shop.is_hit(uri));
    hits();
    let many = Vec::from_iter((100..400).chain([2]).map(|id| tag(&format!("cat_p_{id}"))));
    for (pattern, expected) in [
        (tag("cat_p_1"), [false, true, true]),
        (tag("cat_p_"), [true; 3]),
        (many.join("|"), [true, true, false]),
        (tag("cat_p"), [false; 3]),
        ("cat_p_1".into(), [false, false, true]),
        (r"(?<!t)_p_|_\d\d$".into(), [true, false, true]),
        (".*".into(), [false; 3]),
        ("(unreadable".into(), [false; 3]),
        (tag("gql_store_config_1"), [false; 3]),
    ] {
        shop.purge(&pattern);
        assert_eq!(hits(), expected, "{pattern}");
    }
}

#[test]
fn a_url_can_be_purged_for_all_its_audiences() {
    let shop = CachedShop::with("");
    let customer = shop
        .visit("/a?x=1&y=2")
        .header("Cookie", shop.log_in("a", "group=2", ""));
    let visits = [shop.visit("/a?x=1&y=2"), customer, shop.visit("/a")];
    let verdicts = || visits.each_ref().map(|visit| shop.verdict(visit));
    verdicts();
    for (url, expected) in [
        ("https://shop.test/a?y=2&x=1", ["miss", "miss", "hit"]),
        ("http://other.test/a", ["hit"; 3]),
        ("/a", ["hit", "hit", "miss"]),
    ] {
        shop.send(&shop.purge_request("").header("X-Portico-Purge-Url", url));
        assert_eq!(verdicts(), expected, "{url}");
    }
    assert_eq!(shop.send(&shop.purge_request("")).status, 400);
}

#[test]
fn a_page_without_tags_survives_no_purge() {
    let shop = CachedShop::new();
    shop.page("/bare", "header_remove('X-Magento-Tags');");
    for pattern in [".*".into(), tag("cms_p_1"), tag("cms_p_2")] {
        shop.warm(&shop.visit("/bare"));
        shop.purge(&pattern);
    }
}

#[test]
fn only_this_server_and_the_listed_nodes_may_purge_and_never_through_a_proxy() {
    let shop = CachedShop::with(&format!(
        "{NO_PAUSE}, 'http_cache_purge_from' => ['10.1.0.0/16']"
    ));
    let from = |address| {
        let request = shop.purge_request(".*").var("SERVER_ADDR", "192.0.2.7");
        request.var("REMOTE_ADDR", address)
    };
    shop.get("/");
    for refused in [
        from("192.0.2.8"),
        from("10.2.0.1"),
        from(""),
        from("192.0.2.8").header("X-Forwarded-For", "127.0.0.1"),
        from("127.0.0.1").header("X-Forwarded-For", "192.0.2.8"),
        from("10.1.0.1").header("Forwarded", "for=192.0.2.8"),
        from("127.0.0.1").header("X-Real-IP", "192.0.2.8"),
    ] {
        assert_eq!(shop.send(&refused).status, 405);
        assert_eq!(refused.fastcgi(&shop.php.socket()).status, 405);
        assert!(shop.is_hit("/"));
    }
    for address in [
        "127.0.0.1",
        "::1",
        "::ffff:127.0.0.1",
        "192.0.2.7",
        "10.1.2.3",
    ] {
        assert_eq!(from(address).cgi("index").status, 200);
        assert!(!shop.is_hit("/"), "{address}");
        assert_eq!(from(address).fastcgi(&shop.php.socket()).status, 200);
        assert!(!shop.is_hit("/"), "{address}");
    }
}

#[test]
fn a_page_that_is_rendered_between_a_purge_and_its_commit_does_not_last() {
    let shop = CachedShop::with("'http_cache_purge_pause' => 10");
    shop.warm(&shop.visit("/product-1"));
    shop.purge(&tag("cat_p_1"));
    assert_shows(&shop.get("/product-1"), "price 0");
    shop.commit("product-1", 1);
    assert_shows(&shop.get("/product-1"), "price 1");
    shop.warm(&shop.visit("/product-2"));
}

#[test]
fn pages_are_kept_again_after_the_pause() {
    let shop = CachedShop::with("'http_cache_purge_pause' => 0.2");
    shop.purge(".*");
    wait_until("it is a hit", || shop.is_hit("/"));
}

#[test]
fn a_page_that_is_purged_while_it_is_rendered_does_not_last() {
    let shop = CachedShop::new();
    shop.get("/");
    shop.file("var/hold", "");
    scope(|scope| {
        scope.spawn(|| shop.visit("/product-1").fastcgi(&shop.index.socket));
        wait_until("the render has read", || shop.renders("/product-1") == 1);
        shop.commit("product-1", 1);
        shop.purge(&tag("cat_p_1"));
        shop.remove("var/hold");
    });
    assert_shows(&shop.warm(&shop.visit("/product-1")), "price 1");
}

#[test]
fn after_a_soft_purge_the_old_page_is_served_until_the_new_one_is_there() {
    let shop = CachedShop::with(&format!("{NO_PAUSE}, 'http_cache_soft_purge' => true"));
    shop.get("/product-1");
    shop.commit("product-1", 1);
    shop.purge(&tag("cat_p_1"));
    let reply = shop.get("/product-1");
    assert_eq!(verdict(&reply), "hit; stale");
    assert_shows(&reply, "price 0");
    wait_until("it is refreshed", || shop.is_hit("/product-1"));
    assert_shows(&shop.get("/product-1"), "price 1");
    shop.purge(".*");
    assert_eq!(verdict(&shop.get("/product-1")), "miss");
}

#[test]
fn a_daemon_renders_its_most_visited_pages_again_after_a_purge() {
    let shop = CachedShop::with(&format!("{NO_PAUSE}, 'http_cache_refresh' => 1"));
    for uri in [["/product-1"; 4], ["/product-2", "/product-2", "/", "/"]].concat() {
        shop.send(&shop.visit(uri).header("Cookie", "PHPSESSID=mine"));
    }
    shop.page(
        "/product-1",
        "$body .= isset($_COOKIE['PHPSESSID']) ? 'as a visitor' : 'by itself';",
    );
    shop.purge(&tag("cat_p"));
    wait_until("it is rendered", || shop.renders("/product-1") == 2);
    assert_shows(&shop.get("/product-1"), "by itself");
    assert_eq!(shop.renders("/product-2"), 1);
}
