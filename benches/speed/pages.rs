//! The cached home page.

use crate::Bench;
use crate::table::{Target, row};

/// Requests that take a page from not being cached to being a native hit, with some to spare.
const WARM_UP: usize = 5;

pub fn measure(bench: &Bench) {
    let servers = &bench.servers;
    let _varnish = servers.start_varnish();
    warm(bench);
    let [ours, php, varnish] =
        bench.rates([servers.portico, servers.php, servers.varnish], "/", 200);
    let figure = "a cached page, with gzip";
    row(figure, ours)
        .beside("PHP-FPM", php)
        .target(Target::Times(100.0))
        .print();
    row(figure, ours)
        .beside("Varnish", varnish)
        .target(Target::Times(1.0))
        .print();

    for _ in 0..WARM_UP {
        bench.cgi("index", "/", "");
    }
    let (ours, php) = bench.cgi_times("index", "/", ["x-portico-cache: hit", "<html"]);
    row("a cached page, as CGI", ours)
        .beside("php-cgi", php)
        .target(Target::Times(20.0))
        .print();
}

pub fn warm(bench: &Bench) {
    let replies = [(); WARM_UP].map(|()| bench.servers.get(bench.servers.portico, "/", 200));
    assert_eq!(replies[WARM_UP - 1].header("X-Portico-Cache"), Some("hit"));
}
