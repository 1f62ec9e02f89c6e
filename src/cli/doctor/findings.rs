//! All that `doctor` found. Its JSON form is promised in `docs/doctor.md`.

use std::fmt::Display;

use indexmap::IndexMap;
use serde::Serialize;

use super::trial::Trial;
use super::verdict::Verdict;
use crate::shop::Part;

#[derive(Default, Serialize)]
pub(super) struct Findings {
    pub(super) shop: IndexMap<&'static str, String>,
    pub(super) jobs: Vec<JobState>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) comparison: Vec<Trial>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) trust: Option<Vec<Verdict>>,
    pub(super) problems: Vec<Problem>,
}

#[derive(Serialize)]
pub(super) struct JobState {
    pub(super) job: &'static str,
    /// Whether all of it is.
    pub(super) native: bool,
    /// Whether all is native but `php_parts`, and what `reasons` name.
    pub(super) partly_native: bool,
    pub(super) php_parts: Vec<&'static str>,
    pub(super) reasons: Vec<String>,
}

impl JobState {
    pub(super) fn leaves_to_php(&self, part: Part) -> bool {
        !self.native && (!self.partly_native || self.php_parts.contains(&part.name()))
    }
}

#[derive(Serialize)]
pub(super) struct Problem {
    pub(super) severity: Severity,
    pub(super) what: String,
    pub(super) fix: String,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Severity {
    /// Visitors would get an error or a wrong answer.
    Broken,
    Warning,
}

impl Findings {
    pub(super) fn fact(&mut self, name: &'static str, value: impl Display) {
        self.shop.insert(name, value.to_string());
    }

    pub(super) fn broken(&mut self, what: impl Display, fix: impl Display) {
        self.problem(Severity::Broken, what, fix);
    }

    pub(super) fn warn(&mut self, what: impl Display, fix: impl Display) {
        self.problem(Severity::Warning, what, fix);
    }

    pub(super) fn broken_count(&self) -> usize {
        let is_broken = |problem: &&Problem| problem.severity == Severity::Broken;
        self.problems.iter().filter(is_broken).count()
    }

    /// Several checks may meet the same fault, and the gravest counts.
    fn problem(&mut self, severity: Severity, what: impl Display, fix: impl Display) {
        let (what, fix) = (what.to_string(), fix.to_string());
        let problem = Problem {
            severity,
            what,
            fix,
        };
        match self
            .problems
            .iter_mut()
            .find(|known| known.what == problem.what)
        {
            None => self.problems.push(problem),
            Some(known) if known.severity == Severity::Warning && severity == Severity::Broken => {
                *known = problem
            }
            Some(_) => {}
        }
    }
}
