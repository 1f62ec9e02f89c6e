//! Each job as native, partly native or PHP's, with the reasons.

use indexmap::IndexSet;

use super::findings::{Findings, JobState};
use super::installation;
use crate::apps::index::page_cache;
use crate::assets::{Pipeline, deploy};
use crate::catalog::Library;
use crate::error::Result;
use crate::shop::{Change, Job, Part, Settings, Shop, Trust};

pub(super) fn check(shop: &Shop, findings: &mut Findings) {
    if let Err(error) = shop.check_trust_file() {
        findings.warn(error, "write it anew with portico doctor --compare --trust");
    }
    for job in Job::ALL {
        let mut state = match job {
            Job::Deploy => of_deploy(shop, findings),
            Job::PageCache => of_page_cache(shop),
            _ => of_requests(shop, job),
        };
        if state.reasons.is_empty() {
            state.reasons.push("no extension changes it".into());
        }
        findings.jobs.push(state);
    }
    check_resize_command(shop, findings);
}

/// Where images are in doubt, the command needs a PHP to hand them to.
fn check_resize_command(shop: &Shop, findings: &mut Findings) {
    let mut parts = [Part::MediaFiles, Part::ImageSizes].into_iter();
    if let Some(doubt) = parts.find_map(|part| shop.doubt_in_deploy(part))
        && let Err(error) = shop.php()
    {
        findings.warn(format!("portico media resize would fail: {doubt}"), error);
    }
}

fn of_requests(shop: &Shop, job: Job) -> JobState {
    let obstacle = shop.doubt(Part::whole(job));
    let obstacle = obstacle.or_else(|| Some(probe(shop, job).err()?.to_string()));
    let compiler = (job == Job::StaticFiles)
        .then(|| doubt_of_compiler(shop))
        .flatten();
    let mut state = state(shop, job, obstacle, compiler.clone());
    if state.native {
        let is_left = |part: &Part| {
            shop.doubt(*part).is_some() || (*part == Part::Stylesheets && compiler.is_some())
        };
        state.leave(Part::all().filter(|part| part.job() == job).filter(is_left));
    }
    state
}

fn doubt_of_compiler(shop: &Shop) -> Option<String> {
    let pipeline = Pipeline::new(shop, installation::mode(shop).ok()?).ok()?;
    let why = pipeline.doubt_of_compiler()?;
    Some(format!(
        "PHP makes the stylesheets that are compiled: {why}"
    ))
}

/// The deploy's own plan decides, so that this promises nothing else than the command does.
fn of_deploy(shop: &Shop, findings: &mut Findings) -> JobState {
    let plan = deploy::handed_over(shop).inspect_err(|error| {
        findings.warn(
            format!("portico static deploy would fail: {error}"),
            "mend that, or deploy with bin/magento",
        );
    });
    let (obstacle, handed_over) = match plan {
        Ok(handed_over) => {
            let is_everything = |sentence: &&String| sentence.contains(deploy::EVERYTHING);
            (handed_over.iter().find(is_everything).cloned(), handed_over)
        }
        Err(error) => (Some(error.to_string()), Vec::new()),
    };
    let mut state = state(shop, Job::Deploy, obstacle, handed_over.iter().cloned());
    if state.native && !handed_over.is_empty() {
        let is_of_deploy =
            |part: &Part| matches!(part.job(), Job::StaticFiles | Job::Minify | Job::Deploy);
        let parts = Part::all().filter(is_of_deploy);
        state.leave(parts.filter(|part| shop.doubt_in_deploy(*part).is_some()));
        (state.native, state.partly_native) = (false, true);
    }
    state
}

fn of_page_cache(shop: &Shop) -> JobState {
    let failure = || {
        page_cache::diagnose(shop)
            .err()
            .map(|error| error.to_string())
    };
    if !page_cache::is_http_cache(shop) {
        let obstacle = shop.steps_aside(Job::PageCache).or_else(failure);
        return state(shop, Job::PageCache, obstacle, None);
    }
    let mut state = state(shop, Job::PageCache, failure(), None);
    // It stands outside Magento, where extensions have no say.
    state.reasons = vec![failure().unwrap_or("http_cache is on".into())];
    state
}

/// Fails if something other than an extension of its own keeps `job` from being native.
fn probe(shop: &Shop, job: Job) -> Result<()> {
    match job {
        Job::StaticFiles => Pipeline::new(shop, installation::mode(shop)?).map(drop),
        Job::Minify => shop.require_part(Part::StaticFiles),
        Job::Media => Library::open(shop).map(drop),
        Job::Images => Library::open(shop)?.check_resizing(),
        _ => Ok(()),
    }
}

fn state(
    shop: &Shop,
    job: Job,
    obstacle: Option<String>,
    more: impl IntoIterator<Item = String>,
) -> JobState {
    let changes = shop.changes().unwrap_or_default();
    let own = changes.iter().filter(|change| change.part.job() == job);
    let mut reasons = IndexSet::<String>::from_iter(obstacle.iter().cloned().chain(more));
    for change in own {
        let (deed, reason) = (change.to_string(), describe(change, shop.settings()));
        reasons.shift_remove(&deed);
        if change.trust == Trust::Lapsed || reasons.iter().all(|known| !known.ends_with(&deed)) {
            reasons.insert(reason);
        }
    }
    JobState {
        job: job.name(),
        native: obstacle.is_none(),
        partly_native: false,
        php_parts: Vec::new(),
        reasons: reasons.into_iter().collect(),
    }
}

fn describe(change: &Change, settings: &Settings) -> String {
    let part = change.part;
    let standing = match change.trust {
        _ if change.is_imitated => return format!("done natively: {change}"),
        _ if change.is_overruled(settings) => return format!("overruled by a setting: {change}"),
        Trust::Earned => return format!("trusted after a comparison: {change}"),
        Trust::Lapsed => " (its code has changed since it was trusted)",
        Trust::None => "",
    };
    let name = part.name();
    match part {
        _ if part == Part::whole(part.job()) || part.job() == Job::PageCache => {
            format!("{change}{standing}")
        }
        Part::TranslationPatterns | Part::MinifyExcludes | Part::ImageSizes => {
            format!("PHP is asked for the {name}: {change}{standing}")
        }
        _ => format!("PHP makes {name}: {change}{standing}"),
    }
}

impl JobState {
    fn leave(&mut self, parts: impl Iterator<Item = Part>) {
        self.php_parts.extend(parts.map(Part::name));
        self.native = self.php_parts.is_empty();
        self.partly_native = !self.native;
    }
}
