//! The very next request shows a change.

use std::sync::Arc;

use super::storefront::{Storefront, verdict};
use crate::support::http::Client;
use crate::support::nginx::Site;
use crate::support::process::wait_until;
use crate::support::programs::Daemon;

#[test]
fn a_page_that_is_cleaned_or_rendered_again_shows_at_once_however_quickly() {
    for shop in Storefront::on_each_backend() {
        for round in 10..25 {
            shop.warm(&shop.visit("/"));
            let price = format!("${round}");
            shop.file("var/price", &price);
            shop.clean_pages();
            // Another node may be the one that renders it.
            if round % 2 == 0 {
                shop.by_php(&shop.visit("/"));
            }
            assert!(shop.get("/").text().contains(&price));
        }
    }
}

#[test]
fn a_change_in_redis_shows_at_once_on_a_page_that_has_long_been_served() {
    let shop = Storefront::on_redis("'quirks' => ['backdate' => true]");
    shop.warm(&shop.visit("/"));
    shop.clean_config();
    assert_ne!(verdict(&shop.get("/")), "hit");
    shop.warm(&shop.visit("/"));
    shop.clean_pages();
    assert_eq!(verdict(&shop.get("/")), "miss");
}

#[test]
fn a_change_shows_at_once_while_a_crowd_shares_its_checks() {
    for start in [Storefront::on_files, Storefront::on_redis] {
        let shop = start("'quirks' => ['backdate' => true]");
        let site = Site::start(shop.root(), Some(&shop.php), &[]);
        let client = Client { port: site.port };
        let ask = || {
            client
                .request("GET", "/")
                .header("X-Portico-Debug", "1")
                .send()
        };
        std::thread::scope(|scope| {
            // The crowd leaves when this is dropped, also by a panic.
            let running = Arc::new(());
            for _ in 0..6 {
                let running = Arc::downgrade(&running);
                scope.spawn(move || {
                    while running.strong_count() > 0 {
                        ask();
                    }
                });
            }
            for round in 1..8 {
                wait_until("it is a hit", || verdict(&ask()) == "hit");
                shop.file("var/.maintenance.flag", "");
                assert_eq!(ask().status, 503);
                shop.remove("var/.maintenance.flag");
                wait_until("it is a hit", || verdict(&ask()) == "hit");
                let price = format!("${round}.00");
                shop.file("var/price", &price);
                shop.clean_pages();
                assert!(ask().text().contains(&price));
            }
        });
    }
}

#[test]
fn a_page_is_rendered_again_when_it_has_expired() {
    for start in [Storefront::on_files, Storefront::on_redis] {
        let shop = start("'quirks' => ['lifetime' => 2, 'backdate' => true]");
        wait_until("it is a hit", || verdict(&shop.get("/")) == "hit");
        shop.file("var/price", "new price");
        let second = || std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
        let last_second = second() + 2;
        wait_until("its lifetime is over", || second() > last_second);
        assert!(shop.get("/").text().contains("new price"));
    }
}

#[test]
fn headers_follow_the_config_although_the_page_stays_cached() {
    for shop in Storefront::on_each_backend() {
        shop.warm(&shop.visit("/"));
        shop.file("var/policy", "img-src *");
        shop.clean_config();
        assert_eq!(
            shop.get("/").header("Content-Security-Policy"),
            Some("img-src *")
        );
        shop.warm(&shop.visit("/"));

        shop.configure("'x-frame-options' => 'DENY'");
        assert_eq!(shop.get("/").header("X-Frame-Options"), Some("DENY"));
        let hit = shop.warm(&shop.visit("/"));
        assert_eq!(hit.header("X-Frame-Options"), Some("DENY"));
        assert_eq!(hit.header("Content-Security-Policy"), Some("img-src *"));
    }
}

#[test]
fn pages_are_served_while_magento_does_not_cache_its_config() {
    let shop = Storefront::on_files("'cache_types' => ['config' => 0]");
    assert!(shop.warm(&shop.visit("/")).text().contains("filler"));
}

#[test]
fn maintenance_hides_a_cached_page_for_as_long_as_it_is_on() {
    let shop = Storefront::on_files("");
    shop.warm(&shop.visit("/"));
    shop.file("var/.maintenance.flag", "");
    assert_eq!(shop.get("/").status, 503);
    shop.remove("var/.maintenance.flag");
    assert_eq!(verdict(&shop.get("/")), "hit");
}

#[test]
fn nodes_with_their_own_var_behave_as_one_shop_over_one_redis() {
    let shop = Storefront::on_redis("");
    let dirs = format!(r#"{{"var":{{"path":"{}"}}}}"#, shop.path("var2").display());
    let other = Daemon::start("index", &[("MAGE_DIRS", &dirs)]);
    let visit = shop.visit("/");
    shop.warm(&visit);
    let verdicts = [(); 3].map(|()| verdict(&other.send(&visit)).to_owned());
    assert_eq!(verdicts[1..], ["miss; now proved", "hit"]);

    shop.file("var/price", "new price");
    shop.clean_pages();
    for node in [&shop.index, &other] {
        assert!(node.send(&visit).text().contains("new price"));
    }
    assert_eq!(
        shop.php_requests()
            .iter()
            .filter(|r| *r == "render")
            .count(),
        2
    );
}
