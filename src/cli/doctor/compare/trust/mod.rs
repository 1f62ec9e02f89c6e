//! `--trust`: does what is in doubt both ways, and records the extensions that changed nothing.
//!
//! Our side runs in a child process whose settings overrule every doubt, so it does just what it
//! will do once the record says so. `deploys` compares two whole deploys, and `samples` what only a
//! request meets.

mod child;
mod deploys;
mod evidence;
mod samples;
mod trees;

use crate::cli::doctor::findings::Findings;
use crate::cli::doctor::verdict::Verdict;
use crate::error::Result;
use crate::shop::{Change, Job, Shop, Trust};
use evidence::{Evidence, Proof};

pub(in crate::cli::doctor) fn run(shop: &Shop, samples: usize, findings: &mut Findings) {
    match judge(shop, samples) {
        Ok(verdicts) => findings.trust = Some(verdicts),
        Err(error) => findings.broken(
            format!("no trust was recorded: {error}"),
            "mend that, and run this again as a user who may write in app/etc",
        ),
    }
}

fn judge(shop: &Shop, samples: usize) -> Result<Vec<Verdict>> {
    let mut changes = shop.changes()?;
    changes.retain(|change| {
        change.part.job().can_be_compared()
            && !change.is_imitated
            && !change.is_overruled(shop.settings())
    });
    let draft = shop.draft_trust(&changes)?;
    let (of_deploy, of_requests): (Vec<_>, Vec<_>) =
        changes.iter().partition(|change| is_in_deploy(change));
    let deployed = (!of_deploy.is_empty()).then(|| deploys::compare(shop));
    let sampled = (!of_requests.is_empty()).then(|| samples::compare(shop, samples));

    let verdict = |change: &Change| {
        let evidence: &Option<Result<Evidence>> = if is_in_deploy(change) {
            &deployed
        } else {
            &sampled
        };
        let proof = match evidence {
            Some(Ok(evidence)) => evidence.about(change.part),
            Some(Err(error)) => Proof::Missing(error.to_string()),
            None => unreachable!("each change is in one of the two lists"),
        };
        let (trusted, detail) = match proof {
            Proof::Same(count) => (true, format!("{count} compared, and none differs")),
            Proof::Differs(what) => (false, what),
            Proof::Missing(why) => (
                change.trust == Trust::Earned,
                format!("not compared: {why}"),
            ),
        };
        Verdict {
            extension: change.author.clone(),
            part: change.part.name(),
            trusted,
            detail,
        }
    };
    let mut verdicts = Vec::from_iter(changes.iter().map(verdict));
    draft.save(verdicts.iter().map(|verdict| verdict.trusted))?;
    verdicts.dedup();
    Ok(verdicts)
}

fn is_in_deploy(change: &Change) -> bool {
    !change.is_on_demand
        && matches!(
            change.part.job(),
            Job::StaticFiles | Job::Minify | Job::Deploy
        )
}
