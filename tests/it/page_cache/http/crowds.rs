//! Nobody waits for longer than they must.

use std::thread::scope;

use super::shop::*;
use crate::support::http::Reply;
use crate::support::process::wait_until;
use crate::support::programs::Visit;

/// The answers to a crowd that arrives during one render of `uri`, and after `meanwhile`.
fn crowd(shop: &CachedShop, uri: &str, meanwhile: impl FnOnce()) -> Vec<Reply> {
    let (visit, before) = (&shop.visit(uri), shop.renders(uri));
    shop.file("var/hold", "");
    scope(|scope| {
        scope.spawn(|| shop.send(visit));
        wait_until("a render begins", || shop.renders(uri) > before);
        meanwhile();
        let send = |number| match number % 4 {
            0 => scope.spawn(|| visit.cgi("index")),
            _ => scope.spawn(|| shop.send(visit)),
        };
        let crowd = Vec::from_iter((0..16).map(send));
        wait_until("all wait for that render", || shop.lock_users() > 16);
        shop.remove("var/hold");
        crowd.into_iter().map(|it| it.join().unwrap()).collect()
    })
}

#[test]
fn a_crowd_of_daemon_and_cgi_requests_renders_a_page_and_its_menu_once() {
    let shop = CachedShop::with("'page_cache_wait' => 600");
    for reply in crowd(&shop, "/", || ()) {
        assert_shows(&reply, "</nav><h1>");
    }
    assert_eq!((shop.renders("/"), shop.renders(MENU)), (1, 1));
}

#[test]
fn in_the_pause_a_crowd_shares_renders_but_none_from_before_it_arrived() {
    let shop = CachedShop::with("'http_cache_purge_pause' => 10, 'page_cache_wait' => 600");
    shop.get("/");
    shop.purge(&tag("cat_p_1"));
    for reply in crowd(&shop, "/product-1", || shop.commit("product-1", 1)) {
        assert_shows(&reply, "price 1");
    }
    // Two, and one more for each request that a busy machine has made late.
    assert!(shop.renders("/product-1") < 12);
}

#[test]
fn requests_for_a_page_that_is_not_public_do_not_queue() {
    assert_no_queue("header('Cache-Control: no-store');");
}

#[test]
fn newcomers_who_each_get_a_vary_cookie_do_not_queue() {
    assert_no_queue("setcookie('X-Magento-Vary', 'website');");
}

fn assert_no_queue(page: &str) {
    let shop = CachedShop::with("'page_cache_wait' => 600");
    shop.page("/mine", page);
    shop.get("/mine");
    shop.file("var/hold", "");
    scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| shop.get("/mine"));
        }
        wait_until("all are rendered at once", || shop.renders("/mine") == 4);
        shop.remove("var/hold");
    });
}

#[test]
fn an_expired_page_is_served_while_one_render_refreshes_it_as_cgi_too() {
    for is_cgi in [false, true] {
        let shop = CachedShop::new();
        let send = |visit: &Visit| {
            if is_cgi {
                visit.cgi("index")
            } else {
                shop.send(visit)
            }
        };
        let visit = shop
            .visit("/product-1")
            .header("Cookie", shop.log_in("a", "group=2", ""));
        shop.page("/product-1", "keep(1, 'a');");
        send(&visit);
        shop.page("/product-1", "");
        shop.commit("product-1", 1);
        shop.file("var/hold", "");
        wait_until("it is stale", || verdict(&send(&visit)) == "hit; stale");
        wait_until("a refresh begins", || shop.renders("/product-1") == 2);
        assert_shows(&send(&visit), "group=2</h1><b>price 0");
        shop.remove("var/hold");
        wait_until("it is fresh", || verdict(&send(&visit)) == "hit");
        assert_shows(&send(&visit), "group=2</h1><b>price 1");
        assert_eq!(shop.renders("/product-1"), 2);
    }
}

#[test]
fn a_page_past_its_grace_is_served_while_php_fails_but_a_purged_one_is_not() {
    let mut shop = CachedShop::with(&format!("{NO_PAUSE}, 'http_cache_grace' => 0"));
    shop.page("/a", "keep(1, 'a');");
    shop.get("/a");
    shop.page("/a", "http_response_code(503);");
    wait_until("it has expired", || {
        verdict(&shop.get("/a")) == "hit; PHP is down"
    });
    shop.php.stop();
    for reply in [shop.get("/a"), shop.visit("/a").cgi("index")] {
        assert_eq!((reply.status, verdict(&reply)), (200, "hit; PHP is down"));
        assert_shows(&reply, "</nav><h1>");
    }
    shop.purge(&tag("a"));
    assert!(shop.get("/a").status >= 500);
}

#[test]
fn while_php_hangs_on_an_expired_page_the_others_get_it_after_the_wait() {
    let shop = CachedShop::with("'http_cache_grace' => 0, 'page_cache_wait' => 0.1");
    shop.get("/");
    shop.send(
        &shop
            .purge_request(&tag("store"))
            .header("X-Magento-Purge-Soft", "1"),
    );
    shop.file("var/hold", "");
    let reply = scope(|scope| {
        scope.spawn(|| shop.get("/"));
        wait_until("a render hangs", || shop.renders("/") == 2);
        let reply = shop.get("/");
        shop.remove("var/hold");
        reply
    });
    assert_eq!(verdict(&reply), "hit; PHP is down");
}

#[test]
fn a_crawler_on_expired_pages_starts_only_three_refreshes_at_once() {
    let shop = CachedShop::with(&format!("{NO_PAUSE}, 'http_cache_soft_purge' => true"));
    let pages = Vec::from_iter((0..7).map(|number| format!("/product-{number}")));
    pages.iter().for_each(|page| drop(shop.get(page)));
    shop.purge(&tag("cat_p"));
    shop.file("var/hold", "");
    for page in &pages {
        assert_eq!(verdict(&shop.get(page)), "hit; stale");
    }
    let refreshes = || pages.iter().filter(|page| shop.renders(page) > 1).count();
    wait_until("refreshes begin", || refreshes() >= 3);
    // A refresh holds two locks: its place, and its page.
    wait_until("the others have given up", || shop.lock_users() == 6);
    assert_eq!(refreshes(), 3);
    shop.remove("var/hold");
    wait_until("all are fresh", || pages.iter().all(|it| shop.is_hit(it)));
}
