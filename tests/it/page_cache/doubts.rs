//! On any doubt, PHP answers.

use super::storefront::Storefront;
use crate::support::programs::Visit;

#[track_caller]
fn assert_left_to_php(shop: &Storefront, visit: &Visit, reason: &str) {
    let before = shop.php_requests().len();
    let verdicts = shop.verdicts(visit, 4);
    assert_eq!(shop.php_requests().len(), before + 4, "{verdicts:?}");
    assert!(verdicts[3].contains(reason), "{verdicts:?}");
}

#[test]
fn private_pages_and_other_areas_are_never_served_even_if_php_caches_them() {
    let shop = Storefront::on_files("'backend' => ['frontName' => 'office']");
    for uri in ["/checkout/cart/", "/customer/account/", "/de/checkout/"] {
        assert_left_to_php(&shop, &shop.visit(uri), "a cart, checkout or customer page");
    }
    for uri in [
        "/office/sales",
        "/rest/V1/products",
        "/graphql?query=a",
        "/soap/default",
    ] {
        assert_left_to_php(&shop, &shop.visit(uri), "not a storefront page");
    }
}

#[test]
fn a_doubtful_request_for_a_proved_page_goes_to_php() {
    let shop = Storefront::on_files("");
    let visit = || shop.visit("/");
    shop.warm(&visit());
    assert_left_to_php(
        &shop,
        &visit().header("Authorization", "Bearer a"),
        "Authorization",
    );
    assert_left_to_php(&shop, &visit().post("text/plain", "a"), "not a plain GET");
    assert_left_to_php(&shop, &shop.visit("/?X-Magento-Vary=a"), "query");
}

#[test]
fn an_answer_that_is_more_than_the_page_proves_nothing() {
    let shop = Storefront::on_files("");
    for (uri, reason) in [
        ("/nonce", "nonce"),
        ("/request-id", "X-Request-Id"),
        ("/visitor-id", "X-Visitor"),
        ("/tracker", "cookie tracker"),
        ("/greeting", "differs"),
        ("/uncacheable", "did not cache"),
    ] {
        let visit = shop.visit(uri).header("Cookie", "PHPSESSID=mine");
        assert_left_to_php(&shop, &visit, reason);
    }
    let greeting = shop
        .index
        .send(&shop.visit("/greeting").header("Cookie", "PHPSESSID=you"));
    assert!(greeting.text().ends_with("</p>\nHello, you"));
    assert_left_to_php(&shop, &shop.visit("/unproved").method("HEAD"), "HEAD");
}

#[test]
fn an_extensions_header_is_sent_once_two_visitors_have_got_the_same() {
    let shop = Storefront::on_files("");
    let visit = |session| {
        shop.visit("/extension")
            .header("Cookie", format!("PHPSESSID={session}"))
    };
    assert_left_to_php(&shop, &visit("first"), "X-Extension");
    assert_eq!(
        shop.warm(&visit("second")).header("X-Extension"),
        Some("on")
    );
}

#[test]
fn a_config_that_rules_the_cache_out_takes_effect_at_once() {
    let shop = Storefront::on_files("");
    let system = |path: &str, value: &str| {
        let nested = path.rsplit('/').fold(format!("'{value}'"), |inner, key| {
            format!("['{key}' => {inner}]")
        });
        format!("'system' => {nested}")
    };
    for (entries, reason) in [
        (
            "'portico' => ['page_cache' => false]".into(),
            "page_cache is off",
        ),
        (
            "'portico' => ['php_jobs' => ['page_cache']]".into(),
            "left to PHP",
        ),
        ("'cache_types' => ['full_page' => 0]".into(), "disabled"),
        ("'modules' => ['Magento_PageCache' => 0]".into(), "disabled"),
        (
            system("default/system/full_page_cache/caching_application", "2"),
            "Varnish",
        ),
        (
            system("default/design/theme/ua_regexp", r#"[{"regexp":"/a/"}]"#),
            "design exception",
        ),
        (
            "'cache' => ['frontend' => ['page_cache' => ['backend' => 'Acme']]]".into(),
            "the log",
        ),
    ] {
        shop.configure("");
        shop.warm(&shop.visit("/"));
        shop.configure(&entries);
        assert_left_to_php(&shop, &shop.visit("/"), reason);
    }
    assert!(
        shop.index
            .process
            .log()
            .contains("the backend Acme is unknown")
    );
}

#[test]
fn a_design_exception_that_is_saved_for_one_store_ends_the_hits() {
    let shop = Storefront::on_files("");
    let database = rusqlite::Connection::open(shop.path("shop.db")).unwrap();
    let tables = "CREATE TABLE core_config_data (scope, scope_id, path, value);
        CREATE TABLE store (store_id, code, website_id); INSERT INTO store VALUES (2, 'de', 1)";
    database.execute_batch(tables).unwrap();
    shop.configure(
        "'db' => ['connection' => ['default' => ['model' => 'sqlite', 'dbname' => 'shop.db']]]",
    );
    shop.warm(&shop.visit("/"));
    let rule = "INSERT INTO core_config_data VALUES ('stores', 2, 'design/theme/ua_regexp', '[1]')";
    database.execute_batch(rule).unwrap();
    shop.clean_config();
    assert_left_to_php(&shop, &shop.visit("/"), "design exception");
}

#[test]
fn an_entry_that_php_no_longer_reads_is_not_served_although_the_page_looks_the_same() {
    let shop = Storefront::on_files("");
    shop.warm(&shop.visit("/"));
    shop.configure("'quirks' => ['key' => 'salted']");
    assert_left_to_php(&shop, &shop.visit("/"), "differs");
}

#[test]
fn a_remembered_customer_gets_their_groups_page_and_not_the_guests_hit() {
    let shop = Storefront::on_files("");
    shop.warm(&shop.visit("/"));
    let visit = shop
        .visit("/")
        .header("Cookie", "persistent_shopping_cart=key");
    assert!(
        shop.index
            .send(&visit)
            .text()
            .contains("persistent_shopping_cart")
    );
    assert_left_to_php(&shop, &visit, "remembered");
    shop.warm(&shop.visit_as("persistent_shopping_cart=key", "/"));
}
