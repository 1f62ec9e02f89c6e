//! The few pages that stand for a shop: some of its first store, and the home pages of others.

use std::fmt;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use ureq::http::Uri;

use crate::cli::cache::warm::{pages, storefronts};
use crate::cli::host::{Entrance, Host, Site};
use crate::shop::{Dir, Scope, Shop, store_scripts};

const INDEX: &str = "index.php";
/// Not counting those with a script of their own.
const MAX_STORES: usize = 3;
const NOT_IN_A_PATH: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'#');

#[derive(Clone)]
pub(super) struct Page {
    pub(super) entrance: Entrance,
    /// The scheme and the host.
    pub(super) origin: Uri,
    /// The path of the base URL, with a slash at its end.
    pub(super) folder: String,
    pub(super) path: String,
    /// Below `pub`.
    pub(super) script: String,
    /// What the web server would set as `MAGE_RUN_CODE`.
    pub(super) store: Option<String>,
}

pub(super) fn of(shop: &Shop, host: Option<&Host>) -> Vec<Page> {
    let sites = host.map_or(&[][..], |host| &host.sites);
    let scripts = store_scripts(shop.root(), shop.dir(Dir::Pub));
    let mut found = in_database(shop, sites, &scripts).unwrap_or_default();
    if found.is_empty() {
        let entrances = sites.iter().flat_map(|site| Entrance::all_of(site, &[]));
        let homes = entrances.filter_map(|it| Page::home(&format!("{it}/"), sites, &scripts));
        found.extend(homes.take(1));
    }
    for script in &scripts {
        if let Some(first) = found.first()
            && found.iter().all(|page| page.script != *script)
        {
            let url = format!("{}{}", first.origin, script.trim_end_matches(INDEX));
            found.extend(Page::home(&url, sites, &scripts));
        }
    }
    found
}

fn in_database(shop: &Shop, sites: &[Site], scripts: &[String]) -> Option<Vec<Page>> {
    let config = shop.scoped_config().ok()?;
    let (mut found, mut stores) = (Vec::<Page>::new(), 0);
    for store in storefronts(&config, &[]).ok()? {
        let base = config.base_url(Scope::Store(store));
        let Some(mut home) = base.and_then(|base| Page::home(base, sites, scripts)) else {
            continue;
        };
        home.path = pages::home(&config, store)
            .ok()?
            .parse::<Uri>()
            .ok()?
            .path()
            .into();
        home.store = (!store.is_default).then(|| store.code.clone());
        let is_known = found.iter().any(|it| it.to_string() == home.to_string());
        if is_known || (stores >= MAX_STORES && !home.has_own_script()) {
            continue;
        }
        found.push(home.clone());
        stores += 1;
        if stores == 1 {
            // A category and a product.
            let mut paths = pages::in_database(shop, store)
                .unwrap_or_default()
                .into_iter();
            found.extend(
                paths
                    .next()
                    .into_iter()
                    .chain(paths.next_back())
                    .map(|path| Page {
                        path: format!("{}{}", home.path, utf8_percent_encode(&path, NOT_IN_A_PATH)),
                        ..home.clone()
                    }),
            );
        }
    }
    Some(found)
}

impl Page {
    fn home(base_url: &str, sites: &[Site], scripts: &[String]) -> Option<Self> {
        let (entrance, url) = (
            Entrance::to(base_url, sites).ok()?,
            base_url.parse::<Uri>().ok()?,
        );
        let folder = format!("{}/", url.path().trim_end_matches('/'));
        let own = format!("{folder}{INDEX}");
        let script = scripts.iter().find(|it| own.ends_with(&format!("/{it}")));
        let origin = format!("{}://{}/", url.scheme_str()?, url.authority()?);
        Some(Self {
            entrance,
            origin: origin.parse().ok()?,
            path: folder.clone(),
            folder,
            script: script.map_or(INDEX, String::as_str).into(),
            store: None,
        })
    }

    pub(super) fn has_own_script(&self) -> bool {
        self.script != INDEX
    }
}

impl fmt::Display for Page {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let origin = self.origin.to_string();
        write!(formatter, "{}{}", origin.trim_end_matches('/'), self.path)
    }
}
