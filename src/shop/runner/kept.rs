//! Keeps an answer of the shop's PHP until the files behind it change.

use std::fs;
use std::hash::{BuildHasher, Hash};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rustc_hash::FxBuildHasher;
use serde::Serialize;
use serde_json::json;

use super::{Answer, Boot, Php, Snippet};
use crate::error::{Error, Result};
use crate::files::Watch;
use crate::gateway::lifetime;
use crate::shop::memo::Keepable;
use crate::shop::{Dir, Rows, Shop};

/// Visitors may be waiting for the answer.
const TIME_LIMIT: Duration = Duration::from_secs(60);
pub(in crate::shop) const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(60);

pub(super) const INI: Snippet = Snippet {
    name: "a setting of php.ini",
    code: include_str!("ini.php"),
    boot: Boot::Nothing,
};

/// What Magento writes itself, and Composer's packages that only Composer changes.
const UNWATCHED: [&str; 7] = [
    "generated/code",
    "vendor/composer",
    "vendor/laminas",
    "vendor/mage-os",
    "vendor/magento",
    "vendor/monolog",
    "vendor/symfony",
];

impl Shop {
    /// The result of `snippet`, which runs only if none is kept for this `input` and this shop's
    /// present code and settings. The result is written to disk, so it must hold no secret.
    pub(crate) fn ask_php<T: Keepable>(
        &self,
        snippet: &Snippet,
        input: &impl Serialize,
    ) -> Result<Arc<T>> {
        let json = serde_json::to_string(input)?;
        let name = format!("php/{}/{:x}", snippet.name, FxBuildHasher.hash_one(&json));
        let config = self
            .scoped_config()
            .or_else(|_| self.scoped_config_with(Rows::Ignored))?;
        let inputs = (self.components()?.fingerprint(), config.fingerprint());
        self.keep_from_php(&name, inputs, |watch| {
            watch.extend(&self.watch);
            // Magento's own cache may be older than the settings by which the answer is kept.
            let php = self.php()?.with_private_cache();
            self.watched_answer(php, snippet, input, watch)
        })
    }

    /// A setting of the `php.ini` that the shop's visitors get. It is asked once an hour.
    pub(crate) fn php_ini(&self, name: &str) -> Result<String> {
        let hour = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() / 3600;
        let ask = |_: &mut Watch| {
            self.with_web_php(|php| php.run::<String>(&INI, &json!({"name": name})))
        };
        let inputs = (hour, self.settings().php.as_deref());
        Ok(String::clone(&*self.keep_from_php(
            &format!("php/ini/{name}"),
            inputs,
            ask,
        )?))
    }

    /// What `ask` gets of PHP. One process asks for all that want it meanwhile.
    pub(in crate::shop) fn keep_from_php<T: Keepable>(
        &self,
        name: &str,
        inputs: impl Hash,
        ask: impl FnOnce(&mut Watch) -> Result<T>,
    ) -> Result<Arc<T>> {
        let ask = |watch: &mut Watch| {
            let logged = || {
                ask(watch).inspect_err(|error| self.log_once(log::Level::Warn, &error.to_string()))
            };
            self.unless_it_just_failed(name, &inputs, logged)
        };
        (self.costly_memo(name, &inputs, TIME_LIMIT, ask)).map_err(Error::lasting)
    }

    /// Without a pause, each request would start a PHP that is bound to fail. A command always
    /// tries, since its operator may just have mended the fault.
    pub(in crate::shop) fn unless_it_just_failed<T>(
        &self,
        name: &str,
        inputs: impl Hash,
        ask: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let record = format!("php-failures/{:x}", FxBuildHasher.hash_one(name));
        let ways = [&self.settings().php, &self.settings().php_cli];
        let key = FxBuildHasher.hash_one((inputs, ways));
        if let Some((failed_key, at, message)) = self.recall::<(u64, SystemTime, String)>(&record)
            && failed_key == key
            && at.elapsed().is_ok_and(|age| age < PAUSE_AFTER_FAILURE)
            && lifetime::serves_requests()
        {
            return Err(Error::new(message));
        }
        ask().inspect_err(|error| {
            self.remember(&record, &(key, SystemTime::now(), error.to_string()))
        })
    }

    /// Runs `snippet`, and watches the files of the shop that PHP opened.
    pub(in crate::shop) fn watched_answer<T: Keepable>(
        &self,
        php: Php,
        snippet: &Snippet,
        input: &impl Serialize,
        watch: &mut Watch,
    ) -> Result<T> {
        let started = SystemTime::now();
        let time_limit = php.time_limit.min(TIME_LIMIT);
        let Answer { value, mut files } = php.time_limit(time_limit).answer(snippet, input)?;
        let is_below = |file: &Path, folder| file.starts_with(self.root().join(folder));
        files.retain(|file| {
            let is_written = [Dir::Var, Dir::Log, Dir::Cache]
                .iter()
                .any(|dir| file.starts_with(self.dir(*dir)));
            !is_written && !UNWATCHED.iter().any(|folder| is_below(file, folder))
        });
        for file in &files {
            // Its stamp is taken only now, and would hide a change that came while PHP ran.
            watch.add(file);
            let changed = fs::metadata(file).and_then(|file| file.modified());
            if changed.is_ok_and(|changed| started < changed && changed <= SystemTime::now()) {
                return Err(Error::new(format!(
                    "{} changed while PHP read it",
                    file.display()
                )));
            }
        }
        Ok(value)
    }
}
