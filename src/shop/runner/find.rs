//! Chooses the PHP to run. A server often has several, and Magento works with few of them.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use nix::unistd::{AccessFlags, access};
use serde_json::json;

use super::kept::INI;
use super::scratch::Scratch;
use super::{Php, Way, backend, program};
use crate::error::{Error, Result};
use crate::gateway::Backend;
use crate::shop::{Dir, Settings, Shop};
use crate::sync::lock;

const TIMEOUT: Duration = Duration::from_secs(10);
/// A web server starts a CGI program with next to no `PATH`.
const USUAL_FOLDERS: [&str; 2] = ["/usr/local/bin", "/usr/bin"];

impl Shop {
    /// The shop's PHP. Unsure if there is none.
    pub(crate) fn php(&self) -> Result<Php> {
        let found = self.state::<Mutex<Option<Php>>>();
        let mut found = lock(&found);
        if let Some(php) = &*found {
            return Ok(php.clone());
        }
        let php = Php::find(self.root(), self.dir(Dir::Var), self.settings())?;
        Ok(found.insert(self.with_own_parameters(php)).clone())
    }

    /// The same, where a web server's config names `backend` and the setting `php` may name none.
    pub(crate) fn php_behind(&self, backend: Option<&str>) -> Result<Php> {
        let php = Php::find(
            self.root(),
            self.dir(Dir::Var),
            &self.settings_with(backend),
        )?;
        Ok(self.with_own_parameters(php))
    }

    /// Drops `env.php` from the backend's opcache. A backend that is down has none to drop.
    pub(crate) fn drop_compiled_env(&self, backend: Option<&str>) {
        let Some(Way::Backend(backend)) = backend_of(&self.settings_with(backend)) else {
            return;
        };
        let env = self.dir(Dir::Etc).join("env.php");
        let attempt = || {
            let scratch = Scratch::new(self.root(), self.dir(Dir::Var))?;
            let script = scratch.write("forget.php", include_str!("forget.php"))?;
            let _folder = scratch.hand_over()?;
            backend::run(
                &backend,
                &script,
                env.as_os_str().as_encoded_bytes(),
                TIMEOUT,
            )
        };
        if let Err(error) = attempt() {
            log::debug!("cannot have PHP read env.php again: {error}");
        }
    }

    /// The script that `backend` runs ahead of every other, by `php.ini` or its pool. `None` also
    /// if it cannot be asked.
    pub(crate) fn prepended_script(&self, backend: &str) -> Option<String> {
        let php = Php::new(
            way_to(backend)?,
            self.root(),
            self.dir(Dir::Var),
            self.settings(),
        );
        let question = json!({"name": "auto_prepend_file"});
        let script: String = php.time_limit(TIMEOUT).run(&INI, &question).ok()?;
        Some(script).filter(|it| !it.is_empty() && !it.eq_ignore_ascii_case("none"))
    }

    fn settings_with(&self, backend: Option<&str>) -> Settings {
        let mut settings = self.settings().clone();
        settings.php = settings.php.or(backend.map(String::from));
        settings
    }

    /// A short question for the PHP that answers visitors, or for any if that one fails.
    pub(in crate::shop) fn with_web_php<T>(&self, ask: impl Fn(Php) -> Result<T>) -> Result<T> {
        let ask = |php: Php| {
            let time_limit = php.time_limit.min(TIMEOUT);
            ask(php.time_limit(time_limit))
        };
        let php = backend_of(self.settings())
            .map(|way| Php::new(way, self.root(), self.dir(Dir::Var), self.settings()));
        match php.map(|php| ask(self.with_own_parameters(php))) {
            Some(Ok(answer)) => Ok(answer),
            _ => ask(self.php()?),
        }
    }

    fn with_own_parameters(&self, mut php: Php) -> Php {
        php.moved.extend(self.directories.moved(self.root()));
        php.variables.extend(self.environment.of_server());
        php
    }
}

impl Php {
    /// The setting `php_cli`; else the backend's twin on the command line; else the backend; else
    /// the first on the `PATH`.
    fn find(root: &Path, var: &Path, settings: &Settings) -> Result<Self> {
        let with = |way| Self::new(way, root, var, settings);
        if let Some(name) = settings.php_cli.as_deref() {
            let named = Some(PathBuf::from(name)).filter(|path| path.is_absolute());
            let mut places = named
                .into_iter()
                .chain(folders().map(|folder| folder.join(name)));
            let missing = || {
                Error::unsure(format!(
                    "the setting `php_cli` names {name}, which is no program"
                ))
            };
            return Ok(with(Way::Program(
                places.find(|path| is_program(path)).ok_or_else(missing)?,
            )));
        }
        if let Some(php) = backend_of(settings).map(with)
            && let Some((version, folder)) = php.version()
        {
            let programs = twins(&version, &folder).into_iter();
            let mut twins = programs.map(|path| with(Way::Program(path)));
            let is_twin = |twin: &Self| twin.version().is_some_and(|(own, _)| own == version);
            return Ok(twins.find(is_twin).unwrap_or(php));
        }
        let first = folders()
            .map(|folder| folder.join("php"))
            .find(|path| is_program(path));
        first.map(|path| with(Way::Program(path))).ok_or_else(|| {
            Error::unsure(
                "there is no PHP to ask: name the shop's command-line PHP in the setting `php_cli`",
            )
        })
    }

    /// Such as `8.3`, and the folder of its programs. `None` if it cannot run a script of ours.
    fn version(&self) -> Option<(String, PathBuf)> {
        let scratch = Scratch::new(&self.root, &self.var).ok()?;
        let script = scratch
            .write("version.php", include_str!("version.php"))
            .ok()?;
        let _folder = scratch.hand_over().ok()?;
        let output = match &self.way {
            Way::Backend(backend) => backend::run(backend, &script, &[], TIMEOUT).ok()?,
            Way::Program(path) => {
                let mut command = program::command(path, self);
                command.arg(script);
                program::run(command, Vec::new(), TIMEOUT).ok()?.1
            }
        };
        // A warning at its start may come first.
        let last = String::from_utf8_lossy(&output).lines().last()?.to_owned();
        let (version, folder) = last.split_once(' ')?;
        let is_version = version.parse::<f32>().is_ok() && folder.starts_with('/');
        is_version.then(|| (version.into(), folder.into()))
    }
}

fn backend_of(settings: &Settings) -> Option<Way> {
    way_to(settings.php.as_deref()?)
}

fn way_to(backend: &str) -> Option<Way> {
    Some(Way::Backend(Arc::new(Backend::parse(backend).ok()?)))
}

/// The programs that may be PHP of this version, by the names that distributions and panels use.
fn twins(version: &str, own_folder: &Path) -> Vec<PathBuf> {
    let names = [
        format!("php{version}"),
        format!("php{}", version.replace('.', "")),
        "php".into(),
    ];
    let folders = std::iter::once(own_folder.into()).chain(folders());
    let paths = folders.flat_map(|folder| names.each_ref().map(|name| folder.join(name)));
    paths.filter(|path| is_program(path)).collect()
}

/// Only absolute ones: PHP is started in the shop's root, which is not ours to trust.
fn folders() -> impl Iterator<Item = PathBuf> {
    let named = std::env::var_os("PATH").map(|path| Vec::from_iter(std::env::split_paths(&path)));
    let folders = named.unwrap_or_else(|| USUAL_FOLDERS.map(PathBuf::from).into());
    folders.into_iter().filter(|folder| folder.is_absolute())
}

fn is_program(path: &Path) -> bool {
    path.is_file() && access(path, AccessFlags::X_OK).is_ok()
}
