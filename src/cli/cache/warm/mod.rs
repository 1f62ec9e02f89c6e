//! `portico cache warm`: fetches each store view's pages through the web server, as a guest.

mod pace;
pub(super) mod pages;
mod sitemap;
mod visitor;

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use clap::Args;
use indexmap::IndexSet;
use indicatif::{ProgressBar, ProgressStyle};
use rayon::iter::{ParallelBridge, ParallelIterator};
use ureq::http::Uri;

use crate::apps::index::page_cache;
use crate::cli::host::{Client, Entrance, Host, Site};
use crate::cli::switch::Whereabouts;
use crate::cli::{output, owner};
use crate::error::{Context, Error, Result};
use crate::shop::{ScopedConfig, Shop, Store};
use pace::Pace;
use visitor::{Visitor, Warmed};

/// After this many failures in a row the shop is in trouble, and more requests would not help.
const MOST_FAILURES: usize = 10;

#[derive(Args)]
#[group(skip)]
pub(in crate::cli) struct Options {
    /// Take the pages from this sitemap [default: each store view's own, else the database]
    #[arg(long, value_name = "URL|FILE")]
    sitemap: Option<String>,
    /// Take the pages from the database, even where there is a sitemap
    #[arg(long, conflicts_with = "sitemap")]
    database: bool,
    /// Only this store view. May be repeated
    #[arg(long = "store", value_name = "CODE")]
    stores: Vec<String>,
    /// The most requests to start in a second
    #[arg(long, value_name = "N", default_value = "5", value_parser = interval)]
    rate: Duration,
    /// How many requests may wait for PHP at once
    #[arg(short, long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..=256))]
    jobs: u16,
    /// The most pages to fetch for each store view
    #[arg(long, value_name = "N")]
    limit: Option<usize>,

    #[command(flatten)]
    whereabouts: Whereabouts,
}

/// One store view's work.
struct Tour {
    store: String,
    visitor: Visitor,
    paths: Vec<String>,
}

pub(super) fn run(root: &Path, options: &Options) -> Result<()> {
    let host = Host::of(root, options.whereabouts.server_config.as_deref());
    let sites = host.map(|host| host.sites).unwrap_or_default();
    owner::ShopUser::of(root)?.assume()?;
    let shop = Shop::at(root)?;
    let tours = plan(&shop, &sites, options)?;

    // Pages that were purged a moment ago are not kept yet.
    std::thread::sleep(page_cache::pause_left(&shop)?);
    let started = Instant::now();
    let outcomes = fetch(&tours, options)?;
    let count = |wanted| outcomes.iter().filter(|it| **it == Some(wanted)).count();
    let (now, already) = (count(Warmed::Now), count(Warmed::Already));
    output::print(&format!(
        "Pages cached now: {now}. Cached already: {already}. Not cacheable: {}. It took {:.1} s.\n",
        count(Warmed::NotCacheable),
        started.elapsed().as_secs_f64(),
    ))?;
    match outcomes.iter().filter(|outcome| outcome.is_none()).count() {
        0 if now + already == 0 => Err(Error::new(
            "no page was cached: `portico status` may say why",
        )),
        0 => Ok(()),
        failed => Err(Error::new(format!(
            "{failed} pages failed or were not tried"
        ))),
    }
}

fn plan(shop: &Shop, sites: &[Site], options: &Options) -> Result<Vec<Tour>> {
    let config = shop.scoped_config()?;
    let named =
        (options.sitemap.as_ref()).map(|place| sitemap::urls(place, &|place| load(place, sites)));
    let named = named.transpose()?;
    let mut homes = IndexSet::new();
    let mut tours = Vec::new();
    for store in storefronts(&config, &options.stores)? {
        let home = pages::home(&config, store)?;
        // Of store views that share a URL, all but the first are chosen by a cookie.
        let cookie = (!homes.insert(home.clone())).then_some(&*store.code);
        if !options.stores.is_empty() && !options.stores.contains(&store.code) {
            continue;
        }
        let mut urls = match &named {
            Some(urls) => urls.clone(),
            None if options.database => Vec::new(),
            None => pages::in_sitemaps(shop, store)?,
        };
        if urls.is_empty() && named.is_none() {
            let paths = pages::in_database(shop, store)?;
            urls.extend(paths.iter().map(|path| format!("{home}{path}")));
        }
        // A sitemap may name any host, and only the store view's own is asked.
        let folder = home
            .parse::<Uri>()
            .context(|| format!("{home} is no URL"))?
            .path()
            .to_owned();
        let without_scheme = |url: &'_ str| url.split_once("://").map(|(_, rest)| rest.to_owned());
        let own = without_scheme(&home).unwrap_or_default();
        let below = |url: &String| {
            Some(format!(
                "{folder}{}",
                without_scheme(url)?.strip_prefix(&own)?
            ))
        };
        let paths = IndexSet::<_>::from_iter(std::iter::once(&home).chain(&urls).filter_map(below));
        let client = Client::new(Entrance::to(&home, sites)?);
        tours.push(Tour {
            store: store.code.clone(),
            visitor: Visitor::new(client, cookie, shop.settings().http_cache.get()?),
            paths: paths
                .into_iter()
                .take(options.limit.unwrap_or(usize::MAX))
                .collect(),
        });
    }
    Ok(tours)
}

/// The active store views, the default ones first.
pub(super) fn storefronts<'a>(
    config: &'a ScopedConfig,
    named: &[String],
) -> Result<Vec<&'a Store>> {
    let mut stores = Vec::from_iter(
        config
            .stores()
            .iter()
            .filter(|it| it.is_active && it.id != 0),
    );
    stores.sort_by_key(|store| (!store.is_default, !store.is_website_default));
    let codes = Vec::from_iter(stores.iter().map(|store| &*store.code));
    match named.iter().find(|code| !codes.contains(&code.as_str())) {
        Some(code) => Err(Error::new(format!(
            "there is no active store view `{code}`, only {}",
            codes.join(", ")
        ))),
        None => Ok(stores),
    }
}

fn load(place: &str, sites: &[Site]) -> Result<Vec<u8>> {
    if !place.contains("://") {
        return std::fs::read(place).context(|| place);
    }
    let client = Client::new(Entrance::to(place, sites)?);
    let url = place.parse::<Uri>()?;
    let answer = client.ask(
        "GET",
        url.path_and_query().map_or("/", |path| path.as_str()),
        &[],
    )?;
    match answer.status {
        200 => Ok(answer.body),
        status => Err(Error::new(format!("{place} has the status {status}"))),
    }
}

/// What became of each page. `None` is a failure, which is printed at once.
fn fetch(tours: &[Tour], options: &Options) -> Result<Vec<Option<Warmed>>> {
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} pages, {eta} left")?;
    let bar = ProgressBar::new(tours.iter().map(|tour| tour.paths.len() as u64).sum());
    let (bar, pace, failures) = (
        bar.with_style(style),
        Pace::new(options.rate),
        AtomicUsize::new(0),
    );
    let warm = |(tour, path): (&Tour, &String)| {
        if failures.load(Relaxed) >= MOST_FAILURES {
            return None;
        }
        let outcome = tour.visitor.warm(path, &pace);
        bar.inc(1);
        match &outcome {
            Ok(_) => failures.store(0, Relaxed),
            Err(error) => {
                failures.fetch_add(1, Relaxed);
                let line = format!("{path} in {}: {error}", tour.store);
                bar.suspend(|| eprintln!("{}", output::harmless(&line)));
            }
        }
        outcome.ok()
    };
    let pages = tours
        .iter()
        .flat_map(|tour| tour.paths.iter().map(move |path| (tour, path)));
    let threads = rayon::ThreadPoolBuilder::new().num_threads(options.jobs.into());
    let outcomes = threads
        .build()?
        .install(|| pages.par_bridge().map(warm).collect());
    bar.finish_and_clear();
    Ok(outcomes)
}

/// The time between two requests, for a rate a second.
fn interval(rate: &str) -> Result<Duration, &'static str> {
    match rate.parse::<f64>() {
        Ok(rate @ 0.001..) => Ok(Duration::from_secs_f64(rate.recip())),
        _ => Err("it must be a number of at least 0.001"),
    }
}
