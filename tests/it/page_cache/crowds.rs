//! Many requests for one page at once.

use std::thread::scope;

use super::storefront::Storefront;
use crate::support::http::Reply;
use crate::support::process::wait_until;

/// Sends `count` requests at once, and runs `meanwhile`.
fn crowd(
    count: usize,
    send: impl Fn(usize) -> Reply + Sync,
    meanwhile: impl FnOnce(),
) -> Vec<Reply> {
    scope(|scope| {
        let send = &send;
        let threads: Vec<_> = (0..count).map(|n| scope.spawn(move || send(n))).collect();
        meanwhile();
        threads.into_iter().map(|t| t.join().unwrap()).collect()
    })
}

/// Keeps renders waiting for as long as PHP has had exactly one of `counts` requests.
fn hold(shop: &Storefront, counts: impl IntoIterator<Item = usize>) {
    for count in counts {
        shop.file(&format!("var/hold-{count}"), "");
    }
}

fn release_first(shop: &Storefront, crowd: usize) {
    wait_until("a render begins", || !shop.php_requests().is_empty());
    wait_until("all wait for it", || shop.lock_users() >= crowd);
    shop.remove("var/hold-1");
}

#[test]
fn a_stampede_of_daemon_and_cgi_requests_renders_a_page_once() {
    for shop in Storefront::on_each_backend() {
        hold(&shop, [1]);
        let visit = shop.visit("/");
        let send = |n| match n % 4 {
            0 => visit.cgi("index"),
            _ => visit.fastcgi(&shop.index.socket),
        };
        let replies = crowd(24, send, || release_first(&shop, 24));
        assert!(
            replies
                .iter()
                .all(|r| r.status == 200 && r.text().contains("filler"))
        );
        assert_eq!(
            shop.php_requests()
                .iter()
                .filter(|r| *r == "render")
                .count(),
            1
        );
    }
}

#[test]
fn requests_for_an_uncacheable_page_never_queue_behind_each_other() {
    let shop = Storefront::on_files("'portico' => ['page_cache_wait' => 600]");
    let send = |_| shop.get("/uncacheable");
    // Each of these renders ends only when the last of its crowd has begun, so a queue would hang.
    hold(&shop, [1]);
    crowd(4, send, || {
        hold(&shop, [2, 3]);
        release_first(&shop, 4);
    });
    hold(&shop, [5, 6, 7]);
    crowd(4, send, || ());
    assert_eq!(shop.php_requests().len(), 8);
}

#[test]
fn different_pages_are_rendered_side_by_side() {
    let shop = Storefront::on_files("'portico' => ['page_cache_wait' => 600]");
    hold(&shop, [1, 2, 3]);
    let replies = crowd(4, |n| shop.get(&format!("/page-{n}")), || ());
    assert!(replies.iter().all(|reply| reply.status == 200));
}

#[test]
fn a_render_that_hangs_holds_the_others_up_only_for_the_set_time() {
    let shop = Storefront::on_files("'portico' => ['page_cache_wait' => 0.1]");
    hold(&shop, [1]);
    let replies = crowd(2, |_| shop.get("/"), || ());
    assert!(replies.iter().all(|reply| reply.status == 200));
    assert_eq!(shop.php_requests(), ["render", "render"]);
}
