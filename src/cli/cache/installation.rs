//! The shop that a command switches, and the web server and PHP around it.
//!
//! The command may be root's, so each look and each change is made by a child process.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::env_file::{EnvFile, FULL_PAGE, LOCK};
use super::magento;
use super::record::SwitchRecord;
use crate::apps::index::page_cache::guard;
use crate::cli::config::install;
use crate::cli::host::Host;
use crate::cli::node::{Node, Nodes};
use crate::cli::owner::ShopUser;
use crate::cli::storefront::{Page, Storefront};
use crate::cli::switch::Whereabouts;
use crate::error::{Context, Error, Result};
use crate::php::Value;
use crate::shop::{Dir, Shop};

/// For one of Magento's commands. The way out of an outage must not wait for ever.
const TIME_LIMIT: Duration = Duration::from_secs(180);

pub(super) struct Installation<'a> {
    pub(super) root: &'a Path,
    pub(super) whereabouts: &'a Whereabouts,
    pub(super) host: Option<Host>,
    pub(super) user: ShopUser,
    env: PathBuf,
}

/// All the places that have a say in the page cache, at one moment.
#[derive(Serialize, Deserialize)]
pub(super) struct CacheState {
    pub(super) record: Option<SwitchRecord>,
    /// The setting `http_cache`.
    pub(super) is_on: bool,
    /// Magento's kind of page cache, wherever that is set.
    pub(super) application: String,
    /// The same in `core_config_data`.
    pub(super) row: Option<String>,
    /// Whether `config.php` or `env.php` overrules the row.
    pub(super) is_locked: bool,
    pub(super) hosts: Nodes,
    pub(super) has_full_page: bool,
    pub(super) has_guard: bool,
}

impl<'a> Installation<'a> {
    pub(super) fn find(root: &'a Path, whereabouts: &'a Whereabouts) -> Result<Self> {
        let host = Host::of(root, whereabouts.server_config.as_deref()).ok();
        Ok(Self {
            user: ShopUser::of(root)?.reaching(host.as_ref().and_then(Host::php)),
            env: Shop::dir_at(root, Dir::Etc)?.join("env.php"),
            root,
            whereabouts,
            host,
        })
    }

    pub(super) fn state(&self) -> Result<CacheState> {
        self.user.run(|shop| {
            Ok(CacheState {
                record: SwitchRecord::read(shop)?,
                is_on: crate::apps::index::page_cache::is_http_cache(shop),
                application: magento::application(shop)?,
                row: magento::row(shop)?,
                is_locked: shop.config()?.at(LOCK).is_some(),
                hosts: Node::all_of(shop).unwrap_or_default(),
                has_full_page: is_set(shop, FULL_PAGE),
                has_guard: guard::is_there(shop.root()),
            })
        })
    }

    pub(super) fn save(&self, record: &SwitchRecord) -> Result<()> {
        self.user.run(|shop| record.save(shop))
    }

    pub(super) fn storefront(&self) -> Storefront<'_> {
        Storefront::of(self.host.as_ref())
    }

    pub(super) fn page(&self) -> Page {
        self.storefront().page_as(&self.user)
    }

    /// Runs `bin/magento`.
    pub(super) fn magento(&self, arguments: &[&str]) -> Result<()> {
        self.user.run(|shop| {
            let php = shop.php_behind(self.backend())?.time_limit(TIME_LIMIT);
            php.magento(arguments).map(drop)
        })
    }

    pub(super) fn env(&self) -> Result<EnvFile> {
        let read = || fs::read(&self.env).context(|| format!("cannot read {}", self.env.display()));
        self.user.edit(&self.env, read).map(EnvFile)
    }

    /// Writes `new` over `old`, and has the PHP of the shop's visitors see that at once.
    pub(super) fn replace_env(&self, old: &EnvFile, new: &EnvFile) -> Result<()> {
        if old == new {
            return Ok(());
        }
        let write = || {
            let file = self.env.canonicalize()?;
            match fs::read(&file)? == old.0 {
                true => install::overwrite(&file, &new.0),
                false => Err(Error::new("it has just changed: try again")),
            }
        };
        (self.user.edit(&self.env, write))
            .context(|| format!("cannot edit {}", self.env.display()))?;
        self.user.run(|shop| {
            shop.drop_compiled_env(self.backend());
            Ok(())
        })
    }

    pub(super) fn edit_env(&self, change: impl FnOnce(&mut EnvFile) -> Result<()>) -> Result<()> {
        let old = self.env()?;
        let mut new = old.clone();
        change(&mut new)?;
        self.replace_env(&old, &new)
    }

    pub(super) fn install_guard(&self) -> Result<()> {
        (self.user).edit(&self.root.join(guard::FILE), || guard::install(self.root))
    }

    pub(super) fn remove_guard(&self) -> Result<()> {
        (self.user).edit(&self.root.join(guard::FILE), || guard::remove(self.root))
    }

    fn backend(&self) -> Option<&str> {
        self.host.as_ref()?.php()
    }
}

/// Whether the deployment config has a true value at `path`.
pub(super) fn is_set(shop: &Shop, path: &str) -> bool {
    shop.config()
        .is_ok_and(|config| config.at(path).is_some_and(Value::is_truthy))
}
