//! Which parts of our jobs are left to PHP on this shop.
//!
//! Portico does what stock Magento does, so a part that third-party code has a say in is PHP's.
//! `wiring` reads how that code is hooked in, `table` knows which of Magento's classes each part
//! stands in for, and `effects` holds the one against the other, reading the hook's own code to
//! doubt as little as it can. `scripts` notices an edited entry point, and `hyva` knows the plugins
//! whose work we do ourselves. `trust` and the settings have the last word. `hits` reads the same
//! hooks for another question: what is lost when `http_cache` answers without PHP.
//!
//! A module is third-party unless its name starts with `Magento_`. In a Composer installation, so
//! is every module under `app/`. A class that cannot be read counts for every method.
//!
//! | found on a class that a job uses | counts |
//! |---|---|
//! | a plugin | for the methods that it intercepts |
//! | a preference | for the methods whose code differs from Magento's |
//! | new arguments | unless the job uses only some methods of the class |
//! | a plugin on the front controller | only with a `sortOrder` of 0 or less; others run behind the page cache |
//! | a plugin on the settings | only if it names one for minification, bundles, translations or images |
//! | a plugin on `Minification::getExcludes` | unless all that it excludes is on other hosts |
//! | an observer | only of the one event that a cached page has |

mod change;
mod classes;
mod code;
mod effects;
mod hits;
mod hyva;
mod part;
mod rule;
mod rules;
mod scripts;
mod subclass;
mod table;
mod trust;
mod wiring;

#[cfg(test)]
mod tests;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(crate) use change::{Change, Trust};
pub(crate) use hits::{Concern, Cure, HitCode, Input};
pub(crate) use hyva::Hyva;
pub(crate) use part::Part;

use super::{Dir, Job, Settings, Shop};
use crate::error::{Error, Result};
use crate::files::{Stamp, Watch};
use crate::sync::Recent;
use classes::Classes;

/// What the shop's files say, whatever the settings do.
#[derive(Serialize, Deserialize)]
struct Found {
    changes: Vec<Change>,
    hyva: hyva::Arguments,
}

/// What was found a moment ago. Looking again takes a `stat` for each module's files.
struct Look {
    found: Result<Arc<Found>>,
    hyva: Arc<Hyva>,
}

impl Shop {
    /// Why `part`, or a wider one that it lies in, is left to PHP.
    pub(crate) fn doubt(&self, part: Part) -> Option<String> {
        self.reason(part, |_| true)
    }

    /// The same for a deploy, which no entry point and no area's `di.xml` has a say in.
    pub(crate) fn doubt_in_deploy(&self, part: Part) -> Option<String> {
        self.reason(part, |change| !change.is_on_demand)
    }

    /// Fails as unsure, and so hands the request to PHP, if `part` is in doubt.
    pub(crate) fn require_part(&self, part: Part) -> Result<()> {
        self.doubt(part).map_or(Ok(()), |reason| {
            let (job, part) = (part.job().name(), part.name());
            Err(Error::unsure(format!(
                "the job `{job}` leaves {part} to PHP: {reason}"
            )))
        })
    }

    /// Why any part of `job` is left to PHP.
    pub(crate) fn steps_aside(&self, job: Job) -> Option<String> {
        let look = self.look();
        let counts =
            |change: &Change| change.part.job() == job && change.is_in_force(self.settings());
        reason(job, &look.found, self.settings(), counts)
    }

    pub(crate) fn hyva(&self) -> Arc<Hyva> {
        self.look().hyva.clone()
    }

    /// All that this shop's own code changes about our jobs, whatever the settings say.
    pub(crate) fn changes(&self) -> Result<Vec<Change>> {
        Ok(self.find()?.changes.clone())
    }

    fn reason(&self, part: Part, counts: impl Fn(&Change) -> bool) -> Option<String> {
        let look = self.look();
        part.and_wider().find_map(|part| {
            reason(part.job(), &look.found, self.settings(), |change| {
                change.part == part && counts(change) && change.is_in_force(self.settings())
            })
        })
    }

    fn look(&self) -> Arc<Look> {
        let look = || {
            let found = self.find();
            let hyva = match (&found, self.components()) {
                (Ok(found), Ok(components)) => {
                    Hyva::new(&found.changes, &found.hyva, &components, self.settings())
                }
                _ => Hyva::default(),
            };
            let hyva = Arc::new(hyva);
            Arc::new(Look { found, hyva })
        };
        let recent = self.state::<Recent<Look>>().get(|_| Ok(look()));
        recent.unwrap_or_else(|_| look())
    }

    fn find(&self) -> Result<Arc<Found>> {
        let components = self.components()?;
        let find = |watch: &mut Watch| {
            let wirings = wiring::read(self, &components, watch)?;
            let mut classes = Classes::new(self.root(), &components, watch);
            let mut changes = effects::changes(&wirings, &mut classes);
            for change in &mut changes {
                let class = change.class.as_deref();
                change.is_imitated = class.is_some_and(|class| hyva::is_known(class, &mut classes));
            }
            changes.extend(scripts::changes(self, classes.watch)?);
            self.apply_trust(&mut changes, &components, classes.watch);
            let [_, storefront, _] = wirings;
            let hyva = storefront.hyva;
            Ok(Found { changes, hyva })
        };
        let folders = [Dir::Etc, Dir::Pub].map(|dir| self.dir(dir));
        let inputs = (
            components.fingerprint(),
            folders,
            Stamp::of(&self.trust_file()),
        );
        self.config_memo("extensions", inputs, find)
    }
}

/// Why something of `job` is left to PHP: a setting, unreadable files, or a change that `counts`.
fn reason(
    job: Job,
    found: &Result<Arc<Found>>,
    settings: &Settings,
    counts: impl Fn(&Change) -> bool,
) -> Option<String> {
    if settings.php_jobs.contains(&job) {
        return Some("the setting `php_jobs` says so".into());
    }
    match found {
        Ok(found) => (found.changes.iter().find(|change| counts(change))).map(Change::to_string),
        // In the middle of a deploy PHP cannot run either, and the maintenance page must show.
        Err(_) if job == Job::Maintenance || settings.native_jobs.contains(&job) => None,
        Err(error) => Some(format!("its extensions cannot be read: {error}")),
    }
}
