//! The page cache on shared hosting, where it sees PHP's answers only through the web server.

use super::shared_hosting::Host;
use super::status::status;
use crate::support::apache::Apache;
use crate::support::process::wait_until;

fn check_a_page_is_kept_until_it_is_purged(start: fn(&Host, &str) -> Apache) {
    let host = Host::switched();
    host.shop
        .file("pub/index.php", include_str!("../page_cache/http/shop.php"))
        .file("var/requests", "")
        .file("var/db/product-1", "1")
        .env(
            "'backend' => ['frontName' => 'office'],
             'MAGE_MODE' => 'production', 'cache_types' => ['config' => 1, 'full_page' => 1],
             'cache' => ['frontend' => ['default' => ['id_prefix' => 't_']]],
             'portico' => ['http_cache' => true, 'http_cache_purge_pause' => 0]",
        );
    let apache = start(&host, "");
    let hit = || {
        let is_hit = || apache.get("/product-1").header("X-Magento-Cache-Debug") == Some("HIT");
        wait_until("the page is kept", is_hit);
        apache.get("/product-1")
    };
    let first = hit();
    assert!(
        first.text().contains("price 1") && first.text().contains("<nav>menu 0"),
        "{first:?}"
    );
    assert_eq!(
        [first.header("X-Magento-Tags"), first.header("Set-Cookie")],
        [None, None]
    );

    host.shop.file("var/db/product-1", "2");
    assert!(hit().text().contains("price 1"));
    let purge = apache
        .request("PURGE", "/")
        .header("X-Magento-Tags-Pattern", "((^|,)cat_p_1(,|$))");
    assert_eq!(purge.send().status, 200);
    assert!(hit().text().contains("price 2"));

    // The refresh outlives the connection by which the web server's port is found.
    host.shop.file("var/db/product-1", "3");
    let purge = apache
        .request("PURGE", "/")
        .header("X-Magento-Purge-Soft", "1");
    purge
        .header("X-Magento-Tags-Pattern", "((^|,)cat_p_1(,|$))")
        .send();
    host.shop.remove("var/portico/v1/memo");
    wait_until("it is refreshed", || hit().text().contains("price 3"));

    let admin = apache
        .request("GET", "/office")
        .header("X-Portico-Debug", "1");
    assert_eq!(
        admin.send().header("X-Portico-Cache"),
        Some("pass; not a storefront page")
    );
    wait_until("status has the hit rate", || {
        let (_, status) = status(&host.shop);
        status["hits"].as_u64() >= Some(6) && status["hit_rate"].as_f64() < Some(1.0)
    });
}

#[test]
fn a_page_of_php_fpm_is_kept_with_its_includes_until_it_is_purged() {
    check_a_page_is_kept_until_it_is_purged(Host::with_fpm);
}

#[test]
fn a_page_of_mod_php_is_kept_with_its_includes_until_it_is_purged() {
    check_a_page_is_kept_until_it_is_purged(Host::with_mod_php);
}
