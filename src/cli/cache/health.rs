//! What is wrong with a shop's pages and its page cache. For `portico status` and `doctor`.

use super::magento::{self, VARNISH};
use super::record::SwitchRecord;
use crate::apps::index::page_cache::{self, guard};
use crate::cli::node::{HOSTS, Node, Recipient};
use crate::cli::storefront::{Page, Storefront};
use crate::shop::Shop;

const ENABLE: &str = "run `portico cache enable`";
const CHOOSE: &str = "run `portico cache enable` or `portico cache disable`";

/// What is wrong, and its fix.
pub(in crate::cli) type Fault = (String, String);

pub(in crate::cli) fn faults(shop: &Shop, storefront: &Storefront) -> Vec<Fault> {
    let mut faults = Vec::new();
    let application = magento::application(shop).ok();
    let is_varnish = application.as_deref() == Some(VARNISH);
    if let Page::Broken(what) = storefront.page(shop) {
        let fix = match is_varnish && !what.contains(" gives ") {
            true => CHOOSE,
            false => "see the shop's var/log, and the logs of PHP and the web server",
        };
        faults.push((format!("a shopper's page is broken: {what}"), fix.into()));
    }
    let record = SwitchRecord::read(shop).ok().flatten().unwrap_or_default();
    let is_enabled = record.is_on;
    let is_on = page_cache::is_http_cache(shop);
    if record.is_unfinished {
        let what = "`portico cache enable` or `portico cache disable` has not finished";
        faults.push((what.into(), format!("unless it is still running, {CHOOSE}")));
    }
    if is_on {
        faults.extend(of_purges(shop, is_enabled));
        faults.extend(of_guard(shop).filter(|_| is_enabled));
        faults.extend(of_visitors(shop, &record));
    } else if is_varnish {
        faults.extend(of_varnish(shop));
    }
    let has_no_cache =
        || page_cache::was_ever_enabled(shop) && storefront.is_behind_varnish(shop) == Some(false);
    if is_varnish && !is_on && (is_enabled || has_no_cache()) {
        let what =
            "Portico caches no page: Magento is set to Varnish, and env.php lacks `http_cache`";
        let fix =
            format!("{CHOOSE}. If a deploy writes env.php, give it `http_cache` and `{HOSTS}`");
        faults.push((what.into(), fix));
    } else if let Some(other) = application.filter(|_| is_on && is_enabled && !is_varnish) {
        let what = format!(
            "Portico caches no page: Magento is set to {}",
            magento::name_of(&other)
        );
        faults.push((what, CHOOSE.into()));
    }
    faults
}

pub(in crate::cli) fn of_guard(shop: &Shop) -> Option<Fault> {
    let error = guard::check(shop).err()?;
    Some((
        format!("{error}, so while Portico is down, pages have ESI tags"),
        format!("{ENABLE}, and add the file to the shop's repository"),
    ))
}

/// What has changed since the switch about who may get whose page.
fn of_visitors(shop: &Shop, record: &SwitchRecord) -> Vec<Fault> {
    let lost = record.kept_apart.lost_from(shop.settings());
    let faults = Vec::from_iter(lost.names().map(|name| {
        (
            format!("the settings have lost {name}, by which pages are still kept apart"),
            format!("put it back. If it is not needed any more, {ENABLE}"),
        )
    }));
    if !faults.is_empty() {
        return faults;
    }
    let with_fix = |(what, cure)| {
        (
            what,
            format!("{ENABLE}, which looks at this new code; or {cure}"),
        )
    };
    Vec::from_iter(record.new_warnings(shop).into_iter().map(with_fix))
}

/// Any answer will do, since not every cache in Varnish's place is known to us.
fn of_varnish(shop: &Shop) -> Vec<Fault> {
    let nodes = Node::all_of(shop).unwrap_or_default();
    let fault = |node: &Node| {
        let error = node.ping().err()?;
        Some((
            format!("the purge address {node} does not answer: {error}"),
            format!("start Varnish. If it is gone for good, {ENABLE}"),
        ))
    };
    nodes.iter().filter_map(fault).collect()
}

fn of_purges(shop: &Shop, is_enabled: bool) -> Vec<Fault> {
    let nodes = match Node::all_of(shop) {
        Ok(nodes) => nodes,
        Err(error) => return vec![(error.to_string(), "correct it".into())],
    };
    let (mut faults, mut is_reached) = (Vec::new(), false);
    for node in &nodes {
        match node.recipient(shop) {
            Recipient::ThisShop => is_reached = true,
            Recipient::Nobody(why) => faults.push((
                format!("the purge address {node} does not answer: {why}"),
                format!("start what should answer there. If nothing should, {ENABLE}, or take it out of `{HOSTS}`"),
            )),
            Recipient::OtherPortico | Recipient::Varnish => {}
        }
    }
    // Without a list Magento purges at the shop's own host, which a set-up by hand may rely on.
    if !is_reached && faults.is_empty() && (is_enabled || !nodes.is_empty()) {
        let what =
            format!("no address in `{HOSTS}` leads to this shop's cache, so it gets no purges");
        faults.push((what, ENABLE.into()));
    }
    faults
}
