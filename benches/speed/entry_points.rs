//! What an entry point costs when it has next to nothing to do.

use std::fs;

use crate::Bench;
use crate::measure::{median, megabytes};
use crate::table::{Target, Value, row};

const FLAG: &str = "var/.maintenance.flag";

pub fn measure(bench: &mut Bench) {
    let file = bench.shop.plain_file.clone();
    rate(
        bench,
        "a plain file from `static`",
        &format!("/static.php?resource={file}"),
        200,
    );
    cgi(
        bench,
        "a plain file, as CGI",
        "static",
        &format!("/static/{file}"),
        "content-length",
    );

    fs::write(bench.shop.path(FLAG), "").unwrap();
    rate(bench, "the maintenance page", "/", 503);
    cgi(
        bench,
        "the maintenance page, as CGI",
        "index",
        "/",
        "status: 503",
    );
    bench.shop.remove(&[FLAG]);

    relay(bench);
    idle_memory(bench);
}

fn rate(bench: &Bench, figure: &str, path: &str, status: u16) {
    let (portico, php) = (bench.servers.portico, bench.servers.php);
    if bench.shop.is_magento {
        let [ours, theirs] = bench.rates([portico, php], path, status);
        row(figure, ours)
            .beside("PHP-FPM", theirs)
            .target(Target::Times(100.0))
            .print();
    } else {
        row(figure, bench.rates([portico], path, status)[0]).print();
    }
}

fn cgi(bench: &Bench, figure: &str, program: &str, uri: &str, expected: &str) {
    let (ours, theirs) = bench.cgi_times(program, uri, [expected; 2]);
    let target = Target::AtMost(Value::Seconds(0.005));
    row(figure, ours)
        .beside("php-cgi", theirs)
        .target(target)
        .print();
}

fn relay(bench: &Bench) {
    let latency = |way| bench.load(way, "/", 200, 1).latency;
    let added = (0..bench.amount(3))
        .map(|_| latency(bench.servers.relayed) - latency(bench.servers.direct));
    row(
        "time that relaying to PHP adds",
        Value::Seconds(median(added)),
    )
    .target(Target::AtMost(Value::Seconds(0.0003)))
    .print();
}

fn idle_memory(bench: &mut Bench) {
    bench.servers.restart_daemons(&bench.shop);
    let servers = &bench.servers;
    servers.get(servers.portico, "/health_check.php", 200);
    servers.get(
        servers.portico,
        &format!("/static.php?resource={}", bench.shop.plain_file),
        200,
    );
    servers.get(servers.portico, "/media/missing.txt", 404);
    let largest = servers
        .daemons
        .iter()
        .map(|daemon| daemon.process.status("VmRSS"))
        .max();
    row(
        "the largest idle daemon, having read the shop",
        Value::Megabytes(megabytes(largest.unwrap())),
    )
    .target(Target::AtMost(Value::Megabytes(20.0)))
    .print();
}
