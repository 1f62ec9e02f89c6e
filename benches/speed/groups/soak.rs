//! A long mixed load, which must end with no error and flat memory.

use std::thread;
use std::time::Duration;

use super::images::{RESIZED, Size};
use crate::bench::Bench;
use crate::measure::{Load, median, megabytes};
use crate::table::{Target, Value, row};

pub fn measure(bench: &Bench) {
    let (shop, site) = (&bench.shop, &bench.site);
    let seconds = bench.either(600, 10);
    let size = Size::usual(bench);
    bench.warm(site.portico);
    let paths = [
        ("/".to_owned(), 16),
        (shop.plain_file_path(), 8),
        (format!("/static.php?resource={}", shop.stylesheet), 1),
        ("/health_check.php".into(), 1),
        // Only PHP can answer this one.
        ("/checkout/cart/".into(), 1),
    ];
    let (way, host) = (site.portico, &site.host());
    let mut memory = Vec::new();
    let loads = thread::scope(|scope| {
        let running = paths.map(|(path, connections)| {
            scope.spawn(move || Load::on(&way.url(&path), host, connections, seconds))
        });
        for original in shop.originals.iter().cycle() {
            if running.iter().all(|load| load.is_finished()) {
                break;
            }
            shop.remove(&[RESIZED]);
            site.get(way, &size.url_path(original), 200);
            memory.push(megabytes(site.daemon.process.status("VmRSS")));
            thread::sleep(Duration::from_millis(250));
        }
        running.map(|load| load.join().unwrap())
    });

    let total = |count: fn(&Load) -> u64| Value::Count(loads.iter().map(count).sum());
    row(
        &format!("requests in {seconds} s of mixed load"),
        total(|load| load.requests),
    )
    .target(Target::AtLeast(Value::Count(1_000_000)))
    .print();
    row(
        "errors among them",
        total(|load| load.refusals + load.socket_errors),
    )
    .target(Target::AtMost(Value::Count(0)))
    .print();
    let fifths = Vec::from_iter(memory.chunks(memory.len().div_ceil(5)));
    let [early, late] =
        [fifths[1], fifths[fifths.len() - 1]].map(|fifth| Value::Megabytes(median(fifth.to_vec())));
    row("the daemon's memory in its last fifth", late)
        .beside("in its second fifth", early)
        .target(Target::Times(0.9))
        .print();
}
