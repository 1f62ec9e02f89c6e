//! Each job as native or PHP's, with the reasons.

use super::findings::JobState;
use super::installation;
use crate::apps::index::page_cache;
use crate::assets::Pipeline;
use crate::catalog::Library;
use crate::error::Result;
use crate::shop::{Change, Job, Shop};

pub(super) fn of(shop: &Shop) -> Vec<JobState> {
    let changes = shop.changes().unwrap_or_default();
    let state = |job: Job| {
        if job == Job::PageCache && page_cache::is_http_cache(shop) {
            let obstacle = probe(shop, job).err().map(|error| error.to_string());
            return JobState {
                job: job.name(),
                native: obstacle.is_none(),
                reasons: vec![obstacle.unwrap_or("http_cache is on".into())],
            };
        }
        let own = changes.iter().filter(|change| change.part.job() == job);
        let (overruled, in_force): (Vec<&Change>, Vec<_>) =
            own.partition(|change| change.is_overruled(shop.settings()));
        let obstacle = shop
            .steps_aside(job)
            .or_else(|| Some(probe(shop, job).err()?.to_string()));
        let mut reasons = indexmap::IndexSet::<_>::from_iter(obstacle.clone());
        reasons.extend(in_force.iter().map(ToString::to_string));
        reasons.extend(
            overruled
                .iter()
                .map(|change| format!("overruled by a setting: {change}")),
        );
        if reasons.is_empty() {
            reasons.insert("no extension changes it".into());
        }
        JobState {
            job: job.name(),
            native: obstacle.is_none(),
            reasons: reasons.into_iter().collect(),
        }
    };
    Job::ALL.map(state).into()
}

/// Fails if something other than an extension keeps `job` from being native.
fn probe(shop: &Shop, job: Job) -> Result<()> {
    match job {
        Job::StaticFiles => Pipeline::new(shop, installation::mode(shop)?).map(drop),
        Job::Minify | Job::Deploy => shop.require_native(Job::StaticFiles),
        Job::Media => Library::open(shop).map(drop),
        Job::Images => Library::open(shop)?.check_resizing(),
        Job::PageCache => page_cache::diagnose(shop),
        Job::Maintenance => Ok(()),
    }
}
