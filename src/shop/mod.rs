//! What an installation says: its directories, config, components, themes and database.
//!
//! A [`Shop`] stands for one root as its `env.php` and `config.php` describe it now; when they
//! change, [`Shop::open`] gives a new one. All else is read when first asked for, so a request pays
//! only for what it uses. May use `gateway`, `http`, `php`, `files` and `error`.

mod address_list;
mod area;
pub(crate) mod cache;
mod components;
mod computed_config;
mod database;
mod deployment_config;
mod directories;
mod environment;
mod error_config;
mod extensions;
mod flags;
mod idle;
mod job;
mod maintenance;
mod memo;
mod mode;
mod owner;
mod registry;
mod reports;
mod runner;
mod scoped_config;
mod settings;
mod store_scripts;
mod themes;
mod umask;
mod view_config;

#[cfg(test)]
pub(crate) mod fixture;

use std::any::{Any, TypeId};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use rustc_hash::FxHashMap;

pub(crate) use address_list::AddressList;
pub use area::Area;
pub(crate) use components::{Component, Components};
pub(crate) use database::{Database, Param, Row};
pub(crate) use directories::Dir;
pub(crate) use extensions::{Change, Concern, Cure, HitCode, Hyva, Input, Part, Trust};
pub(crate) use job::Job;
pub(crate) use maintenance::Maintenance;
pub use mode::Mode;
pub(crate) use owner::{Owner, Way};
pub(crate) use registry::Location;
pub(crate) use reports::{Report, ReportId};
pub(crate) use runner::{Boot, Php, Snippet};
pub(crate) use scoped_config::{Rows, Scope, ScopedConfig, Store};
pub(crate) use settings::Settings;
pub(crate) use store_scripts::store_scripts;
pub(crate) use themes::{Theme, Themes};
pub(crate) use view_config::ViewConfig;

use crate::error::{Error, Result};
use crate::files::Watch;
use crate::php::Value;
use crate::sync::{Check, lock};
use directories::Directories;
use environment::Environment;
use umask::Umask;

/// One Magento installation, as one request or command sees it.
pub(crate) struct Shop {
    installation: Arc<Installation>,
    opened_at: Instant,
    /// By when the request had arrived, if a daemon knows. Any later check counts as its own.
    arrived_by: Option<Instant>,
}

/// What all the requests for a shop share.
pub(crate) struct Installation {
    root: PathBuf,
    directories: Directories,
    environment: Environment,
    config: Result<Value>,
    settings: Settings,
    umask: Umask,
    /// The files that all of the above were read from.
    watch: Watch,
    unchanged: Check,
    read_at: Instant,
    states: Mutex<FxHashMap<TypeId, Arc<dyn Any + Send + Sync>>>,
}

impl Deref for Shop {
    type Target = Installation;

    fn deref(&self) -> &Installation {
        &self.installation
    }
}

impl Shop {
    fn new(installation: Arc<Installation>, arrived_by: Option<Instant>) -> Self {
        Self {
            installation,
            opened_at: Instant::now(),
            arrived_by,
        }
    }

    /// A way to open this shop again, until it has changed and its last request has ended.
    pub(crate) fn reopener(&self) -> impl Fn() -> Option<Self> + Send + use<> {
        let installation = Arc::downgrade(&self.installation);
        move || Some(Self::new(installation.upgrade()?, None))
    }

    /// The root, with its symlinks resolved.
    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    pub(crate) fn dir(&self, dir: Dir) -> &Path {
        self.directories.path(dir)
    }

    /// Whom this process should act as, if it is root's and the shop is not.
    pub(crate) fn owner_if_we_are_root(&self) -> Option<Owner> {
        Owner::if_we_are_root(self.root(), self.dir(Dir::Var))
    }

    /// The deployment config: `config.php` and `env.php`, with the environment's overrides.
    pub(crate) fn config(&self) -> Result<&Value> {
        self.config.as_ref().map_err(Error::clone)
    }

    /// Portico's own settings. While `env.php` is unreadable, they are the last that could be read.
    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(crate) fn is_installed(&self) -> Result<bool> {
        Ok(self.config()?.at("install/date").is_some())
    }

    /// The one value of this type that lives as long as the shop, and that no other shop sees.
    pub(crate) fn state<T: Default + Send + Sync + 'static>(&self) -> Arc<T> {
        let mut states = lock(&self.states);
        let state = states
            .entry(TypeId::of::<T>())
            .or_insert_with(|| Arc::new(T::default()));
        state
            .clone()
            .downcast()
            .expect("a state is stored under its own type")
    }
}
