//! What `cache enable` would do, and what speaks against it. Changes nothing.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::installation::{CacheState, Installation, is_set};
use super::magento::{self, BUILT_IN, VARNISH};
use super::review::{self, Finding, Remedy};
use crate::apps::index::page_cache::guard;
use crate::cli::node::{HOSTS, Node, Nodes, Recipient};
use crate::error::{Error, Result};
use crate::shop::{Job, Shop};

const NEEDED_MODULES: [&str; 2] = ["Magento_PageCache", "Magento_CacheInvalidate"];

#[derive(Serialize, Deserialize)]
pub(super) struct Plan {
    /// The entries of `http_cache_hosts` at which Varnish answers.
    pub(super) varnish: Nodes,
    /// Whether another cache than Magento's own, or Portico, has pages now.
    pub(super) leaves_a_cache: bool,
    /// The whole new value of each list setting that keeps visitors' pages apart.
    pub(super) settings: IndexMap<String, Vec<String>>,
    findings: Vec<String>,
    /// What needs `--force`.
    pub(super) objections: Vec<String>,
}

impl Plan {
    pub(super) fn new(installation: &Installation, state: &CacheState) -> Result<Self> {
        installation.user.run(|shop| {
            check_requirements(shop)?;
            let mut varnish = Node::all_of(shop)?;
            varnish.retain(|node| node.recipient(shop) == Recipient::Varnish);
            let was_ours = state.is_on || state.record.as_ref().is_some_and(|it| it.is_on);
            let is_gone = state.application == VARNISH
                && !state.hosts.is_empty()
                && state.hosts.iter().all(|node| node.ping().is_err());
            let had_a_cache = state.application != BUILT_IN && !was_ours && !is_gone;
            let mut plan = Self {
                leaves_a_cache: !varnish.is_empty() || had_a_cache,
                varnish,
                settings: IndexMap::new(),
                findings: Vec::new(),
                objections: Vec::new(),
            };
            if ![BUILT_IN, VARNISH].contains(&&*state.application) {
                plan.objections.push(format!(
                    "Magento is set to {}. Portico would replace it, and it would get no more purges",
                    magento::name_of(&state.application)
                ));
            }
            let has_outside_cache = plan.leaves_a_cache || (state.is_on && state.application == VARNISH);
            let new = state.record.as_ref().map(|it| it.new_warnings(shop)).unwrap_or_default();
            // Code that came after the switch is skipped today, but nobody has accepted that.
            let is_excused = |what: &str| {
                has_outside_cache && !new.iter().any(|(new, _)| what.starts_with(new))
            };
            for finding in review::findings(shop, installation.host.as_ref(), is_excused) {
                plan.add(finding, shop);
            }
            Ok(plan)
        })
    }

    fn add(&mut self, Finding { what, remedy }: Finding, shop: &Shop) {
        match remedy {
            Remedy::Refuse(step) => self
                .objections
                .push(format!("{what}\n    To mend it: {step}")),
            Remedy::Note => self.findings.push(what),
            Remedy::Setting { name, value } => {
                self.findings.push(what);
                let present = || list_in_env(shop, &name);
                self.settings
                    .entry(name.clone())
                    .or_insert_with(present)
                    .push(value);
            }
        }
    }

    pub(super) fn describe(&self, state: &CacheState) -> String {
        let mut steps = vec![
            format!("Write the guard, {}", guard::FILE),
            "Set http_cache in env.php".into(),
        ];
        let settings = self.settings.iter();
        steps.extend(
            settings
                .map(|(name, values)| format!("Set {name} to {} in env.php", values.join(", "))),
        );
        if self.leaves_a_cache {
            let name = magento::name_of(&state.application);
            steps.push(format!("Send a last purge to {name}"));
        }
        let removals = self.varnish.iter();
        steps.extend(removals.map(|node| format!("Take Varnish at {node} out of {HOSTS}")));
        steps.push("Where it can, add a port on 127.0.0.1 to the web server, for purges".into());
        steps.push(format!(
            "Put an address at which purges reach Portico into {HOSTS}, in place of dead ones"
        ));
        if !state.has_full_page {
            steps.push("Turn the cache type full_page on".into());
        }
        if state.application != VARNISH {
            let name = magento::name_of(&state.application);
            steps.push(format!(
                "Set Magento from {name} to Varnish, whose place Portico takes"
            ));
        }
        steps.push("Empty the page cache, see that purge arrive, and fetch a page".into());
        let list = |title: &str, lines: &[String]| match lines {
            [] => String::new(),
            lines => format!("{title}\n  {}\n\n", lines.join("\n  ")),
        };
        list("Found", &self.findings)
            + &list("Plan", &steps)
            + &list("Against it", &self.objections)
    }
}

/// The items of a setting, which may be an array or text.
fn list_in_env(shop: &Shop, name: &str) -> Vec<String> {
    let value = shop
        .config()
        .ok()
        .and_then(|it| it.at(&format!("portico/{name}")));
    let items = value
        .into_iter()
        .flat_map(|it| it.entries().map(|(_, item)| item).chain([it]));
    items
        .filter_map(|item| Some(item.to_text()?.into()))
        .collect()
}

fn check_requirements(shop: &Shop) -> Result<()> {
    let is_off = |module: &&str| !is_set(shop, &format!("modules/{module}"));
    if let Some(module) = NEEDED_MODULES.into_iter().find(is_off) {
        return Err(Error::new(format!(
            "the cache needs the module {module}: run `bin/magento module:enable {module}`"
        )));
    }
    let settings = shop.settings();
    match settings.page_cache.get()? && !settings.php_jobs.contains(&Job::PageCache) {
        true => Ok(()),
        false => Err(Error::new(
            "the setting `page_cache` or `php_jobs` leaves all pages to PHP",
        )),
    }
}
