//! Counters and timings in Prometheus's text format. Nothing is counted unless they are served.

use std::fmt::{self, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::pool::Pool;
use crate::error::{Context, Result};
use crate::gateway::{Handler, HttpServer, backend};
use crate::http::{Request, Response, Served};

/// Who made a response, by [`Response::relayed`].
const SOURCES: [&str; 2] = ["portico", "php"];

const RESULTS: [(Served, &str); 4] = [
    (Served::Own, "own"),
    (Served::Hit, "hit"),
    (Served::Miss, "miss"),
    (Served::Pass, "pass"),
];

/// The upper bounds of the histogram, in seconds.
const BUCKETS: [f64; 12] = [
    0.0001, 0.000_25, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0, 60.0,
];

#[derive(Default)]
struct Series {
    /// 1xx to 5xx.
    by_class: [AtomicU64; 5],
    /// Each request is in one bucket. The last has no bound.
    by_duration: [AtomicU64; BUCKETS.len() + 1],
    microseconds: AtomicU64,
}

impl Series {
    fn record(&self, status: u16, took: Duration) {
        let bucket = BUCKETS.partition_point(|bound| *bound < took.as_secs_f64());
        self.by_class[usize::from(status / 100).clamp(1, 5) - 1].fetch_add(1, Relaxed);
        self.by_duration[bucket].fetch_add(1, Relaxed);
        self.microseconds
            .fetch_add(took.as_micros() as u64, Relaxed);
    }
}

#[derive(Default)]
struct Counters {
    by_source: [Series; SOURCES.len()],
    by_result: [AtomicU64; RESULTS.len()],
}

pub(super) struct Exporter {
    server: HttpServer,
    counters: Arc<Counters>,
}

impl Exporter {
    pub(super) fn bind(address: &str) -> Result<Self> {
        let server = HttpServer::bind(address).context(|| "cannot serve metrics")?;
        let counters = Arc::default();
        Ok(Self { server, counters })
    }

    /// `handler`, counted and timed.
    pub(super) fn observe(&self, handler: Handler) -> Handler {
        let counters = Arc::clone(&self.counters);
        Arc::new(move |request| {
            let start = Instant::now();
            let outcome = handler(request);
            let Response {
                status, relayed, ..
            } = outcome.response;
            counters.by_source[usize::from(relayed)].record(status, start.elapsed());
            counters.by_result[outcome.served as usize].fetch_add(1, Relaxed);
            outcome
        })
    }

    pub(super) fn start(self, pool: Arc<Pool>) -> Result<()> {
        let Self { server, counters } = self;
        eprintln!("metrics at http://{}/metrics", server.address());
        let page = move |request: Request| {
            let mut text = String::new();
            if request.path() != b"/metrics" || render(&counters, &pool, &mut text).is_err() {
                return Response::text(404, "The metrics are at /metrics.\n").into();
            }
            let response =
                Response::new(200).with_header("Content-Type", "text/plain; version=0.0.4");
            response.with_body(text).into()
        };
        std::thread::Builder::new().spawn(move || server.run(&(Arc::new(page) as Handler)))?;
        Ok(())
    }
}

fn render(counters: &Counters, pool: &Pool, text: &mut String) -> fmt::Result {
    render_requests(&counters.by_source, text)?;
    render_results(counters, text)?;
    render_durations(&counters.by_source, text)?;
    render_gauges(pool, text)
}

fn render_results(counters: &Counters, text: &mut String) -> fmt::Result {
    let name = "portico_results_total";
    let help =
        "Requests that were a cache hit, a miss, passed to PHP, or another answer of our own.";
    describe(name, "counter", help, text)?;
    for (served, result) in RESULTS {
        let count = counters.by_result[served as usize].load(Relaxed);
        writeln!(text, "{name}{{result=\"{result}\"}} {count}")?;
    }
    Ok(())
}

fn render_requests(series: &[Series], text: &mut String) -> fmt::Result {
    let name = "portico_requests_total";
    describe(
        name,
        "counter",
        "Requests, by who answered and the class of the status.",
        text,
    )?;
    for (source, series) in SOURCES.iter().zip(series) {
        for (class, count) in (1..).zip(&series.by_class) {
            let count = count.load(Relaxed);
            writeln!(
                text,
                "{name}{{source=\"{source}\",status=\"{class}xx\"}} {count}"
            )?;
        }
    }
    Ok(())
}

fn render_durations(series: &[Series], text: &mut String) -> fmt::Result {
    let name = "portico_request_duration_seconds";
    describe(
        name,
        "histogram",
        "Time until the response's headers were ready.",
        text,
    )?;
    for (source, series) in SOURCES.iter().zip(series) {
        let bounds = BUCKETS.iter().map(f64::to_string).chain(["+Inf".into()]);
        let mut total = 0;
        for (bound, count) in bounds.zip(&series.by_duration) {
            total += count.load(Relaxed);
            writeln!(
                text,
                "{name}_bucket{{source=\"{source}\",le=\"{bound}\"}} {total}"
            )?;
        }
        let seconds = Duration::from_micros(series.microseconds.load(Relaxed)).as_secs_f64();
        writeln!(text, "{name}_sum{{source=\"{source}\"}} {seconds}")?;
        writeln!(text, "{name}_count{{source=\"{source}\"}} {total}")?;
    }
    Ok(())
}

fn render_gauges(pool: &Pool, text: &mut String) -> fmt::Result {
    for (name, help, value) in [
        (
            "portico_connections",
            "Open connections.",
            pool.service.connections.count(),
        ),
        ("portico_workers", "Worker threads.", pool.workers.count()),
        (
            "portico_workers_limit",
            "The most worker threads.",
            pool.service.limits.workers,
        ),
        (
            "portico_php_waiting",
            "Requests that wait for PHP.",
            backend::WAITING.count(),
        ),
    ] {
        describe(name, "gauge", help, text)?;
        writeln!(text, "{name} {value}")?;
    }
    Ok(())
}

fn describe(name: &str, kind: &str, help: &str, text: &mut String) -> fmt::Result {
    writeln!(text, "# HELP {name} {help}\n# TYPE {name} {kind}")
}
