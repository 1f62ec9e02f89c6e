//! `--compare`: asks Portico and the shop's PHP for the same things, one request at a time.
//!
//! Neither side publishes anything: PHP makes its files in a `scratch` folder, and Portico in memory.

mod comparison;
mod files;
mod pages;
mod scratch;
pub(super) mod trust;

use indicatif::ProgressBar;

use super::findings::Findings;
use super::trial::{Kind, LEFT_TO_PHP, Outcome, Trial};
use crate::error::Result;
use crate::gateway::Backend;
use crate::shop::{Job, Shop};
use comparison::Comparison;
use scratch::Scratch;

pub(super) fn run(shop: &Shop, php: Option<&Backend>, count: usize, findings: &mut Findings) {
    let Some(php) = php else {
        return findings.broken(
            "there is no PHP to compare with",
            "name one that answers with --php",
        );
    };
    let comparison = Comparison {
        shop,
        php,
        count,
        progress: ProgressBar::new_spinner(),
        scratch: Scratch::new(shop),
    };
    for kind in [
        Kind::Page,
        Kind::Stylesheet,
        Kind::Script,
        Kind::File,
        Kind::Image,
    ] {
        let job = kind.part().job();
        let state = findings.jobs.iter().find(|state| state.job == job.name());
        let is_phps = state.is_some_and(|state| state.leaves_to_php(kind.part()));
        let trials = match is_phps {
            true if kind == Kind::File => Vec::new(),
            true => vec![Trial::skipped(
                kind,
                "all",
                format!("these are {LEFT_TO_PHP}"),
            )],
            false => comparison.trials(kind).unwrap_or_else(|error| {
                let what = format!("cannot compare {}s: {error}", kind.name());
                findings.warn(what, "mend that, and compare again");
                Vec::new()
            }),
        };
        judge(&trials, job, findings);
        findings.comparison.extend(trials);
    }
    comparison.progress.finish_and_clear();
    let is_skipped = |trial: &Trial| trial.outcome == Outcome::Skipped;
    if findings.trust.is_none() && findings.comparison.iter().all(is_skipped) {
        findings.broken("nothing could be compared", "see the reasons above");
    }
}

impl Comparison<'_> {
    fn trials(&self, kind: Kind) -> Result<Vec<Trial>> {
        match kind {
            Kind::Page => self.pages(),
            Kind::Stylesheet => self.static_files(kind, "css", self.count),
            Kind::Script => self.static_files(kind, "js", self.count),
            Kind::File => {
                // They are only copied, so they are worth the time only in a wide sample.
                let of_type = |extension| self.static_files(kind, extension, self.count / 10);
                let trials: Result<Vec<_>> = ["html", "json", "svg", "png", "woff2"]
                    .into_iter()
                    .map(of_type)
                    .collect();
                Ok(trials?.into_iter().flatten().collect())
            }
            Kind::Image => self.images(),
        }
    }
}

fn judge(trials: &[Trial], job: Job, findings: &mut Findings) {
    let mut differing = trials
        .iter()
        .filter(|trial| trial.outcome == Outcome::Differs);
    let Some(Trial {
        kind, name, detail, ..
    }) = differing.next()
    else {
        return;
    };
    let mut what = format!(
        "the {} {name} differs from PHP's: {}",
        kind.name(),
        detail.as_deref().unwrap_or_default()
    );
    if let others @ 1.. = differing.count() {
        what += &format!("\nThe table has {others} more");
    }
    findings.broken(
        what,
        format!(
            "leave that job to PHP with the setting 'php_jobs' => ['{}']",
            job.name()
        ),
    );
}
