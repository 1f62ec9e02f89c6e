//! What an application tells the statistics about its request.

use std::fmt::Display;
use std::time::Duration;

use super::Bootstrap;
use super::statistics::{self, Event, Kind};
use crate::http::{Outcome, Served};

#[derive(Default)]
pub(super) struct Report {
    served: Option<Served>,
    reason: Option<String>,
    saved: Option<Duration>,
    php_time: Option<Duration>,
}

impl Bootstrap {
    /// The answer is a cached page. `saved` is what PHP takes for it, if that is known.
    pub(crate) fn report_hit(&self, saved: Option<Duration>) {
        let mut report = self.report.borrow_mut();
        (report.served, report.saved) = (Some(Served::Hit), saved);
    }

    /// PHP answers, and the page may be a hit next time.
    pub(crate) fn report_miss(&self) {
        self.report.borrow_mut().served = Some(Served::Miss);
    }

    /// PHP answers. The reason should read the same for all requests that share it.
    pub(crate) fn report_pass(&self, reason: impl Display) {
        let mut report = self.report.borrow_mut();
        (report.served, report.reason) = (Some(Served::Pass), Some(reason.to_string()));
    }

    pub(super) fn note_php_time(&self, took: Duration) {
        self.report.borrow_mut().php_time = Some(took);
    }

    pub(super) fn counted(&self, outcome: Outcome) -> Outcome {
        let report = self.report.take();
        let (served, reason) = match (report.served, outcome.served) {
            (Some(Served::Hit), _) => (Served::Hit, None),
            (_, Served::Own) if self.php_failure.get().is_some() => {
                (Served::Pass, Some("PHP gave no answer"))
            }
            // An error page took the place of what was reported.
            (_, Served::Own) if !self.has_asked_php() => (Served::Own, None),
            (reported, found) => (reported.unwrap_or(found), report.reason.as_deref()),
        };
        if let Ok(shop) = self.shop() {
            let event = Event {
                kind: Kind::of_script(self.php_script.get()),
                served,
                reason: reason.unwrap_or("only PHP can answer it"),
                saved: report.saved,
                php_time: report.php_time,
            };
            statistics::record(shop, &event, self.request());
        }
        Outcome { served, ..outcome }
    }
}
