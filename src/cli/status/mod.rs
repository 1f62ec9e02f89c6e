//! `portico status`: whether Portico is live on a shop, and what it has done in the last day.

mod liveness;

use std::path::Path;

use serde::Serialize;

use super::cache::health::{self, Fault};
use super::host::Host;
use super::output;
use super::owner::ShopUser;
use super::storefront::Storefront;
use crate::bootstrap::statistics::{self, HOURS, Kind, Tally};
use crate::error::{Error, Result};
use crate::gateway;
use crate::http::Served;
use crate::shop::Shop;
use liveness::Liveness;

const REASONS_SHOWN: usize = 8;

#[derive(clap::Args)]
pub(super) struct Options {
    /// Print JSON, for monitoring
    #[arg(long)]
    json: bool,

    /// The URL to ask this machine's web server for [default: the shop's base URL]
    #[arg(long, value_parser = liveness::parse_url)]
    url: Option<ureq::http::Uri>,
}

#[derive(Serialize)]
struct Status<'a> {
    live: bool,
    reaches_php: Option<bool>,
    evidence: String,
    problems: Vec<Problem>,
    hours: u64,
    #[serde(flatten)]
    all: Counts,
    hit_rate: Option<f64>,
    php_seconds_saved: Option<f64>,
    pages: Counts,
    static_files: Counts,
    media: Counts,
    reasons: Vec<Reason<'a>>,
}

#[derive(Serialize)]
struct Problem {
    what: String,
    fix: String,
}

#[derive(Serialize)]
struct Counts {
    requests: u64,
    /// Without PHP, the hits included.
    answered: u64,
    share_answered: Option<f64>,
    hits: u64,
    misses: u64,
    passes: u64,
}

#[derive(Serialize)]
struct Reason<'a> {
    reason: &'a str,
    count: u64,
}

/// Fails, after printing, unless all is well.
pub(super) fn run(root: &Path, options: &Options) -> Result<()> {
    let host = options
        .url
        .is_none()
        .then(|| Host::of(root, None).ok())
        .flatten();
    ShopUser::of(root)?.assume()?;
    let shop = &*Shop::at(root)?;
    // A daemon writes its counts once in each tick.
    std::thread::sleep(gateway::TICK * 5 / 4);
    let tally = statistics::read(shop)?;
    let liveness = liveness::find(shop, options.url.as_ref(), &tally);
    let url = options.url.as_ref().map(ToString::to_string);
    let storefront = Storefront {
        url: url.as_deref(),
        ..Storefront::of(host.as_ref())
    };
    // Each further question would only wait as long again.
    let faults = (!liveness.is_frozen).then(|| health::faults(shop, &storefront));
    let status = Status::new(liveness, faults.unwrap_or_default(), &tally);
    output::print(&match options.json {
        true => serde_json::to_string_pretty(&status)? + "\n",
        false => output::harmless(&status.text()),
    })?;
    match (status.live, status.reaches_php) {
        (false, _) => Err(Error::new("Portico is not live on this shop")),
        (_, Some(false)) => Err(Error::new("Portico cannot reach PHP; its log says why")),
        _ if !status.problems.is_empty() => Err(Error::new("the shop has a problem: see above")),
        _ => Ok(()),
    }
}

impl<'a> Status<'a> {
    fn new(liveness: Liveness, faults: Vec<Fault>, tally: &'a Tally) -> Self {
        let all = Counts::new(tally, &[Kind::Page, Kind::StaticFile, Kind::Media]);
        let reasons = tally.reasons().into_iter().take(REASONS_SHOWN);
        Self {
            live: liveness.is_live,
            reaches_php: liveness.reaches_php,
            evidence: liveness.evidence,
            problems: Vec::from_iter(faults.into_iter().map(|(what, fix)| Problem { what, fix })),
            hours: HOURS,
            hit_rate: share(all.hits, all.hits.saturating_add(all.misses)),
            all,
            php_seconds_saved: tally.php_seconds_saved(),
            pages: Counts::new(tally, &[Kind::Page]),
            static_files: Counts::new(tally, &[Kind::StaticFile]),
            media: Counts::new(tally, &[Kind::Media]),
            reasons: reasons
                .map(|(reason, count)| Reason { reason, count })
                .collect(),
        }
    }

    fn text(&self) -> String {
        let state = match (self.live, self.problems.is_empty()) {
            (true, true) => "live",
            (true, false) => "live, but not well",
            (false, _) => "not live",
        };
        let mut text = format!("Portico is {state}: {}.\n\n", self.evidence);
        for Problem { what, fix } in &self.problems {
            text += &format!("Broken: {what}\n   Fix: {fix}\n\n");
        }
        if self.all.requests == 0 {
            return text + &format!("It has had no request in the last {HOURS} hours.\n");
        }
        text += &format!("In the last {HOURS} hours:\n");
        for (label, value) in self.rows() {
            text += &format!("  {label:<22}{value}\n");
        }
        if !self.reasons.is_empty() {
            text += "\nThe most common reasons for passing a request to PHP:\n";
        }
        for Reason { reason, count } in &self.reasons {
            text += &format!("  {count:>8}  {}\n", reason.replace('\n', " "));
        }
        text
    }

    fn rows(&self) -> Vec<(&'static str, String)> {
        let kinds = [
            ("Answered without PHP", &self.all),
            ("  pages", &self.pages),
            ("  static files", &self.static_files),
            ("  media", &self.media),
        ];
        let rows = kinds.into_iter().filter_map(|(label, counts)| {
            let Counts {
                answered, requests, ..
            } = counts;
            let share = percent(counts.share_answered?);
            Some((
                label,
                format!("{share} ({answered} of {requests} requests)"),
            ))
        });
        let Counts { hits, misses, .. } = self.all;
        let hit_rate = |rate| format!("{} (hits: {hits}, misses: {misses})", percent(rate));
        let saved = self.php_seconds_saved.map(duration);
        let saved = saved.unwrap_or("unknown until PHP has answered a request".into());
        rows.chain(
            self.hit_rate
                .map(|rate| ("Page cache hit rate", hit_rate(rate))),
        )
        .chain([("PHP time saved", saved)])
        .collect()
    }
}

impl Counts {
    fn new(tally: &Tally, kinds: &[Kind]) -> Self {
        use Served::{Hit, Miss, Own, Pass};
        let requests = tally.count(kinds, &[Own, Hit, Miss, Pass]);
        let answered = tally.count(kinds, &[Own, Hit]);
        Self {
            requests,
            answered,
            share_answered: share(answered, requests),
            hits: tally.count(kinds, &[Hit]),
            misses: tally.count(kinds, &[Miss]),
            passes: tally.count(kinds, &[Pass]),
        }
    }
}

fn share(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

fn percent(share: f64) -> String {
    format!("{:.1}%", share * 100.0)
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..120.0 => format!("about {seconds:.1} seconds"),
        ..7200.0 => format!("about {:.0} minutes", seconds / 60.0),
        _ => format!("about {:.1} hours", seconds / 3600.0),
    }
}
