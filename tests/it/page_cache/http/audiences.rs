//! Nobody gets another's page.

use super::shop::*;
use crate::doctor::Diagnosis;

#[test]
fn hosts_schemes_run_codes_and_groups_each_get_their_own_page_and_menu() {
    let shop = CachedShop::new();
    let visit = || shop.visit("/");
    let audiences = [
        (visit(), "http shop.test base guest"),
        (visit().header("Host", "b.test"), "http b.test base guest"),
        (visit().var("HTTPS", "on"), "https shop.test base guest"),
        (
            visit().header("X-Forwarded-Proto", "https"),
            "https shop.test base guest",
        ),
        (
            visit().var("MAGE_RUN_CODE", "de"),
            "http shop.test de guest",
        ),
        (
            visit().header("Cookie", shop.log_in("a", "group=2", "")),
            "http shop.test base group=2",
        ),
        (
            visit().header("Cookie", shop.log_in("b", "", "; store=fr")),
            "http shop.test base store=fr",
        ),
    ];
    for (visit, whom) in audiences {
        assert_shows(
            &shop.warm(&visit),
            &format!("for {whom}</nav><h1>/ for {whom}</h1>"),
        );
    }
    let colleague = visit().header("Cookie", shop.log_in("c", "group=2", ""));
    assert_eq!(shop.verdict(&colleague), "hit");
}

#[test]
fn an_expired_session_stores_no_guest_price_for_its_group_and_loses_its_cookie() {
    let shop = CachedShop::new();
    let [expired, customer] = ["a", "b"]
        .map(|session| (shop.visit("/")).header("Cookie", shop.log_in(session, "group=2", "")));
    shop.remove("var/db/session-a");
    let reply = shop.send(&expired);
    assert!(
        cookie(&reply, "X-Magento-Vary")
            .unwrap()
            .contains("deleted")
    );
    assert_shows(&reply, "guest</nav><h1>/ for http shop.test base guest");
    assert_shows(
        &shop.warm(&customer),
        "group=2</nav><h1>/ for http shop.test base group=2",
    );
}

#[test]
fn a_session_without_its_vary_cookie_stores_nothing_for_guests_and_gets_the_cookie() {
    let shop = CachedShop::new();
    shop.commit("session-a", "group=2");
    let reply = shop.send(&shop.visit("/").header("Cookie", "PHPSESSID=a"));
    assert!(cookie(&reply, "X-Magento-Vary").is_some());
    assert_shows(&reply, "group=2</nav>");
    assert_shows(
        &shop.warm(&shop.visit("/")),
        "guest</nav><h1>/ for http shop.test base guest",
    );
}

#[test]
fn a_store_cookie_that_disagrees_with_the_vary_cookie_neither_gets_nor_leaves_a_wrong_page() {
    let shop = CachedShop::new();
    let french = shop.log_in("a", "", "; store=fr");
    shop.warm(&shop.visit("/"));
    shop.warm(&shop.visit("/").header("Cookie", &french));
    for cookies in ["store=de".into(), french.replace("store=fr", "store=de")] {
        let visit = shop.visit("/").header("Cookie", cookies);
        shop.assert_never_kept(&visit, "another audience");
        assert_shows(&shop.send(&visit), "store=de</h1>");
    }
}

#[test]
fn a_remembered_customer_gets_their_groups_page() {
    let shop = CachedShop::new();
    shop.warm(&shop.visit("/"));
    let reply = shop.send(
        &shop
            .visit("/")
            .header("Cookie", "persistent_shopping_cart=key"),
    );
    assert_shows(
        &reply,
        "group=remembered</nav><h1>/ for http shop.test base group=remembered",
    );
    assert!(cookie(&reply, "X-Magento-Vary").is_some());
}

#[test]
fn settings_add_a_cookie_or_header_to_the_key_or_pass_on_it() {
    let shop = CachedShop::with(
        "'http_cache_vary_cookies' => ['my_size'], 'http_cache_vary_headers' => 'CF-IPCountry',
        'http_cache_pass_cookies' => 'preview', 'http_cache_pass_headers' => ['X-Preview']",
    );
    let visit = |name, value| shop.visit("/").header(name, value);
    for (name, value) in [
        ("Cookie", "other=1"),
        ("Cookie", "my_size=s"),
        ("Cookie", "my_size=m"),
        ("Cookie", "my.size=l"),
        ("CF-IPCountry", "FR"),
        ("CF-IPCountry", "DE"),
        ("X-Requested-With", "XMLHttpRequest"),
        ("Authorization", "Basic YTpi"),
    ] {
        shop.warm(&visit(name, value));
    }
    for (name, value) in [("Cookie", "preview=1"), ("X-Preview", "1")] {
        shop.assert_never_kept(&visit(name, value), "a setting passes");
        assert_fit_for_a_browser(&shop.send(&visit(name, value)));
    }
    shop.page("/guess", "setcookie('my_size', 'xl');");
    shop.assert_never_kept(&shop.visit("/guess"), "another audience");
}

#[test]
fn a_vary_header_gives_each_variant_its_own_entry() {
    let shop = CachedShop::new();
    shop.page(
        "/a",
        "header('Vary: Accept-Language'); $body = $_SERVER['HTTP_ACCEPT_LANGUAGE'];",
    );
    let visit = |language| shop.visit("/a").header("Accept-Language", language);
    assert_eq!(
        ["de", "fr"].map(|it| shop.warm(&visit(it)).text()),
        ["de", "fr"]
    );
    assert_eq!(shop.verdict(&visit("de")), "hit");
}

#[test]
fn a_design_exception_parts_the_browsers_that_it_matches_from_the_others() {
    let shop = CachedShop::new();
    let rule = r#"{"_1":{"search":"iphone","regexp":"\/iphone\/i","value":"3"}}"#;
    let design = format!("['design' => ['theme' => ['ua_regexp' => '{rule}']]]");
    shop.configure("", &format!("'system' => ['default' => {design}]"));
    let visit = |browser| shop.visit("/").header("User-Agent", browser);
    shop.warm(&visit("Firefox"));
    shop.warm(&visit("iPhone 1"));
    assert_eq!(
        ["Chrome", "iPhone 2"].map(|it| shop.verdict(&visit(it))),
        ["hit", "hit"]
    );
}

#[test]
fn doctor_warns_of_an_extension_that_varies_pages_by_browser_until_a_setting_covers_it() {
    let shop = CachedShop::new();
    let plugin = r#"<config><type name="Magento\Framework\App\Http\Context">
        <plugin name="mobile" type="Acme\Mobile\Plugin"/></type></config>"#;
    let class = "<?php namespace Acme\\Mobile; class Plugin {
        public function beforeGetVaryString($it) { $it->setValue('m', $_SERVER['HTTP_USER_AGENT'], ''); } }";
    shop.modules(&["Acme_Mobile"])
        .file("app/code/Acme/Mobile/etc/frontend/di.xml", plugin);
    shop.file("app/code/Acme/Mobile/Plugin.php", class);
    shop.warm(&shop.visit("/"));
    let warns = || {
        Diagnosis::of(&shop, &[])
            .json
            .to_string()
            .contains("may differ by browser")
    };
    assert!(warns());
    shop.configure("'http_cache_vary_headers' => 'User-Agent'", "");
    assert!(!warns());
}

#[test]
fn doctor_warns_of_a_prepended_firewall_whatever_pages_vary_by() {
    let shop = CachedShop::with("'http_cache_vary_headers' => 'User-Agent, CF-IPCountry'");
    shop.file("pub/.user.ini", "auto_prepend_file = /dev/null");
    let problems = Diagnosis::of(&shop, &[]).json["problems"].to_string();
    assert!(problems.contains("a hit of http_cache skips"), "{problems}");
}

#[test]
fn a_secure_page_is_the_same_directly_and_through_a_cdn() {
    let shop = CachedShop::new();
    let direct = || shop.visit("/").var("HTTPS", "on");
    shop.warm(&direct());
    let by_cdn = direct().header("X-Forwarded-Proto", "https");
    assert_eq!(shop.verdict(&by_cdn), "hit");
}
