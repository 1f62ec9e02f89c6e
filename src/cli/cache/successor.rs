//! Chooses the cache that takes Portico's place. It must be one that exists.

use serde::{Deserialize, Serialize};

use super::installation::{CacheState, is_set};
use super::magento::{self, BUILT_IN, OF_EXTENSIONS, VARNISH};
use super::record::SwitchRecord;
use crate::apps::index::page_cache::Purge;
use crate::cli::node::{Node, Nodes, Recipient};
use crate::cli::storefront::Storefront;
use crate::error::{Error, Result};
use crate::shop::Shop;

#[derive(Serialize, Deserialize)]
pub(super) struct Successor {
    /// Magento's kind of page cache.
    pub(super) application: String,
    /// For Varnish, where its purges go. With none, Magento sends them to the shop's own host.
    pub(super) hosts: Nodes,
    /// Why it is not the cache from before, if so.
    pub(super) remark: Option<String>,
}

impl Successor {
    /// The Varnish that the operator names, if it takes purges and may be in the shoppers' way.
    pub(super) fn varnish(shop: &Shop, hosts: &[Node], storefront: &Storefront) -> Result<Self> {
        for node in hosts {
            if node.recipient(shop) != Recipient::Varnish {
                return Err(Error::new(format!(
                    "no Varnish answers at {node}: start it first"
                )));
            }
            node.send(&Purge::All).map_err(|error| {
                Error::new(format!(
                    "{error}: add this machine to `acl purge` in its VCL"
                ))
            })?;
        }
        match storefront.is_behind_varnish(shop) {
            Some(false) => Err(Error::new(
                "shoppers' requests do not pass through Varnish yet: put it in front of the web \
                 server first. Its VCL must leave the request header X-Varnish in place",
            )),
            _ => Ok(Self::new(VARNISH, hosts.iter().cloned().collect())),
        }
    }

    /// The cache from before `cache enable` if that is still there, else the built-in one.
    pub(super) fn choose(shop: &Shop, state: &CacheState, storefront: &Storefront) -> Self {
        let record = state.record.clone().unwrap_or_default();
        let earlier = record.earlier_application.as_deref();
        match earlier.filter(|_| record.is_on) {
            // The operator has chosen since, or a run was killed before it changed that.
            _ if state.application != VARNISH => Self::new(&state.application, Nodes::new()),
            Some(BUILT_IN) if record.varnish.is_empty() => Self::new(BUILT_IN, Nodes::new()),
            None | Some(BUILT_IN | VARNISH) => {
                Self::varnish_if_there(shop, state, &record, storefront)
            }
            Some(other) => {
                let module = OF_EXTENSIONS.iter().find(|it| it.0 == other).map(|it| it.2);
                match module.filter(|module| !is_set(shop, &format!("modules/{module}"))) {
                    Some(module) => Self::built_in(format!(
                        "{} is gone, as the module {module} is off.",
                        magento::name_of(other)
                    )),
                    None => Self::new(other, Nodes::new()),
                }
            }
        }
    }

    /// In doubt, the built-in cache: it is right behind Varnish too.
    fn varnish_if_there(
        shop: &Shop,
        state: &CacheState,
        record: &SwitchRecord,
        storefront: &Storefront,
    ) -> Self {
        let mut hosts = Nodes::from_iter(record.varnish.union(&state.hosts).cloned());
        hosts.retain(|node| node.recipient(shop) == Recipient::Varnish);
        let had_hosts = !record.varnish.is_empty();
        let is_still_ours = record.is_on || state.is_on;
        let is_there = match storefront.is_behind_varnish(shop) {
            Some(is_in_front) => is_in_front && !(had_hosts && hosts.is_empty()),
            None => !is_still_ours && !hosts.is_empty(),
        };
        let was_varnish = had_hosts || record.earlier_application.as_deref() == Some(VARNISH);
        match (is_there, was_varnish) {
            (true, _) => Self::new(VARNISH, hosts),
            (false, false) => Self::new(BUILT_IN, Nodes::new()),
            (false, true) => Self::built_in(
                "No Varnish was seen in front of the shop. To go back to it, put it there, and \
                 run: portico cache disable --varnish HOST:PORT"
                    .into(),
            ),
        }
    }

    fn new(application: &str, hosts: Nodes) -> Self {
        Self {
            application: application.into(),
            hosts,
            remark: None,
        }
    }

    fn built_in(remark: String) -> Self {
        Self {
            remark: Some(remark),
            ..Self::new(BUILT_IN, Nodes::new())
        }
    }
}
