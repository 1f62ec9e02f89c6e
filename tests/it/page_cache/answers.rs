//! A hit is PHP's own answer, for the right visitor.

use std::io::read_to_string;

use super::storefront::{Storefront, assert_same_answer, cookie, verdict};
use crate::support::nginx::Site;
use crate::support::php::php_cgi;

#[test]
fn after_one_render_and_one_proof_php_is_not_asked_again() {
    for shop in Storefront::on_each_backend() {
        let verdicts = shop.verdicts(&shop.visit("/tea?p=2"), 4);
        assert_eq!(verdicts, ["miss", "miss; now proved", "hit", "hit"]);
        assert_eq!(shop.php_requests(), ["render", "hit"]);
    }
}

#[test]
fn a_hit_has_phps_status_headers_and_body_but_starts_no_session() {
    for shop in Storefront::on_each_backend() {
        for visit in [
            shop.visit("/"),
            shop.visit("/gone"),
            shop.visit_as("group=2; form_key=abc123", "/"),
        ] {
            let hit = shop.warm(&visit);
            assert_same_answer(&hit, &shop.by_php(&visit));
            assert_eq!(cookie(&hit, "PHPSESSID"), None);
        }
    }
}

#[test]
fn stores_currencies_groups_schemes_hosts_and_run_codes_stay_apart() {
    for shop in Storefront::on_each_backend() {
        let guest = || shop.visit("/");
        let visits = [
            guest(),
            shop.visit_as("store=de", "/"),
            shop.visit_as("currency=EUR", "/"),
            shop.visit_as("group=2", "/"),
            shop.visit_as("group=3", "/"),
            guest().var("HTTPS", "on"),
            guest().header("Host", "other.test"),
            guest()
                .header("Host", "proxied.test")
                .header("X-Forwarded-Proto", "https"),
            guest().header("Host", "proxied.test"),
            guest()
                .var("MAGE_RUN_TYPE", "store")
                .var("MAGE_RUN_CODE", "de"),
            guest()
                .var("MAGE_RUN_TYPE", "store")
                .var("MAGE_RUN_CODE", "fr"),
        ];
        let pages = visits.each_ref().map(|visit| shop.warm(visit).text());
        assert_eq!(std::collections::HashSet::from(pages).len(), visits.len());
        for visit in &visits {
            assert_same_answer(&shop.warm(visit), &shop.by_php(visit));
        }
    }
}

#[test]
fn each_visitor_gets_back_only_their_own_form_key() {
    let shop = Storefront::on_files("");
    shop.warm(
        &shop
            .visit("/")
            .header("Cookie", "PHPSESSID=first; form_key=first"),
    );
    let second = shop
        .index
        .send(&shop.visit("/").header("Cookie", "form_key=second"));
    assert_eq!(verdict(&second), "hit");
    assert!(
        cookie(&second, "form_key")
            .unwrap()
            .starts_with("form_key=second;")
    );
    assert_eq!(second.all("Set-Cookie").len(), 1);
    assert!(shop.warm(&shop.visit("/")).all("Set-Cookie").is_empty());
}

#[test]
fn a_vary_cookie_that_is_out_of_date_is_left_for_php_to_remove() {
    let shop = Storefront::on_files("");
    shop.warm(&shop.visit("/"));
    for _ in 0..3 {
        let reply = shop
            .index
            .send(&shop.visit("/").header("Cookie", "X-Magento-Vary=old"));
        assert!(
            cookie(&reply, "X-Magento-Vary")
                .unwrap()
                .contains("=deleted")
        );
    }
}

#[test]
fn the_keys_of_later_releases_are_found() {
    for key in ["stripped", "sorted"] {
        let shop = Storefront::on_files(&format!("'quirks' => ['key' => '{key}']"));
        shop.file(
            "app/etc/registration_globlist.php",
            "<?php return ['lib/*/registration.php'];",
        );
        shop.file(
            "lib/framework/registration.php",
            r"<?php use Magento\Framework\Component\ComponentRegistrar;
            ComponentRegistrar::register(ComponentRegistrar::LIBRARY, 'magento/framework', __DIR__);",
        );
        shop.file(
            "lib/framework/App/PageCache/Identifier.php",
            "[\n'/&?gclid\\=[^&]+/',\n]",
        );
        for visit in [
            shop.visit("/"),
            shop.visit("/tea?size=l&color=dark+green&gclid=1"),
            shop.visit("/")
                .var("MAGE_RUN_TYPE", "website")
                .var("MAGE_RUN_CODE", "eu"),
        ] {
            assert_same_answer(&shop.warm(&visit), &shop.by_php(&visit));
        }
    }
}

#[test]
fn a_body_is_compressed_as_the_client_likes_and_head_keeps_its_length() {
    let shop = Storefront::on_files("");
    let page = shop.warm(&shop.visit("/")).text();
    let accepting = |encodings| shop.visit("/").header("Accept-Encoding", encodings);
    let gzip = shop.index.send(&accepting("gzip, deflate"));
    let brotli = shop.index.send(&accepting("gzip, br"));
    for (reply, name) in [(&gzip, "gzip"), (&brotli, "br")] {
        assert_eq!(
            (verdict(reply), reply.header("Content-Encoding")),
            ("hit", Some(name))
        );
        assert_eq!(reply.header("Vary"), Some("Accept-Encoding"));
    }
    assert_eq!(
        read_to_string(flate2::read::GzDecoder::new(&*gzip.body)).unwrap(),
        page
    );
    assert_eq!(
        read_to_string(brotli::Decompressor::new(&*brotli.body, 4096)).unwrap(),
        page
    );

    let head = shop.index.send(&accepting("gzip").method("HEAD"));
    assert_eq!((verdict(&head), head.body.len()), ("hit", 0));
    assert_eq!(
        head.header("Content-Length"),
        Some(&*gzip.body.len().to_string())
    );
}

#[test]
fn a_page_that_php_compresses_is_proved_and_served_in_any_encoding() {
    let shop = Storefront::on_files("");
    shop.warm(&shop.visit("/zipped").header("Accept-Encoding", "gzip"));
    let plain = shop.get("/zipped");
    assert_eq!(
        (verdict(&plain), plain.header("Content-Encoding")),
        ("hit", None)
    );
    assert!(plain.text().contains("filler"));
}

#[test]
fn proofs_hold_from_one_cgi_process_to_the_next() {
    for shop in Storefront::on_each_backend() {
        let visit = shop
            .visit("/")
            .var("PORTICO_PHP", php_cgi())
            .var("REDIRECT_STATUS", "200");
        let replies = [(); 4].map(|()| visit.cgi("index"));
        assert_eq!(
            replies.each_ref().map(verdict),
            ["miss", "miss; now proved", "hit", "hit"]
        );
        assert_same_answer(&replies[3], &replies[1]);
        shop.clean_pages();
        assert_eq!(verdict(&visit.cgi("index")), "miss");
    }
}

#[test]
fn behind_nginx_a_hit_is_compressed_once_and_the_verdict_is_told_only_on_request() {
    let shop = Storefront::on_files("");
    let site = Site::with_directives(shop.root(), Some(&shop.php), &[], "gzip on;");
    let page = site.get("/tea").text();
    let second = site.get("/tea");
    assert_eq!(
        (verdict(&second), second.text()),
        ("no verdict", page.clone())
    );
    let request = site
        .request("GET", "/tea")
        .header("Accept-Encoding", "gzip");
    let hit = request.header("X-Portico-Debug", "1").send();
    assert_eq!(verdict(&hit), "hit");
    assert_eq!(
        read_to_string(flate2::read::GzDecoder::new(&*hit.body)).unwrap(),
        page
    );
}

#[test]
fn with_compression_off_nginx_can_rewrite_a_hit() {
    let shop = Storefront::on_files("'portico' => ['page_cache_compress' => false]");
    let site = Site::with_directives(shop.root(), None, &[], "sub_filter filler rewritten;");
    let get = || {
        let request = site
            .request("GET", "/")
            .header("Accept-Encoding", "gzip, br");
        request.header("X-Portico-Debug", "1").send()
    };
    let [_, _, hit] = [get(), get(), get()];
    assert_eq!(verdict(&hit), "hit");
    assert!(hit.text().contains("rewritten"));
}
