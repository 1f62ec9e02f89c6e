//! The setting `http_cache` with very many pages, which a few lines of PHP make.

use crate::bench::Bench;
use crate::measure::{cores, median, megabytes, seconds};
use crate::support::programs::{Daemon, Visit};
use crate::support::shop::Shop as SmallShop;
use crate::table::{Target, Value, row};
use crate::traffic::in_parallel;

/// In MiB. The pages are several times as large, even when compressed.
const MEMORY_LIMIT: u64 = 128;
const PAGES_PER_TAG: usize = 100;

/// Each page has a tag of its own, one that it shares with some, and one that all have.
const PAGE: &str = r#"<?php
    declare(strict_types=1);
    header('Cache-Control: max-age=86400, public, s-maxage=86400');
    header("X-Magento-Tags: store,cat_c_$_GET[category],cat_p_$_GET[product]");
    echo '<html>', bin2hex(random_bytes(3000)), '</html>';
"#;

pub fn measure(bench: &Bench) {
    let pages = bench.either(100_000, 3 * PAGES_PER_TAG);
    let shop = SmallShop::new(&format!(
        "'portico' => ['http_cache' => true, 'page_cache_memory' => {MEMORY_LIMIT}],
         'cache_types' => ['full_page' => 1],
         'system' => ['default' => ['system' => ['full_page_cache' => ['caching_application' => 2]]]]"
    ));
    shop.file("pub/index.php", PAGE);
    let mut command = bench.shop.program("portico");
    command.env_clear().args(["daemon", "--php"]);
    command.arg(format!("unix:{}", bench.site.fpm.socket.display()));
    let daemon = Daemon::from_command(command);

    let (socket, home) = (&daemon.socket, shop.root());
    let is_hit = |page: usize| {
        let uri = format!("/?category={}&product={page}", page / PAGES_PER_TAG);
        let visit = Visit::new(home, &uri).header("Accept-Encoding", "gzip");
        let reply = visit.fastcgi(socket);
        assert_eq!(reply.status, 200, "{reply:?}");
        reply.header("X-Magento-Cache-Debug") == Some("HIT")
    };
    is_hit(0);
    let idle = daemon.process.status("VmRSS");
    in_parallel(2 * cores(), |page| (page < pages).then(|| is_hit(page)));
    let hits = in_parallel(2 * cores(), |page| (page < pages).then(|| is_hit(page)));
    assert!(hits.iter().all(|hit| *hit), "not every page was kept");

    let purges = (0..pages / PAGES_PER_TAG).take(101).map(|category| {
        let pattern = format!("((^|,)cat_c_{category}(,|$))");
        let purge = (shop.visit("/").method("PURGE")).header("X-Magento-Tags-Pattern", pattern);
        let page = category * PAGES_PER_TAG;
        assert!(is_hit(page), "an earlier purge took too many pages");
        let time = seconds(|| assert_eq!(daemon.send(&purge).status, 200));
        assert!(!is_hit(page), "the purge left its page");
        time
    });
    let figure = format!("purging a tag of {PAGES_PER_TAG} pages, among {pages}");
    row(&figure, Value::Seconds(median(purges)))
        .target(Target::AtMost(Value::Seconds(0.005)))
        .print();

    let growth = megabytes(daemon.process.status("VmHWM") - idle);
    let limit = megabytes(MEMORY_LIMIT * 1024);
    row("the memory that these pages add", Value::Megabytes(growth))
        .target(Target::AtMost(Value::Megabytes(limit)))
        .print();
}
