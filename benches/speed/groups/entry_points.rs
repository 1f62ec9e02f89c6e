//! What an entry point costs when it has next to nothing to do.

use std::fs;

use crate::bench::Bench;
use crate::table::{Target, Value, row};

const FLAG: &str = "var/.maintenance.flag";

pub fn measure(bench: &Bench) {
    let shop = &bench.shop;
    rate(
        bench,
        "a plain file from `static`",
        &shop.plain_file_path(),
        200,
    );
    let path = format!("/static/{}", shop.plain_file);
    cgi(
        bench,
        "a plain file, as CGI",
        "static",
        &path,
        "content-length",
    );

    fs::write(shop.path(FLAG), "").unwrap();
    rate(bench, "the maintenance page", "/", 503);
    cgi(
        bench,
        "the maintenance page, as CGI",
        "index",
        "/",
        "status: 503",
    );
    shop.remove(&[FLAG]);
}

fn rate(bench: &Bench, figure: &str, path: &str, status: u16) {
    let (portico, php) = (bench.site.portico, bench.site.php);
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
    row(figure, bench.cgi_time(program, uri, expected))
        .target(Target::AtMost(Value::Seconds(0.005)))
        .print();
}
