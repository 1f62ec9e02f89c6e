//! GraphQL queries.

use super::shop::*;

const QUERY: &str = "/graphql?query=%7Bproducts%7D";

#[test]
fn a_guests_query_is_kept_for_each_store_and_currency_until_it_is_purged() {
    let shop = CachedShop::new();
    let visit = || shop.visit(QUERY);
    assert_eq!(shop.get("/graphql?query=a").header("Set-Cookie"), None);
    assert_fit_for_a_browser(&shop.warm(&visit()));
    assert_shows(&shop.warm(&visit().header("Store", "de")), "id-0-de");
    assert_shows(
        &shop.warm(&visit().header("Content-Currency", "EUR")),
        "id-0-EUR",
    );
    shop.assert_never_kept(&visit().post("application/json", "{}"), "GET");
    shop.purge(&tag("cat_p_1"));
    assert!(!shop.is_hit(QUERY));
}

#[test]
fn a_session_or_a_token_without_a_cache_id_neither_leaves_nor_gets_a_guests_answer() {
    let shop = CachedShop::new();
    shop.commit("session-a", "group=2");
    shop.commit("token-a", 2);
    for (name, value) in [("Cookie", "PHPSESSID=a"), ("Authorization", "Bearer a")] {
        let customer = shop.visit(QUERY).header(name, value);
        shop.assert_never_kept(&customer, "no cache ID");
        assert_shows(&shop.get(QUERY), "id-0-");
        assert_shows(&shop.send(&customer), "id-2-");
    }
}

#[test]
fn a_customers_cache_id_gives_their_prices_to_nobody_else() {
    let shop = CachedShop::new();
    shop.commit("session-a", "group=2");
    shop.commit("token-a", 2);
    let visit = || shop.visit(QUERY).header("X-Magento-Cache-Id", "id-2-");
    assert_shows(
        &shop.warm(&visit().header("Authorization", "Bearer a")),
        "id-2-",
    );
    assert_shows(
        &shop.warm(&visit().header("Cookie", "PHPSESSID=a")),
        "id-2-",
    );
    for other in [
        visit(),
        visit().header("Authorization", "Bearer invalid"),
        visit().header("Cookie", "PHPSESSID=invalid"),
    ] {
        shop.assert_never_kept(&other, "another audience");
        assert_shows(&shop.send(&other), "id-0-");
    }
}

#[test]
fn an_esi_tag_in_json_stays_text() {
    let shop = CachedShop::new();
    let visit = shop.visit("/graphql?query=%3Cesi:include%20src='/'/%3E");
    for _ in 0..2 {
        assert_shows(&shop.send(&visit), "<esi:include src='/'/>");
    }
}

#[test]
fn a_session_under_another_name_leaves_no_answer_for_guests() {
    let shop = CachedShop::new();
    shop.page(
        "/graphql",
        "if (isset($_COOKIE['sid'])) { setcookie('sid', $_COOKIE['sid']); $body = 'group'; }",
    );
    let visit = |cookies| shop.visit(QUERY).header("Cookie", cookies);
    shop.assert_never_kept(&visit("sid=a"), "another audience");
    assert_shows(&shop.warm(&visit("_ga=1")), "id-0-");
}
