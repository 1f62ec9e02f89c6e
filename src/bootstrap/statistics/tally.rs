//! The counts for some stretch of time. Their size has a limit, whatever visitors ask for.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::http::Served;

const MAX_REASONS: usize = 32;
const MAX_REASON_LENGTH: usize = 200;

/// What a request asked for.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Kind {
    Page,
    StaticFile,
    Media,
}

impl Kind {
    pub(crate) fn of_script(script: &str) -> Self {
        match script {
            "static.php" => Self::StaticFile,
            "get.php" => Self::Media,
            _ => Self::Page,
        }
    }
}

/// One request.
pub(crate) struct Event<'a> {
    pub(crate) kind: Kind,
    pub(crate) served: Served,
    /// Counts only for a pass.
    pub(crate) reason: &'a str,
    pub(crate) saved: Option<Duration>,
    /// How long PHP took, if it was asked and answered well.
    pub(crate) php_time: Option<Duration>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// By [`Kind`], then by [`Served`].
    counts: [[u64; 4]; 3],
    reasons: BTreeMap<String, u64>,
    /// The hits for which PHP's time is known, and that time in all.
    timed_hits: u64,
    saved: Duration,
    fastest_php: Option<Duration>,
    pub(crate) latest: Option<Latest>,
}

/// About a recent request.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Latest {
    /// In seconds since 1970.
    pub(crate) time: u64,
    /// Whether a daemon answered, and no process that the web server starts.
    pub(crate) by_daemon: bool,
    /// The address at which the web server took it.
    pub(crate) server: Option<IpAddr>,
}

impl Tally {
    pub(super) fn add(&mut self, event: &Event) {
        self.counts[event.kind as usize][event.served as usize] += 1;
        match (event.served, event.saved) {
            (Served::Pass, _) => self.add_reason(event.reason, 1),
            (Served::Hit, Some(saved)) => {
                self.timed_hits += 1;
                self.saved = self.saved.saturating_add(saved);
            }
            _ => {}
        }
        self.note_php_time(event.php_time);
    }

    /// The sums cannot overflow, though a damaged file may hold any number.
    pub(super) fn merge(&mut self, other: &Self) {
        let counts = self.counts.as_flattened_mut().iter_mut();
        for (count, more) in counts.zip(other.counts.as_flattened()) {
            *count = count.saturating_add(*more);
        }
        for (reason, count) in &other.reasons {
            self.add_reason(reason, *count);
        }
        self.timed_hits = self.timed_hits.saturating_add(other.timed_hits);
        self.saved = self.saved.saturating_add(other.saved);
        self.note_php_time(other.fastest_php);
        let both = self.latest.into_iter().chain(other.latest);
        self.latest = both.max_by_key(|latest| latest.time);
    }

    pub(crate) fn count(&self, kinds: &[Kind], served: &[Served]) -> u64 {
        let rows = kinds.iter().map(|kind| self.counts[*kind as usize]);
        let counts = rows.flat_map(|row| served.iter().map(move |served| row[*served as usize]));
        counts.fold(0, u64::saturating_add)
    }

    /// The most common first.
    pub(crate) fn reasons(&self) -> Vec<(&str, u64)> {
        let mut reasons =
            Vec::from_iter(self.reasons.iter().map(|(text, count)| (&**text, *count)));
        reasons.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        reasons
    }

    /// An answer for which PHP's time is unknown counts as PHP's fastest answer, so this errs on
    /// the low side. `None` if PHP was never timed.
    pub(crate) fn php_seconds_saved(&self) -> Option<f64> {
        let kinds = [Kind::Page, Kind::StaticFile, Kind::Media];
        let answered = self.count(&kinds, &[Served::Own, Served::Hit]);
        let untimed = answered.saturating_sub(self.timed_hits);
        let each = self
            .fastest_php
            .or((self.timed_hits > 0).then_some(Duration::ZERO))?;
        Some(self.saved.as_secs_f64() + each.as_secs_f64() * untimed as f64)
    }

    fn note_php_time(&mut self, took: Option<Duration>) {
        self.fastest_php = self.fastest_php.into_iter().chain(took).min();
    }

    /// The rarest reason makes room.
    fn add_reason(&mut self, reason: &str, count: u64) {
        let reason = &reason[..reason.floor_char_boundary(MAX_REASON_LENGTH)];
        if let Some(known) = self.reasons.get_mut(reason) {
            *known = known.saturating_add(count);
            return;
        }
        if self.reasons.len() >= MAX_REASONS
            && let Some((rarest, _)) = self.reasons.iter().min_by_key(|(_, count)| **count)
        {
            self.reasons.remove(&rarest.clone());
        }
        self.reasons.insert(reason.into(), count);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn event(served: Served, reason: &str) -> Event<'_> {
        Event {
            kind: Kind::Page,
            served,
            reason,
            saved: None,
            php_time: None,
        }
    }

    #[test]
    fn endless_rare_reasons_neither_grow_the_tally_nor_hide_a_common_one() {
        let mut tally = Tally::default();
        for number in 0..1000 {
            tally.add(&event(Served::Pass, "common"));
            tally.add(&event(
                Served::Pass,
                &format!("{number}{}", "é".repeat(500)),
            ));
        }
        assert_eq!(tally.reasons()[0], ("common", 1000));
        assert!(postcard::to_stdvec(&tally).unwrap().len() < 8192);
    }

    #[test]
    fn an_answer_saves_its_known_time_or_else_the_fastest_of_php() {
        let (mut tally, seconds) = (Tally::default(), |count| Some(Duration::from_secs(count)));
        tally.add(&event(Served::Own, ""));
        assert_eq!(tally.php_seconds_saved(), None);
        for (served, saved, php_time) in [
            (Served::Miss, None, seconds(9)),
            (Served::Pass, None, seconds(2)),
            (Served::Hit, None, None),
            (Served::Hit, seconds(30), None),
        ] {
            tally.add(&Event {
                saved,
                php_time,
                ..event(served, "")
            });
        }
        assert_eq!(tally.php_seconds_saved(), Some(34.0));
    }
}
