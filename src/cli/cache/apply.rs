//! Has a running Magento take up a change of its config, with no error for a shopper meanwhile.

use super::env_file::{EnvFile, LOCK};
use super::installation::{Installation, is_set};
use super::magento;
use crate::cli::output::print;
use crate::error::Result;

/// Magento answers every request with an error until it has imported a change under `system`,
/// unless this is true. Releases before 2.4.4 ignore it.
const NO_CHECK: &str = "deployment/blue_green/enabled";
/// A true value by which a later run knows that a killed one has left it.
const OUR_MARK: &str = "'portico'";

/// Blocks are cached with or without their ESI tags.
const CLEAN: [&str; 4] = ["cache:clean", "config", "full_page", "block_html"];

impl Installation<'_> {
    /// As [`Self::edit_env`], for a change that may set or remove the [`LOCK`].
    pub(super) fn edit_lock(&self, change: impl FnOnce(&mut EnvFile) -> Result<()>) -> Result<()> {
        let old = self.env()?;
        let mut new = old.clone();
        if new.code_at(NO_CHECK).as_deref() == Some(OUR_MARK) {
            new.remove(NO_CHECK)?;
        }
        let is_unfinished = new != old;
        change(&mut new)?;
        if !is_unfinished && new.code_at(LOCK) == old.code_at(LOCK) {
            return self.replace_env(&old, &new);
        }
        let mut meanwhile = new.clone();
        if is_unfinished || !self.user.run(|shop| Ok(is_set(shop, NO_CHECK)))? {
            meanwhile.set(NO_CHECK, OUR_MARK)?;
        }
        self.replace_env(&old, &meanwhile)?;
        match self.magento(&["app:config:import", "--no-interaction"]) {
            Ok(()) => self.replace_env(&meanwhile, &new),
            Err(error) => self.replace_env(&meanwhile, &old).and(Err(error)),
        }
    }

    pub(super) fn set_row(&self, value: Option<&str>) -> Result<()> {
        self.user.run(|shop| magento::set_row(shop, value))
    }

    pub(super) fn clean_caches(&self) -> Result<()> {
        self.magento(&CLEAN)
    }

    /// The same on the way back, where a broken `bin/magento` must not stop us.
    pub(super) fn clean_caches_somehow(&self) -> Result<()> {
        let Err(error) = self.clean_caches() else {
            return Ok(());
        };
        (self.user.run(magento::drop_cached_config)).map_err(|_| error.clone())?;
        let clean = CLEAN.join(" ");
        print(&crate::cli::output::harmless(&format!(
            "Warning: {error}\nMagento's cached config was removed without it. \
             When it works again, run: bin/magento {clean}\n"
        )))
    }
}
