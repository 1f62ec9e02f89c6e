//! What is kept, and what a hit is made of.

use super::shop::*;
use crate::support::nginx::Site;

#[test]
fn the_second_request_is_a_hit_with_the_same_page_in_every_process_and_encoding() {
    let shop = CachedShop::new();
    let miss = shop.get("/tea");
    assert_eq!(miss.header("X-Magento-Cache-Debug"), Some("MISS"));
    assert!(cookie(&miss, "PHPSESSID").is_some());
    assert_fit_for_a_browser(&miss);
    let zipped = shop.visit("/tea").header("Accept-Encoding", "gzip, br");
    assert_eq!(shop.send(&zipped).header("Content-Encoding"), Some("gzip"));
    for hit in [shop.get("/tea"), shop.send(&zipped), zipped.cgi("index")] {
        assert_eq!((verdict(&hit), text(&hit)), ("hit", miss.text()));
        assert_eq!(hit.header("X-Magento-Cache-Debug"), Some("HIT"));
        assert_eq!(hit.header("Set-Cookie"), None);
        assert_fit_for_a_browser(&hit);
    }
    assert_eq!((shop.renders("/tea"), shop.renders(MENU)), (1, 1));
}

#[test]
fn a_head_request_stores_the_whole_page() {
    let shop = CachedShop::new();
    let head = shop.visit("/tea").method("HEAD");
    assert!(shop.send(&head).body.is_empty());
    let page = shop.get("/tea");
    assert_eq!(verdict(&page), "hit");
    let length = page.body.len().to_string();
    assert_eq!(shop.send(&head).header("Content-Length"), Some(&*length));
}

#[test]
fn marketing_parameters_and_order_make_no_other_page_and_never_show_in_one() {
    let shop = CachedShop::new();
    assert_shows(
        &shop.get("/a?movie=1&gclid=2&b=3"),
        "<h1>/a?movie=1&b=3 for",
    );
    assert!(shop.is_hit("/a?utm_source=x&b=3&movie=1&fbclid=4"));
    for other in [
        "/a?movie=2&b=3",
        "/a?movie=1&b=3&xgclid=1",
        "/a?movie=1&b=3&origin=fr",
    ] {
        assert!(!shop.is_hit(other), "{other}");
    }
    shop.configure("'http_cache_ignored_parameters' => ['ref_*']", "");
    shop.get("/a");
    assert!(shop.is_hit("/a?ref_id=1") && !shop.is_hit("/a?gclid=1"));
}

#[test]
fn a_moved_or_private_page_keeps_its_marketing_parameters() {
    let shop = CachedShop::new();
    shop.page(
        "/old",
        "header('Location: http://shop.test/new', true, 301);",
    );
    let moved = shop.get("/old?gclid=1");
    assert_eq!(
        moved.header("Location"),
        Some("http://shop.test/new?gclid=1")
    );
    assert_shows(&shop.get("/checkout?gclid=1"), "/checkout?gclid=1");
}

#[test]
fn only_a_public_200_or_404_without_a_nonce_is_kept() {
    let shop = CachedShop::new();
    for (number, (code, reason)) in [
        ("http_response_code(500);", "status"),
        ("header('Location: /');", "status"),
        ("header('Cache-Control: private, max-age=9');", "not public"),
        ("header('Cache-Control: max-age=9');", "not public"),
        ("keep(0, 'a');", "not public"),
        ("header('Vary: *');", "not public"),
        (
            r#"header("Content-Security-Policy: script-src 'nonce-$sessionId'");"#,
            "nonce",
        ),
    ]
    .into_iter()
    .enumerate()
    {
        shop.page(&format!("/{number}"), code);
        let visit = shop.visit(&format!("/{number}"));
        shop.assert_never_kept(&visit, reason);
        assert!(
            !shop
                .send(&visit)
                .header("Cache-Control")
                .unwrap()
                .contains("public")
        );
    }
    shop.page("/gone", "http_response_code(404);");
    assert_eq!(shop.warm(&shop.visit("/gone")).status, 404);
    shop.warm(&shop.visit("/customer-service"));
    shop.assert_never_kept(&shop.visit("/customer/account"), "customer page");
    shop.assert_never_kept(&shop.visit("/").post("text/plain", "a"), "GET");
}

#[test]
fn a_page_that_was_private_once_is_kept_as_soon_as_it_is_public() {
    let shop = CachedShop::new();
    shop.page("/search", "header('Cache-Control: no-store');");
    shop.get("/search");
    shop.page("/search", "");
    shop.warm(&shop.visit("/search"));
}

#[test]
fn a_hit_renews_the_visitors_own_form_key_and_holds_nothing_of_the_renderers() {
    let shop = CachedShop::new();
    let form =
        r#"$body .= "<input name='form_key' value='" . ($_COOKIE['form_key'] ?? '') . "'>";"#;
    shop.page("/form", &format!("setcookie('notice', 'first'); {form}"));
    let visit = |uri, key: &str| shop.visit(uri).header("Cookie", format!("form_key={key}"));
    let miss = shop.send(&visit("/form", "FirstVisitorsKey"));
    assert_shows(&miss, "FirstVisitorsKey");
    assert!(cookie(&miss, "notice").is_some());
    shop.get("/by-a-robot");

    for uri in ["/form", "/by-a-robot"] {
        let hit = shop.send(&visit(uri, "mine"));
        assert_eq!((verdict(&hit), hit.all("Set-Cookie").len()), ("hit", 1));
        let renewed = cookie(&hit, "form_key").unwrap();
        assert!(renewed.starts_with("form_key=mine; expires="), "{renewed}");
        assert!(renewed.ends_with("; path=/; SameSite=Lax"), "{renewed}");
        assert!(!hit.text().contains("FirstVisitorsKey"));
    }
}

#[test]
fn a_page_that_php_compresses_is_understood() {
    let shop = CachedShop::new();
    for path in ["/zipped", "/checkout"] {
        shop.page(path, "ob_start('ob_gzhandler');");
        let reply = shop.send(&shop.visit(path).header("Accept-Encoding", "gzip"));
        assert_eq!(reply.header("Content-Encoding"), Some("gzip"));
        assert_shows(&reply, "</nav><h1>");
    }
    assert!(shop.is_hit("/zipped") && shop.get("/zipped").text().contains("</nav><h1>"));
}

#[test]
fn behind_nginx_a_flood_of_tags_does_no_harm_and_sub_filter_can_rewrite_hits() {
    let shop = CachedShop::with("'page_cache_compress' => false");
    shop.page(
        "/all",
        "keep(99, 'cat_p_' . implode(',cat_p_', range(1, 9000)));",
    );
    let site = Site::with_directives(shop.root(), Some(&shop.php), &[], "sub_filter price cost;");
    let get = || {
        site.request("GET", "/all")
            .header("Accept-Encoding", "gzip")
            .send()
    };
    for word in ["MISS", "HIT"] {
        let reply = get();
        assert_eq!(reply.header("X-Magento-Cache-Debug"), Some(word));
        assert_shows(&reply, "<b>cost 0");
    }
    shop.purge(&tag("cat_p_8999"));
    assert_eq!(get().header("X-Magento-Cache-Debug"), Some("MISS"));
}

#[test]
fn without_the_setting_the_answer_for_a_real_varnish_is_left_alone() {
    let shop = CachedShop::new();
    shop.get("/");
    let php = shop.php.address();
    shop.env(&format!("'portico' => ['php' => '{php}']"));
    let assert_left_alone = |visit| {
        let reply = shop.index.send(&visit);
        assert_shows(&reply, "<esi:include");
        assert!(reply.header("Cache-Control").unwrap().contains("public"));
        assert!(reply.header("X-Magento-Tags").is_some());
    };
    assert_left_alone(shop.visit("/").header("X-Varnish", "32770"));
    assert_fit_for_a_browser(&shop.get("/"));
    // A shop that never had the setting may be behind a cache that we cannot recognise.
    shop.remove("app/code/Portico")
        .remove("var/portico/v1/purges");
    shop.env(&format!("'other' => 1, 'portico' => ['php' => '{php}']"));
    assert_left_alone(shop.visit("/"));
}

#[test]
fn a_mistyped_setting_costs_the_hits_and_no_more() {
    let shop = CachedShop::with("'http_cache_purge_pause' => 11");
    shop.assert_never_kept(&shop.visit("/"), "the log says why");
    assert_shows(&shop.get("/"), "<nav>menu");
    assert_fit_for_a_browser(&shop.get("/"));
    assert!(shop.index.process.log().contains("must be from 0 to 10"));
}

#[test]
fn a_form_key_is_kept_neither_from_a_session_nor_in_json() {
    let shop = CachedShop::new();
    let form = r#"$body = '<input name="form_key" type="hidden" value="FirstVisitorsKey" />';"#;
    let as_json = "header('Content-Type: application/json'); $body = json_encode([$body]);";
    shop.page("/html", form);
    shop.page("/json", &format!("{form} {as_json}"));
    let with_cookie = shop
        .visit("/json")
        .header("Cookie", "form_key=FirstVisitorsKey");
    for visit in [shop.visit("/html"), with_cookie] {
        let hit = shop.warm(&visit).text();
        assert!(hit.contains("form_key") && !hit.contains("FirstVisitorsKey"));
    }
}

#[test]
fn doctor_compares_a_hit_with_the_render_that_it_was_made_from() {
    let shop = CachedShop::with("'http_cache_purge_pause' => 1");
    let own = r#"$body .= uniqid() . '<input name="form_key" type="hidden" value="' . ($_COOKIE['form_key'] ?? '') . '">';"#;
    shop.page("/", own);
    shop.get("/");
    shop.purge(".*");
    let diagnosis = crate::doctor::Diagnosis::of(&shop, &["--compare"]);
    assert_eq!(
        diagnosis.outcomes("page"),
        ["/: same"],
        "{:#}",
        diagnosis.json
    );
}
