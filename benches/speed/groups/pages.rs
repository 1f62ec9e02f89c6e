//! The home page, from Magento's built-in cache.

use crate::bench::Bench;
use crate::table::{Target, Value, row};

pub fn measure(bench: &Bench) {
    let site = &bench.site;
    bench.warm(site.portico);
    let [ours, php] = bench.rates([site.portico, site.php], "/", 200);
    row("hits of the built-in cache", ours)
        .beside("PHP-FPM", php)
        .target(Target::Times(100.0))
        .print();

    let as_cgi = bench.cgi_time("index", "/", "x-portico-cache: hit");
    row("a hit of the built-in cache, as CGI", as_cgi)
        .target(Target::AtMost(Value::Seconds(0.002)))
        .print();
}
