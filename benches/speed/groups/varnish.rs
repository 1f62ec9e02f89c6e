//! The setting `http_cache` beside Varnish with Magento's VCL.

use crate::bench::Bench;
use crate::measure::cores;
use crate::servers::Cache;
use crate::support::http::Client;
use crate::support::process::wait_until;
use crate::table::{Target, Value, row};
use crate::traffic::{Catalog, Visitor, in_parallel};

pub fn measure(bench: &mut Bench) {
    let catalog = Catalog::of(&bench.shop, bench.either(200, 3));
    let visitors = bench.either(400, 6);
    let (portico, kept, varnish) = (bench.site.portico, bench.site.kept, bench.site.varnish);

    bench.start_anew(Cache::Varnish);
    let _varnish = bench.site.start_varnish(&bench.shop);
    let theirs = requests_to_php(bench, varnish, &catalog, visitors);
    // Varnish keeps this page while the shop is set to Portico, so the two can take turns.
    warm_home_page(bench, varnish);

    bench.start_anew(Cache::Portico);
    let ours = requests_to_php(bench, portico, &catalog, visitors);
    let pages = catalog.pages.len();
    let figure = format!("requests to PHP, for {visitors} visitors of {pages} pages");
    row(&figure, ours)
        .beside("Varnish", theirs)
        .target(Target::Times(1.0))
        .print();

    warm_home_page(bench, portico);
    warm_home_page(bench, kept);
    let before = bench.site.fpm.requests();
    let [ours, on_kept, theirs] = bench.rates([portico, kept, varnish], "/", 200);
    assert_eq!(bench.site.fpm.requests(), before, "not all were hits");
    for (figure, ours) in [
        ("hits of `http_cache`, with ESI", ours),
        ("the same, on kept connections", on_kept),
    ] {
        row(figure, ours)
            .beside("Varnish", theirs)
            .target(Target::Times(2.0))
            .print();
    }

    let as_cgi = bench.cgi_time("index", "/", "x-portico-cache: hit");
    row("a hit of `http_cache`, as CGI", as_cgi)
        .target(Target::AtMost(Value::Seconds(0.002)))
        .print();
}

fn requests_to_php(bench: &Bench, way: Client, catalog: &Catalog, visitors: usize) -> Value {
    let (before, base) = (bench.site.fpm.requests(), bench.site.portico);
    in_parallel(cores(), |seed| {
        (seed < visitors).then(|| Visitor::new(way, base, seed).browse(&catalog.pages))
    });
    Value::Count(bench.site.fpm.requests() - before)
}

fn warm_home_page(bench: &Bench, way: Client) {
    wait_until("the home page is cached", || {
        let reply = Visitor::new(way, bench.site.portico, 0).view("/");
        reply.header("X-Magento-Cache-Debug") == Some("HIT")
    });
}
