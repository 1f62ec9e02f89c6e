//! What it costs to have `portico daemon` between the web server and PHP.

use crate::bench::Bench;
use crate::measure::{median, megabytes};
use crate::table::{Target, Value, row};

pub fn measure(bench: &mut Bench) {
    beside_the_three(bench);
    relay(bench);
    idle_memory(bench);
}

fn beside_the_three(bench: &Bench) {
    let _three = bench.site.start_three(&bench.shop);
    let ways = [bench.site.portico, bench.site.kept, bench.site.three];
    let (figure, path) = if bench.shop.is_magento {
        ways.into_iter().for_each(|way| bench.warm(way));
        ("hits from the one daemon", "/".into())
    } else {
        (
            "a plain file from the one daemon",
            bench.shop.plain_file_path(),
        )
    };
    let [one, kept, three] = bench.rates(ways, &path, 200);
    for (figure, one) in [(figure, one), ("the same, on kept connections", kept)] {
        row(figure, one)
            .beside("the three daemons", three)
            .target(Target::Times(1.0))
            .print();
    }
}

fn relay(bench: &Bench) {
    let latency = |way| bench.load(way, "/", 200, 1).latency;
    let added =
        (0..bench.amount(5)).map(|_| latency(bench.site.relayed) - latency(bench.site.direct));
    row(
        "time that relaying to PHP adds",
        Value::Seconds(median(added)),
    )
    .target(Target::AtMost(Value::Seconds(0.0002)))
    .print();
}

fn idle_memory(bench: &mut Bench) {
    bench.site.restart_daemon(&bench.shop);
    let site = &bench.site;
    site.get(site.portico, "/", 200);
    site.get(site.portico, "/health_check.php", 200);
    site.get(site.portico, &bench.shop.plain_file_path(), 200);
    site.get(site.portico, "/media/missing.txt", 404);
    let resident = megabytes(site.daemon.process.status("VmRSS"));
    row(
        "the idle daemon, having read the shop",
        Value::Megabytes(resident),
    )
    .target(Target::AtMost(Value::Megabytes(25.0)))
    .print();
}
