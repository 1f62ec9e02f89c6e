//! Purges: how they arrive, where they are noted, and which pages they end.

mod downtime;
#[cfg(feature = "fuzzing")]
pub(super) mod fuzz;
mod journal;
mod pattern;
mod record;
mod request;
mod validity;

use std::sync::Arc;
use std::time::{Duration, Instant};

use self::journal::Journal;
pub(super) use self::journal::Snapshot;
use self::record::{Kind, Record, Source, lines};
pub(crate) use self::request::answer_purge;
pub(super) use self::validity::{Labels, Validity};
use super::clock;
use super::guard;
use super::key::url;
use super::settings::CacheSettings;
use super::watched::Watched;
use crate::error::{Error, Result};
use crate::shop::Shop;

/// How often a process that keeps running looks for daemons that have ended.
const DOWNTIME_CHECK: Duration = Duration::from_secs(1);

/// What a command can purge.
pub(crate) enum Purge {
    All,
    Tags(Vec<String>),
    /// For every audience. Without a host, on every host.
    Url(String),
}

/// Purges this node's pages, whether or not a daemon runs.
pub(crate) fn purge(shop: &Shop, what: &Purge) -> Result<()> {
    let (kind, text) = match what {
        Purge::All => (Kind::All, String::new()),
        Purge::Tags(tags) => (Kind::Tags, tags.join(",").replace(", ", ",")),
        Purge::Url(text) => (
            Kind::Url,
            url::label(text, &CacheSettings::of(shop.settings())?)?,
        ),
    };
    Journal::lock(shop)?.append(&[Record {
        time: clock::now(),
        source: Source::Command,
        kind,
        text: &text,
    }])
}

/// Whether `http_cache` has been at work with this `var/`.
pub(super) fn has_journal(shop: &Shop) -> bool {
    journal::exists(shop)
}

/// When the last `PURGE` request was accepted, in microseconds since 1970; 0 if none was.
pub(crate) fn purges_received(shop: &Shop) -> Result<u64> {
    last_purge(shop, |record| record.source == Source::Request)
}

/// How long it takes until every page that is rendered will be kept again.
pub(crate) fn pause_left(shop: &Shop) -> Result<Duration> {
    let pause = CacheSettings::of(shop.settings())?.pause;
    let end = last_purge(shop, |record| record.may_precede_commit())? + pause;
    Ok(Duration::from_micros(
        end.saturating_sub(clock::now()).min(pause),
    ))
}

fn last_purge(shop: &Shop, counts: impl Fn(&Record) -> bool) -> Result<u64> {
    let text = Journal::lock(shop)?.snapshot()?.read_all()?;
    let last = lines(&text).rev().filter_map(Record::parse).find(counts);
    Ok(last.map_or(0, |record| record.time))
}

/// A process's eye on the journal.
#[derive(Default)]
pub(super) struct Purges(Watched<Snapshot>);

impl Purges {
    /// All the purges that were answered before a request `arrived_by`.
    pub(super) fn current(
        &self,
        shop: &Shop,
        arrived_by: Option<Instant>,
    ) -> Result<Arc<Snapshot>> {
        let holds = |known: &Snapshot, age| age < DOWNTIME_CHECK && known.is_current();
        self.0.get(arrived_by, holds, |known| {
            read(shop, known.as_deref()).map(Into::into)
        })
    }
}

fn read(shop: &Shop, known: Option<&Snapshot>) -> Result<Snapshot> {
    let journal = Journal::lock(shop)?;
    let has_pages = journal.exists();
    downtime::check::<Error>(
        journal.folder(),
        || guard::reports_missed_purges(shop),
        |why| {
            if has_pages {
                log::info!("all cached pages are dropped, as a purge may have been missed: {why}");
                journal.append(&[Record::missed(clock::now())])?;
            }
            Ok(())
        },
    )?;
    let snapshot = journal.snapshot()?;
    let was_cut = known.is_some_and(|known| {
        known.end.journal == snapshot.end.journal && known.end.offset > snapshot.end.offset
    });
    match was_cut {
        true => journal.start_anew(),
        false => Ok(snapshot),
    }
}
