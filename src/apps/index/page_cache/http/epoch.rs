//! All that every page depends on, and that Magento changes without a purge: its config, the
//! static files' version, the release, and maintenance mode.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::key::design::DesignExceptions;
use super::watched::Watched;
use crate::apps::index::page_cache::digest::{Digest, Parts, digest};
use crate::apps::index::page_cache::kept_apart::KeptApart;
use crate::apps::index::page_cache::policy::Policy;
use crate::apps::index::page_cache::shared::{ConfigVersion, Shared};
use crate::error::Result;
use crate::files::Watch;
use crate::php::Value;
use crate::shop::cache::Item;
use crate::shop::{Dir, Shop};

/// How often the database is asked, where Magento's cache does not tell of a change.
const POLL: Duration = Duration::from_secs(1);

/// How many links in a row are followed to the shop.
const MAX_LINK_DEPTH: usize = 4;

/// What a deploy in place changes, below the root.
const OF_A_RELEASE: [&str; 2] = [
    "vendor/composer/installed.json",
    "generated/metadata/global.php",
];

/// A time in which none of it changed.
pub(super) struct Epoch {
    /// A page is served only in the epoch that it was rendered in.
    pub(super) id: Digest,
    pub(super) policy: Arc<Policy>,
    pub(super) design: DesignExceptions,
    /// What must keep pages apart, and has gone from the settings.
    pub(super) lost: KeptApart,
    pub(super) is_in_maintenance: bool,
    config: ConfigVersion,
    files: Digest,
    watch: Watch,
}

impl Epoch {
    /// Whether a render that began in `earlier` belongs in this epoch. That is also so when it was
    /// this very render that put the config into Magento's cache.
    pub(super) fn continues(&self, earlier: &Self) -> bool {
        let is_same = self.files == earlier.files && self.policy.rows == earlier.policy.rows;
        self.id == earlier.id || (earlier.config.0.is_none() && is_same)
    }
}

/// A process's eye on the epoch.
pub(super) struct Epochs {
    /// `None` where the config is not cached, or in a backend that we cannot read.
    config: Option<Item>,
    /// Stands for what cannot change without the shop being read afresh.
    release: Digest,
    current: Watched<Epoch>,
}

impl Epochs {
    /// `named_root` is the way by which the web server reaches the shop.
    pub(super) fn new(shop: &Shop, shared: &Shared, named_root: &Path) -> Result<Self> {
        let is_cached = shop.config()?.at("cache_types/config");
        let mut release = Parts::default();
        release.add(&shared.generation);
        // A change that is undone, or a rollback, must not bring back pages that missed purges.
        let links = links_to(named_root, MAX_LINK_DEPTH);
        let config_files = ["env.php", "config.php"].map(|name| shop.dir(Dir::Etc).join(name));
        for path in links.into_iter().chain(config_files) {
            add_state(&mut release, fs::symlink_metadata(&path));
        }
        add_state(
            &mut release,
            fs::metadata(shop.dir(Dir::Etc).join("env.php")),
        );
        Ok(Self {
            config: (ConfigVersion::item(shop).ok())
                .filter(|_| is_cached.is_some_and(Value::is_truthy)),
            release: release.digest(),
            current: Watched::default(),
        })
    }

    pub(super) fn current(
        &self,
        shop: &Shop,
        shared: &Shared,
        arrived_by: Option<Instant>,
    ) -> Result<Arc<Epoch>> {
        let holds = |epoch: &Epoch, age| {
            let version = epoch.config.0.as_ref();
            let is_unchanged = |item| Item::surely_at([(item, version); 2]).unwrap_or(false);
            (version.is_some() || age < POLL)
                && epoch.watch.holds()
                && self.config.as_ref().is_none_or(is_unchanged)
        };
        (self.current).get(arrived_by, holds, |known| {
            self.read(shop, shared, known).map(Arc::new)
        })
    }

    fn read(&self, shop: &Shop, shared: &Shared, known: Option<Arc<Epoch>>) -> Result<Epoch> {
        let (mut watch, mut files) = (Watch::default(), Parts::default());
        files.add(&self.release);
        let version = shop.dir(Dir::Static).join("deployed_version.txt");
        watch.add(&version);
        files.add(&fs::read(version).unwrap_or_default());
        for path in OF_A_RELEASE.map(|path| shop.root().join(path)) {
            watch.add(&path);
            add_state(&mut files, fs::metadata(path));
        }
        watch.add(&shop.dir(Dir::Var).join(".maintenance.flag"));

        // While Redis or the database is away nothing can be saved, and pages are needed most.
        let loaded = (self.config.as_ref()).and_then(|item| {
            let loaded = ConfigVersion::load(item).ok();
            loaded.or(known.as_ref().map(|known| known.config))
        });
        let config = loaded.unwrap_or(ConfigVersion(None));
        let policy = shared.policy(shop, config).or_else(|error| {
            let same = known.filter(|known| known.config.digest() == config.digest());
            same.map(|known| known.policy.clone()).ok_or(error)
        })?;
        let files = files.digest();
        Ok(Epoch {
            id: digest([&files, &config.digest().unwrap_or(policy.rows)]),
            design: DesignExceptions::parse(&policy.design_exceptions),
            lost: policy.kept_apart.lost_from(shop.settings()),
            is_in_maintenance: shop.maintenance().is_on(),
            policy,
            config,
            files,
            watch,
        })
    }
}

/// The links in `path` and in their targets, as with `public_html -> current/pub`.
fn links_to(path: &Path, depth: usize) -> Vec<PathBuf> {
    let mut links = Vec::new();
    for link in path.ancestors().filter(|_| depth > 0) {
        if let (Ok(target), Some(folder)) = (link.read_link(), link.parent()) {
            links.push(link.into());
            // Without a slash at its end, which would hide that the target is a link too.
            let target = PathBuf::from_iter(folder.join(target).components());
            links.extend(links_to(&target, depth - 1));
        }
    }
    links
}

fn add_state(parts: &mut Parts, file: std::io::Result<fs::Metadata>) {
    let state = file.map(|it| (it.ino(), it.len(), it.mtime(), it.mtime_nsec()));
    parts.add(format!("{:?}", state.ok()).as_bytes());
}
