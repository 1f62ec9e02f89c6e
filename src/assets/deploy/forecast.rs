//! What a deploy would leave to Magento, found without writing anything.

use indexmap::IndexSet;

use super::options::Options;
use super::plan::{self, Plan};
use super::tasks::{Reused, Tasks};
use crate::assets::doubt::{Doubt, unsure};
use crate::assets::recipe::Recipe;
use crate::error::{ErrorKind, Result};
use crate::files::Watch;
use crate::shop::Shop;

/// A sentence for each thing that a deploy with no flags leaves to Magento. Fails if that deploy
/// would: on a doubt while there is no PHP, for one.
pub(crate) fn handed_over(shop: &Shop) -> Result<Vec<String>> {
    let options = Options::default();
    let pipeline = plan::pipeline(shop, shop.mode()?, &options);
    let doubts = match pipeline.and_then(|look| doubts(&Plan::new(&look, &options)?, &options)) {
        Err(why) if why.kind() == ErrorKind::Unsure => vec![Doubt::new(plan::EVERYTHING, why)],
        other => other?,
    };
    if let Some(doubt) = doubts.first() {
        shop.php().map_err(|cause| doubt.unresolved(cause))?;
    }
    let sentences: IndexSet<_> = doubts.iter().map(Doubt::to_string).collect();
    Ok(sentences.into_iter().collect())
}

fn doubts(plan: &Plan, options: &Options) -> Result<Vec<Doubt>> {
    let (reused, mut doubts) = (Reused::default(), Vec::new());
    for package in &plan.chosen.packages {
        let tasks = Tasks::of(package, &reused)?;
        for task in tasks.list(options)? {
            let attempt = || match task.recipe {
                // Only reading these can fail, and that is no matter for Magento.
                Recipe::Copy(_) | Recipe::MinifiedScript(_) => Ok(()),
                _ => tasks.make(&task, &mut Watch::default()).map(drop),
            };
            let outcome = task.recipe.require_stock(package);
            doubts.extend(outcome.and_then(|()| attempt()).err());
        }
    }
    if plan.bundles.is_none() {
        for package in &plan.chosen.packages {
            let config = plan.pipeline.shop.view_config(package.theme());
            config.map_err(unsure)?;
        }
    }
    doubts.extend(plan.templates.clone().and_then(Result::err));
    doubts.extend(plan.bundles.clone());
    doubts.extend(plan.chosen.doubted.iter().map(|(_, doubt)| doubt.clone()));
    Ok(doubts)
}
