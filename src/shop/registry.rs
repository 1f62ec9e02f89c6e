//! Finds a shop, reads it, and keeps it for as long as what was read still holds.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::hash::BuildHasher;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use rustc_hash::FxBuildHasher;

use super::deployment_config::{self, FILES};
use super::runner::PAUSE_AFTER_FAILURE;
use super::settings::Written;
use super::store_scripts::MAX_STORE_DEPTH;
use super::{Dir, Directories, Environment, Installation, Settings, Shop, Umask};
use crate::error::{Context, Error, ErrorKind, Result};
use crate::files::Watch;
use crate::http::Vars;
use crate::sync::{Check, lock};

/// The most shops that one process keeps. The one that was read longest ago makes room.
const MAX_SHOPS: usize = 256;

static SHOPS: Mutex<Vec<(Key, Arc<Installation>)>> = Mutex::new(Vec::new());

/// What the setting `php` is for every shop of this process, whatever else is said.
static FIXED_PHP: OnceLock<String> = OnceLock::new();

/// Of the requests that find a shop's config unreadable, one asks its PHP.
static ASKING_PHP: [Mutex<()>; MAX_SHOPS] = [const { Mutex::new(()) }; MAX_SHOPS];

/// The parameters that say which shop a request is for.
#[derive(Clone, Copy)]
pub(crate) struct Location<'a> {
    /// `MAGE_ROOT`
    pub(crate) root: Option<&'a [u8]>,
    pub(crate) document_root: Option<&'a [u8]>,
    /// `MAGE_DIRS`
    pub(crate) dirs: Option<&'a [u8]>,
}

type Key = [Option<Vec<u8>>; 3];

impl<'a> Location<'a> {
    fn parts(self) -> [Option<&'a [u8]>; 3] {
        [
            self.root,
            self.document_root.filter(|_| self.root.is_none()),
            self.dirs,
        ]
    }

    fn is(self, key: &Key) -> bool {
        key.each_ref().map(Option::as_deref) == self.parts()
    }

    /// The root as it is named, which may lead through the symlink of an atomic release.
    fn named_root(self) -> Result<PathBuf> {
        let path = |bytes| Path::new(OsStr::from_bytes(bytes));
        if let Some(root) = self.root {
            return Ok(path(root).into());
        }
        let public = path(
            self.document_root
                .context(|| "neither MAGE_ROOT nor DOCUMENT_ROOT is set")?,
        );
        // Where the document root is a symlink, it has two parents.
        let parents = [
            public,
            &public.join(".."),
            public.parent().unwrap_or(public),
        ];
        // A store's own folder in `pub` may be the document root of its host.
        let above = public.ancestors().skip(1).take(MAX_STORE_DEPTH);
        let of_store = above.filter(|folder| folder.ends_with("pub"));
        parents
            .into_iter()
            .chain(of_store.filter_map(Path::parent))
            .find(|folder| folder.join("app/etc").is_dir())
            .map(PathBuf::from)
            .context(|| {
                format!(
                    "neither {} nor its parent holds app/etc; set MAGE_ROOT",
                    public.display()
                )
            })
    }
}

impl Shop {
    /// The shop as it is now, for a request with the variables `server`. The calling thread
    /// takes on its umask.
    pub(crate) fn open(location: Location, server: &Vars) -> Result<Arc<Self>> {
        let is_wanted = |(key, shop): &(Key, Arc<Installation>)| {
            location.is(key) && shop.environment.holds_for(server)
        };
        let kept = || {
            let shop = lock(&SHOPS)
                .iter()
                .find(|entry| is_wanted(entry))?
                .1
                .clone();
            let shop = Self::new(shop, server.arrived_by);
            shop.holds().then(|| shop.umask.apply())?;
            Some(Arc::new(shop))
        };
        let read = |unreadable| {
            let shop = Self::read(location, server, unreadable);
            shop.map_err(|error| error.with_kind(ErrorKind::Initialization))
        };
        if let Some(shop) = kept() {
            return Ok(shop);
        }
        let first = read(None)?;
        let guard = first.config.is_err().then(|| {
            let index = FxBuildHasher.hash_one(&first.root) as usize % ASKING_PHP.len();
            lock(&ASKING_PHP[index])
        });
        let shop = match guard.is_some().then(kept) {
            None => Arc::new(first),
            Some(None) => Arc::new(read(Some(&first))?),
            Some(Some(read_meanwhile)) => return Ok(read_meanwhile),
        };

        let mut shops = lock(&SHOPS);
        let full = (shops.len() >= MAX_SHOPS).then_some(0);
        let replaced = shops
            .iter()
            .position(is_wanted)
            .or(full)
            .map(|at| shops.remove(at));
        shops.push((
            location.parts().map(|part| part.map(Vec::from)),
            shop.installation.clone(),
        ));
        // Closing its connections may take a while.
        drop((shops, replaced));
        Ok(shop)
    }

    /// Overrides the setting `php` of each shop that is opened from now on.
    pub(crate) fn fix_php(backend: &str) {
        FIXED_PHP.get_or_init(|| backend.into());
    }

    /// For a thread that writes files for a shop which another thread opened.
    pub(crate) fn apply_umask(&self) {
        self.umask.apply();
    }

    /// The shop at `root`, with `MAGE_DIRS` from the environment, as a command sees it.
    pub(crate) fn at(root: &Path) -> Result<Arc<Self>> {
        let dirs = dirs_of_a_command();
        let location = Location {
            root: Some(root.as_os_str().as_bytes()),
            document_root: None,
            dirs: dirs.as_deref().map(OsStr::as_bytes),
        };
        Self::open(location, &Vars::default())
    }

    /// Where [`Self::at`] would find `dir`. Reads nothing.
    pub(crate) fn dir_at(root: &Path, dir: Dir) -> Result<PathBuf> {
        let dirs = dirs_of_a_command();
        let directories = Directories::new(root, dirs.as_deref().map(OsStr::as_bytes))?;
        Ok(directories.path(dir).into())
    }

    fn holds(&self) -> bool {
        // PHP may have failed for a reason that no file shows.
        let is_due = self.config.is_err() && self.read_at.elapsed() > PAUSE_AFTER_FAILURE;
        !is_due && (self.unchanged).passes(self.arrived_by, || self.watch.holds())
    }

    /// With `unreadable`, which is the same shop as far as we can read it, its PHP reads the rest.
    fn read(location: Location, server: &Vars, unreadable: Option<&Self>) -> Result<Self> {
        let named = location.named_root()?;
        let mut watch = Watch::default();
        let root = fs::canonicalize(&named)
            .context(|| format!("cannot open the shop {}", named.display()))?;
        watch.add_way_to(&root, &named);
        let directories = Directories::new(&root, location.dirs)?;
        let umask = Umask::read(&root, &mut watch);
        umask.apply();

        let (environment, [shared, own]) = Environment::record(server, |lookup| {
            FILES.map(|name| {
                let path = directories.path(Dir::Etc).join(name);
                watch.add(&path);
                deployment_config::read_file(&path, &root, lookup, |error| match unreadable {
                    Some(shop) => (shop.computed_config(&path, lookup, &mut watch))
                        .map_err(|failure| Error::new(format!("{error}; {failure}"))),
                    None => Err(error),
                })
            })
        });
        let written = own.as_ref().map(Written::in_config).unwrap_or_default();
        let config = shared.and_then(|mut config| {
            config.replace_recursive(own?);
            deployment_config::with_overrides(config, &environment)
        });
        let (config, states) = (config.map_err(Error::lasting), Mutex::default());
        let installation = Installation {
            root,
            directories,
            environment,
            config,
            settings: settings_from(written.clone()),
            umask,
            watch,
            unchanged: Check::default(),
            read_at: Instant::now(),
            states,
        };
        let shop = Self::new(Arc::new(installation), server.arrived_by);
        Ok(shop.with_settings_remembered(&written))
    }

    /// The way to PHP is itself a setting, and is most needed when `env.php` is unreadable to us.
    fn with_settings_remembered(mut self, written: &Written) -> Self {
        let remembered = self.recall::<Written>("settings").unwrap_or_default();
        if self.config.is_err() && *written == Written::default() {
            Arc::get_mut(&mut self.installation)
                .expect("a shop that was just read is not shared")
                .settings = settings_from(remembered);
        } else if *written != remembered {
            self.remember("settings", written);
        }
        self
    }
}

fn dirs_of_a_command() -> Option<OsString> {
    std::env::var_os("MAGE_DIRS").filter(|json| !json.is_empty())
}

/// With what this process lays over them.
fn settings_from(written: Written) -> Settings {
    let mut settings = Settings::read(written.under_environment());
    settings.php = FIXED_PHP.get().cloned().or(settings.php);
    settings
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shop::fixture::Fixture;

    fn open(document_root: &Path, server: &[(&str, &str)]) -> Result<Arc<Shop>> {
        let document_root = Some(document_root.as_os_str().as_bytes());
        let location = Location {
            root: None,
            document_root,
            dirs: None,
        };
        Shop::open(location, &server.iter().copied().collect())
    }

    #[test]
    fn env_php_is_laid_over_config_php_and_the_environment_over_both() {
        let fixture = Fixture::new(
            r#"'a' => ['x' => 1, 'y' => '#env(WHY, "why")'], 'b' => getenv('BEE'), 'c' => [1]"#,
        );
        fixture.file(
            "app/etc/config.php",
            "<?php return ['a' => ['x' => 0, 'z' => 3]];",
        );
        let values = |server: &[(&str, &str)]| {
            let shop = open(fixture.root(), server).unwrap();
            let text = |path| {
                shop.config()
                    .unwrap()
                    .text_at(path)
                    .unwrap_or_default()
                    .into_owned()
            };
            ["a/x", "a/y", "a/z", "b", "c/0", "c/d"].map(text).join(",")
        };
        assert_eq!(values(&[]), "1,why,3,,1,");
        assert_eq!(values(&[("WHY", "w"), ("BEE", "b")]), "1,w,3,b,1,");
        assert_eq!(
            values(&[
                ("MAGENTO_DC_A__X", "9"),
                ("MAGENTO_DC__OVERRIDE", r#"{"c":{"d":4}}"#)
            ]),
            "9,why,3,,,4"
        );
        assert_eq!(values(&[("HTTP_MAGENTO_DC_A__X", "9")]), "1,why,3,,1,");
    }

    #[test]
    fn no_server_variable_becomes_a_setting() {
        let fixture = Fixture::new("'portico' => ['php' => getenv('PORTICO_PHP') ?: 'unix:/a']");
        let server = [
            ("PORTICO_PHP", "unix:/b"),
            ("MAGENTO_DC_PORTICO__PHP", "unix:/c"),
        ];
        assert_eq!(
            open(fixture.root(), &server)
                .unwrap()
                .settings()
                .php
                .as_deref(),
            Some("unix:/a")
        );
    }

    #[test]
    fn the_way_to_php_outlives_an_unreadable_env_php() {
        let fixture = Fixture::new("'portico' => ['php' => 'unix:/a']");
        fixture.shop();
        fixture.file("app/etc/env.php", "<?php\nreturn ['install' =>");
        let shop = fixture.shop();
        assert!(
            shop.config()
                .unwrap_err()
                .to_string()
                .contains("env.php:2:")
        );
        assert_eq!(shop.settings().php.as_deref(), Some("unix:/a"));
    }

    #[test]
    fn a_flipped_release_link_shows_at_once() {
        let folder = tempfile::tempdir().unwrap();
        let current = folder.path().join("current");
        let releases = [Fixture::new(""), Fixture::new("")];
        for release in releases.iter().cycle().take(6) {
            release.file("pub/index.php", "");
            crate::files::atomic::symlink(release.root(), &current).unwrap();
            assert_eq!(
                open(&current.join("pub"), &[]).unwrap().root(),
                release.root()
            );
        }
    }

    #[test]
    fn a_folder_without_a_shop_says_what_to_set() {
        let error = open(tempfile::tempdir().unwrap().path(), &[])
            .err()
            .unwrap();
        assert_eq!(error.kind(), ErrorKind::Initialization);
        assert!(error.to_string().contains("set MAGE_ROOT"));
    }
}
