//! PHP, Redis and the disk fail.

use super::storefront::{PAGE_DATABASE, Storefront, assert_same_answer, start_copy, verdict};
use crate::support::process::wait_until;
use crate::support::shop::settle;

#[test]
fn proved_pages_are_served_while_php_hangs_or_is_down_even_after_our_restart() {
    for mut shop in Storefront::on_each_backend() {
        let page = shop.warm(&shop.visit("/"));
        shop.php.hang();
        assert_eq!(verdict(&shop.get("/")), "hit");
        shop.php.stop();
        shop.index.restart();
        assert_same_answer(&shop.get("/"), &page);
        shop.clean_pages();
        assert!(shop.get("/").status >= 500);
    }
}

#[test]
fn with_php_down_other_cached_pages_are_served_to_an_audience_that_was_proved() {
    let mut shop = Storefront::on_files("");
    shop.warm(&shop.visit("/"));
    shop.verdicts(&shop.visit("/greeting"), 2);
    let (guest, customer) = (shop.visit("/tea"), shop.visit_as("group=2", "/tea"));
    let page = shop.by_php(&guest);
    shop.by_php(&customer);
    shop.php.stop();

    let mut replies = [shop.index.send(&guest), page];
    assert_eq!(verdict(&replies[0]), "hit; PHP is down");
    replies.iter_mut().for_each(|reply| reply.headers.sort());
    assert_same_answer(&replies[0], &replies[1]);
    assert!(shop.index.send(&customer).status >= 500);
    assert!(shop.get("/greeting").status >= 500);
}

#[test]
fn a_restart_of_redis_loses_no_hit() {
    let mut shop = Storefront::on_redis("");
    shop.warm(&shop.visit("/"));
    shop.redis().query::<()>(0, &["SAVE"]);
    shop.redis().restart();
    assert_eq!(verdict(&shop.get("/")), "hit");
}

#[test]
fn while_redis_is_stopped_or_hung_php_answers_and_afterwards_the_hits_are_back() {
    let mut shop = Storefront::on_redis("");
    shop.warm(&shop.visit("/"));
    shop.file("pub/index.php", "<?php echo 'from PHP';");
    shop.redis().query::<()>(0, &["SAVE"]);

    shop.redis().hang();
    for _ in 0..3 {
        assert_eq!(shop.get("/").text(), "from PHP");
    }
    shop.redis().resume();
    wait_until("it is a hit", || verdict(&shop.get("/")) == "hit");

    shop.redis().stop();
    assert_eq!(shop.get("/").text(), "from PHP");
    shop.redis().restart();
    assert_eq!(verdict(&shop.get("/")), "hit");
    assert!(shop.index.process.log().contains("cannot ask Redis"));
}

#[test]
fn a_damaged_entry_is_left_to_php() {
    let mut shop = Storefront::on_redis("");
    shop.warm(&shop.visit("/"));
    shop.file("pub/index.php", "<?php echo 'from PHP';");
    let key: String = shop.redis().query(PAGE_DATABASE, &["RANDOMKEY"]);
    for data in [r#"{"content":"cut sho"#, "gz:\u{1f}", "[]", ""] {
        shop.redis()
            .query::<()>(PAGE_DATABASE, &["HSET", &key, "d", data]);
        assert_eq!(shop.get("/").text(), "from PHP");
    }
}

#[test]
fn where_nothing_can_be_written_a_daemon_still_serves_and_says_why() {
    let shop = Storefront::on_files("");
    shop.file("var/portico", "a file where the folder should be");
    settle();
    assert!(shop.warm(&shop.visit("/")).text().contains("filler"));
    let log = shop.index.process.log();
    assert_eq!(log.matches("cached pages last only").count(), 1, "{log}");
}

#[test]
fn deleting_what_portico_keeps_only_costs_another_proof() {
    let mut shop = Storefront::on_files("");
    let page = shop.warm(&shop.visit("/"));
    shop.remove("var/portico");
    shop.index.restart();
    assert_same_answer(&shop.warm(&shop.visit("/")), &page);
}

#[test]
fn a_setting_keeps_unproved_pages_back_while_php_is_down() {
    let mut shop = Storefront::on_files("'portico' => ['page_cache_unproved' => false]");
    shop.warm(&shop.visit("/"));
    shop.by_php(&shop.visit("/tea"));
    shop.php.stop();
    assert_eq!(verdict(&shop.get("/")), "hit");
    assert!(shop.get("/tea").status >= 500);
}

#[test]
fn another_build_of_the_same_version_proves_each_page_again() {
    let mut shop = Storefront::on_files("");
    shop.warm(&shop.visit("/"));
    shop.index = start_copy(&shop.path("rebuilt-index"));
    assert_eq!(
        shop.verdicts(&shop.visit("/"), 2),
        ["miss; now proved", "hit"]
    );
}
