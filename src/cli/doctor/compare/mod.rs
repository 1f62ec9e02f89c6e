//! `--compare`: asks Portico and the shop's PHP for the same things, one request at a time.
//!
//! Neither side publishes anything: PHP makes its files in a `scratch` folder, and Portico in memory.

mod files;
mod pages;
mod scratch;
mod trial;
pub(super) mod trust;

use indicatif::ProgressBar;

pub(super) use trial::{Outcome, Trial};

use super::findings::Findings;
use crate::error::Result;
use crate::gateway::Backend;
use crate::shop::{Job, Shop};
use scratch::Scratch;
use trial::{Kind, LEFT_TO_PHP};

/// One run of the comparison.
struct Comparison<'a> {
    shop: &'a Shop,
    php: &'a Backend,
    /// How many of each kind.
    count: usize,
    progress: ProgressBar,
    scratch: Result<Scratch<'a>>,
}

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

    fn scratch(&self) -> Result<&Scratch<'_>> {
        self.scratch.as_ref().map_err(Clone::clone)
    }

    /// Runs one trial. What cannot be asked of either side is skipped, with the reason.
    fn attempt(&self, kind: Kind, name: &str, trial: impl FnOnce(Trial) -> Result<Trial>) -> Trial {
        self.progress.set_message(format!("comparing {name}"));
        trial(Trial::new(kind, name)).unwrap_or_else(|error| Trial::skipped(kind, name, error))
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
