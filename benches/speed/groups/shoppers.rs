//! What a shop feels: shoppers with carts and adverts, while products are saved.

use std::thread;
use std::time::{Duration, Instant};

use crate::bench::Bench;
use crate::measure::{cores, percentile};
use crate::servers::Cache;
use crate::support::http::Client;
use crate::support::process::wait_until;
use crate::table::{Value, row};
use crate::traffic::{Catalog, Visitor, in_parallel};

/// Twice PHP's workers, so that no core is idle.
const SHOPPERS_PER_CORE: usize = 4;
const VISITS_PER_CART: usize = 10;
const BETWEEN_SAVES: Duration = Duration::from_secs(10);

const FIGURES: [&str; 3] = [
    "page views of mixed shoppers",
    "their median wait",
    "their 95th-percentile wait",
];

pub fn measure(bench: &mut Bench) {
    let catalog = Catalog::of(&bench.shop, bench.either(100, 3));

    bench.start_anew(Cache::BuiltIn);
    let php = run(bench, bench.site.php, &catalog);

    bench.start_anew(Cache::Varnish);
    let server = bench.site.start_varnish(&bench.shop);
    let varnish = run(bench, bench.site.varnish, &catalog);
    assert_purges_arrive(bench, bench.site.varnish, &catalog);
    drop(server);

    bench.start_anew(Cache::Portico);
    let ours = run(bench, bench.site.portico, &catalog);
    assert_purges_arrive(bench, bench.site.portico, &catalog);

    for (number, figure) in FIGURES.into_iter().enumerate() {
        for (name, theirs) in [("PHP alone", php), ("Varnish", varnish)] {
            row(figure, ours[number])
                .beside(name, theirs[number])
                .print();
        }
    }
}

/// The values of [`FIGURES`] for one way.
fn run(bench: &Bench, way: Client, catalog: &Catalog) -> [Value; 3] {
    let (shop, socket, base) = (&bench.shop, &bench.site.fpm.socket, bench.site.portico);
    let visit = |seed: usize| {
        let mut visitor = Visitor::new(way, base, seed);
        visitor.browse(&catalog.pages);
        if seed.is_multiple_of(VISITS_PER_CART) {
            let choice = seed / VISITS_PER_CART % catalog.products.len();
            visitor.add_to_cart(&catalog.products[choice]);
            visitor.view("/checkout/cart/");
        }
        visitor.waits
    };
    // Fills the page cache and PHP's own caches. No later visitor has this one's seed.
    in_parallel(cores(), |number| {
        let page = catalog.pages.get(number)?;
        Visitor::new(way, base, 0).view(page);
        Some(())
    });
    visit(0);

    let (started, length) = (Instant::now(), Duration::from_secs(bench.either(30, 2)));
    let (visits, seconds) = thread::scope(|scope| {
        scope.spawn(|| {
            for (round, product) in (0..).zip(catalog.products.iter().cycle()) {
                let due = BETWEEN_SAVES * round;
                if due >= length {
                    break;
                }
                thread::sleep(due.saturating_sub(started.elapsed()));
                product.save(shop, socket);
            }
        });
        let visits = in_parallel(SHOPPERS_PER_CORE * cores(), |number| {
            (started.elapsed() < length).then(|| visit(number + 1))
        });
        (visits, started.elapsed().as_secs_f64())
    });
    let waits = visits.concat();
    let wait = |share| Value::Seconds(percentile(waits.iter().copied(), share));
    let rate = Value::PerSecond(waits.len() as f64 / seconds);
    [rate, wait(0.5), wait(0.95)]
}

/// A cache that missed the saves would look faster than it is.
fn assert_purges_arrive(bench: &Bench, way: Client, catalog: &Catalog) {
    let product = catalog.products.last().unwrap();
    let is_hit = || {
        let reply = bench.site.get(way, &product.path, 200);
        reply.header("X-Magento-Cache-Debug") == Some("HIT")
    };
    wait_until("the product's page is cached", is_hit);
    product.save(&bench.shop, &bench.site.fpm.socket);
    assert!(!is_hit(), "saving {} did not purge it", product.path);
}
