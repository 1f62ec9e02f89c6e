//! Restarts, limits and a faulty disk.

use std::fs;

use super::super::storefront::start_copy;
use super::shop::*;

#[test]
fn pages_outlast_a_clean_restart_and_an_upgrade_but_not_a_kill() {
    let mut shop = CachedShop::new();
    shop.warm(&shop.visit("/"));
    shop.index.stop();
    shop.index.restart();
    assert!(shop.is_hit("/"));

    let upgraded = start_copy(&shop.path("new-index"));
    std::mem::replace(&mut shop.index, upgraded).stop();
    assert!(shop.is_hit("/"));

    shop.index.restart();
    assert!(!shop.is_hit("/") && shop.is_hit("/"));
    assert!(shop.index.process.log().contains("a daemon was killed"));
}

#[test]
fn a_purge_before_the_first_page_is_not_taken_for_a_restart_of_the_machine() {
    let shop = CachedShop::with("");
    shop.purge("((^|,)other(,|$))");
    assert!(!shop.is_hit("/") && shop.is_hit("/"));
}

#[test]
fn pages_do_not_outlast_a_long_stop_or_a_restart_of_the_machine() {
    let mut shop = CachedShop::new();
    shop.get("/");
    for (kind, content) in [("daemon-", Some("1000")), ("boot-", None)] {
        shop.index.stop();
        for file in shop.path("var/portico/v1/purges").read_dir().unwrap() {
            let file = file.unwrap();
            if file.file_name().to_str().unwrap().starts_with(kind) {
                let rewrite = |content| fs::write(file.path(), content);
                content
                    .map_or_else(|| fs::remove_file(file.path()), rewrite)
                    .unwrap();
            }
        }
        shop.index.restart();
        shop.warm(&shop.visit("/"));
    }
}

#[test]
fn a_damaged_journal_brings_no_purged_page_back() {
    let shop = CachedShop::new();
    let damages: [fn(&mut Vec<u8>); 5] = [
        |journal| journal.truncate(journal.len() - 3),
        |journal| journal.truncate(10),
        |journal| *journal.iter_mut().nth_back(1).unwrap() = b'2',
        |journal| journal.fill(0),
        Vec::clear,
    ];
    let visit = shop.visit("/product-1");
    for (price, damage) in (1..).zip(damages) {
        visit.cgi("index");
        shop.commit("product-1", price);
        shop.purge_request(&tag("cat_p_1")).cgi("index");
        let mut journal = fs::read(shop.path(JOURNAL)).unwrap();
        damage(&mut journal);
        shop.file(JOURNAL, journal);
        assert_shows(&visit.cgi("index"), &format!("price {price}"));
        assert_eq!(verdict(&visit.cgi("index")), "hit");
    }
}

#[test]
fn torn_pages_and_a_disk_that_takes_nothing_cost_only_hits() {
    let shop = CachedShop::new();
    let page = shop.get("/").text();
    for file in walkdir::WalkDir::new(shop.path("var/portico/v1/pages")) {
        let file = file.unwrap().into_path();
        if let Ok(whole) = fs::read(&file) {
            fs::write(file, &whole[..whole.len() / 2]).unwrap();
        }
    }
    let reply = shop.visit("/").cgi("index");
    assert_eq!((verdict(&reply), reply.text()), ("miss", page));

    shop.remove("var/portico")
        .file("var/portico", "a file where the folder should be");
    shop.commit("product-0", 1);
    shop.send(&shop.purge_request(".*"));
    for reply in [shop.get("/"), shop.visit("/").cgi("index")] {
        assert_shows(
            &reply,
            "</nav><h1>/ for http shop.test base guest</h1><b>price 1",
        );
    }
}

#[test]
fn a_crawler_neither_passes_the_limits_nor_evicts_a_popular_page() {
    let shop = CachedShop::with("'page_cache_memory' => 1, 'page_cache_disk' => 1");
    shop.page("/filter", "$body .= bin2hex(random_bytes(15000));");
    shop.warm(&shop.visit("/"));
    for number in 0..150 {
        shop.get(&format!("/filter?colour={number}"));
    }
    let files = walkdir::WalkDir::new(shop.path("var/portico/v1/pages")).into_iter();
    let size: u64 = files.map(|it| it.unwrap().metadata().unwrap().len()).sum();
    assert!(size <= 1 << 20, "{size}");
    assert_eq!(verdict(&shop.visit("/").cgi("index")), "hit");
    assert_eq!(shop.renders(MENU), 1);
}

#[test]
fn a_node_that_others_purge_trusts_no_restart() {
    let mut shop = CachedShop::with(&format!(
        "{NO_PAUSE}, 'http_cache_purge_from' => '10.0.0.2'"
    ));
    shop.warm(&shop.visit("/"));
    shop.index.stop();
    shop.index.restart();
    shop.warm(&shop.visit("/"));
}
