//! Visitors of every kind, while the shop changes and the daemon comes and goes.

use std::collections::HashMap;
use std::thread::scope;

use super::shop::*;

const PRODUCTS: usize = 3;
const STEPS: usize = 350;
/// Each visitor's session, and their store.
const VISITORS: [(&str, &str); 7] = [
    ("", ""),
    ("", "de"),
    ("group=2", ""),
    ("group=2", ""),
    ("group=3", "de"),
    ("currency=EUR", ""),
    ("group=2&currency=EUR", "fr"),
];

struct Visitor {
    cookies: String,
    /// How PHP describes them.
    whom: String,
}

fn arrive(shop: &CachedShop, number: usize, (session, store): (&str, &str)) -> Visitor {
    let store = (!store.is_empty()).then(|| format!("store={store}"));
    let cookie = store.as_ref().map(|store| format!("; {store}"));
    let mut context = Vec::from_iter(Some(session).filter(|it| !it.is_empty()));
    context.extend(store.as_deref());
    Visitor {
        cookies: shop.log_in(&format!("s{number}"), session, &cookie.unwrap_or_default()),
        whom: if context.is_empty() {
            "guest".into()
        } else {
            context.join("&")
        },
    }
}

#[test]
fn no_mix_of_visitors_saves_purges_restarts_and_kills_gives_a_wrong_or_stale_page() {
    let mut shop = CachedShop::new();
    let mut random = fastrand::Rng::with_seed(12);
    let mut visitors = Vec::from_iter((0..).zip(VISITORS).map(|(n, it)| arrive(&shop, n, it)));
    let mut rows = HashMap::<String, usize>::new();
    let mut hits = 0;
    for step in 1..=STEPS {
        let (who, product) = (random.usize(..visitors.len()), random.usize(..PRODUCTS));
        let uri = format!("/product-{product}");
        let visit = shop.visit(&uri).header("Cookie", &visitors[who].cookies);
        let (row, pattern) = match random.bool() {
            true => (
                format!("product-{product}"),
                tag(&format!("cat_p_{product}")),
            ),
            false => ("menu".into(), tag("cat_c_2")),
        };
        let purge = shop.purge_request(&pattern);
        let mut save = |shop: &CachedShop, row: &str| {
            shop.commit(row, step);
            rows.insert(row.into(), step);
        };
        match random.usize(..100) {
            0..6 => scope(|scope| {
                // A render races with the save.
                scope.spawn(|| visit.cgi("index"));
                save(&shop, &row);
                shop.send(&purge);
            }),
            6 => {
                shop.index.stop();
                save(&shop, &row);
                purge.fastcgi(&shop.php.socket());
                shop.index.restart();
            }
            7 => {
                // The purge is lost with the daemon.
                shop.get("/checkout");
                save(&shop, &row);
                shop.index.restart();
            }
            8 => {
                shop.index.stop();
                shop.index.restart();
            }
            9 => {
                save(&shop, "config");
                shop.remove("var/cache");
            }
            10..13 => {
                // The session expires, and its old cookies are sent once more.
                shop.remove(&format!("var/db/session-s{who}"));
                shop.send(&visit);
                visitors[who] = arrive(&shop, who, random.choice(VISITORS).unwrap());
            }
            _ => {}
        }

        let whom = format!("http shop.test base {}", visitors[who].whom);
        let [menu, price, config] = ["menu", &format!("product-{product}"), "config"]
            .map(|row| rows.get(row).copied().unwrap_or(0));
        let visit = visit.header("Cookie", &visitors[who].cookies);
        let reply = match random.usize(..8) {
            0 => visit.cgi("index"),
            1..4 => shop.send(&visit),
            _ => shop.send(&visit.header("Accept-Encoding", "gzip")),
        };
        let page = format!("<h1>{uri} for {whom}</h1><b>price {price}</b><i>config {config}</i>");
        assert_shows(&reply, &format!("<nav>menu {menu} for {whom}</nav>{page}"));
        hits += usize::from(verdict(&reply) == "hit");
    }
    assert!(hits > STEPS / 3, "only {hits} hits");
}
