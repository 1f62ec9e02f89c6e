//! A stylesheet from cold, the first view of a page, and a whole deploy.

use std::fs;
use std::process::Command;
use std::time::Duration;

use crate::bench::Bench;
use crate::measure::{Run, cores, median, median_time, seconds};
use crate::support::chromium::Chromium;
use crate::support::http::Client;
use crate::table::{Target, Value, row};

/// All that either side has published, or has kept of its work on static files.
const TRACES: [&str; 4] = [
    "pub/static/frontend",
    "pub/static/adminhtml",
    "var/view_preprocessed",
    "var/portico",
];

/// What a deploy of ours writes.
const WRITTEN: [&str; 3] = ["pub/static", "var/view_preprocessed", "var/portico"];

/// A page has loaded when it has fetched nothing for this long.
const QUIET: Duration = Duration::from_secs(2);

pub fn measure_styles(bench: &mut Bench) {
    let (portico, php) = (bench.site.portico, bench.site.php);
    let theirs = bench.shop.is_magento.then(|| {
        // Fills the opcache.
        cold_stylesheet(bench, php);
        median_time(bench.amount(3), || cold_stylesheet(bench, php))
    });
    let ours = median_time(bench.amount(9), || cold_stylesheet(bench, portico));
    let name = bench.shop.stylesheet.rsplit('/').next().unwrap();
    let figure = format!("`{name}` from cold");
    row(&figure, ours)
        .beside("PHP-FPM", theirs)
        .target(Target::Times(50.0))
        .print();

    if bench.shop.is_magento {
        let views = Vec::from_iter((0..bench.amount(7)).map(|_| {
            forget(bench);
            bench.warm(portico);
            [page_view(portico), page_view(portico)]
        }));
        let [first, published] = [0, 1].map(|view| median(views.iter().map(|pair| pair[view])));
        row("the first view of the home page", Value::Seconds(first))
            .beside("once published", Value::Seconds(published))
            .target(Target::Times(1.0 / 1.2))
            .print();
    }
}

fn forget(bench: &mut Bench) {
    bench.shop.set_aside(&TRACES);
    bench.site.restart_daemon(&bench.shop);
}

fn cold_stylesheet(bench: &mut Bench, way: Client) -> f64 {
    forget(bench);
    // Lets a new daemon read the shop, as PHP has.
    bench
        .site
        .get(way, &format!("/static/{}", bench.shop.plain_file), 200);
    let path = format!("/static/{}", bench.shop.stylesheet);
    seconds(|| _ = bench.site.get(way, &path, 200))
}

/// The seconds until a new browser has fetched the last of the home page's static files.
fn page_view(site: Client) -> f64 {
    let browser = Chromium::start(1280, 800);
    browser.open(&site.url("/"));
    browser.eval("performance.setResourceTimingBufferSize(5000)");
    let last_arrival = "Math.max(...performance.getEntriesByType('resource')
        .filter(entry => entry.name.includes('/static/')).map(entry => entry.responseEnd))";
    let mut milliseconds = 0.0;
    loop {
        std::thread::sleep(QUIET);
        let latest = browser
            .eval(last_arrival)
            .as_f64()
            .expect("the page has no static files");
        if std::mem::replace(&mut milliseconds, latest) == latest {
            return latest / 1e3;
        }
    }
}

pub fn measure_deploy(bench: &Bench) {
    let shop = &bench.shop;
    let on_quiet_disk = |command: &mut Command| {
        // Writing back what the last run left would be charged to this one.
        Run::to_success(Command::new("sync").arg("--file-system").arg(&shop.root));
        Run::to_success(command)
    };
    let from_nothing = |command: &mut Command| {
        shop.set_aside(&TRACES);
        on_quiet_disk(command)
    };
    let jobs = format!("-j{}", cores());
    let magentos = ["setup:static-content:deploy", "--force", &jobs, "en_US"];
    let deploy = || shop.portico(&["static", "deploy", "--force", "en_US"]);
    let (mut runs, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..bench.amount(3) {
        if shop.is_magento {
            theirs.push(from_nothing(&mut shop.bin_magento(&magentos)));
        }
        runs.extend((0..bench.amount(3)).map(|_| from_nothing(&mut deploy())));
    }
    let theirs = shop.is_magento.then_some(&theirs[..]);
    let time = |runs: &[Run]| Value::Seconds(median(runs.iter().map(|run| run.seconds)));
    let peak =
        |runs: &[Run]| Value::Megabytes(runs.iter().map(|run| run.megabytes).fold(0.0, f64::max));
    let ours = time(&runs);
    let figure = format!("a deploy of {} files", shop.count("pub/static"));
    let peer = format!("`bin/magento` {jobs}");
    row(&figure, ours)
        .beside(&peer, theirs.map(time))
        .target(Target::Times(25.0))
        .print();

    let written = Vec::from_iter(WRITTEN.iter().filter(|path| shop.path(path).exists()));
    let copy = median_time(bench.amount(9), || {
        shop.set_aside(&["var/copy"]);
        fs::create_dir(shop.path("var/copy")).unwrap();
        let mut command = Command::new("cp");
        command.arg("-r").args(&written).arg("var/copy");
        on_quiet_disk(command.current_dir(&shop.root)).seconds
    });
    row(&figure, ours)
        .beside("`cp -r` of all that it writes", copy)
        .target(Target::Times(1.0))
        .print();

    row("its peak memory", peak(&runs))
        .beside("PHP's largest process", theirs.map(peak))
        .target(Target::AtMost(Value::Megabytes(200.0)))
        .print();

    let again = median_time(bench.amount(5), || Run::to_success(&mut deploy()).seconds);
    row("a second deploy, with nothing changed", again)
        .target(Target::AtMost(Value::Seconds(0.2)))
        .print();
}
