//! The shop that a command switches, and the web server and PHP around it.

use std::path::Path;
use std::sync::Arc;

use crate::cli::host::Host;
use crate::cli::owner::while_owner;
use crate::cli::switch::Whereabouts;
use crate::error::Result;
use crate::shop::Shop;

pub(super) struct Installation<'a> {
    pub(super) root: &'a Path,
    pub(super) whereabouts: &'a Whereabouts,
    pub(super) host: Option<Host>,
}

impl<'a> Installation<'a> {
    pub(super) fn find(root: &'a Path, whereabouts: &'a Whereabouts) -> Self {
        let host = Host::of(root, whereabouts.server_config.as_deref()).ok();
        Self {
            root,
            whereabouts,
            host,
        }
    }

    /// The shop as its `env.php` describes it now, so it is to be asked for again after an edit.
    pub(super) fn shop(&self) -> Result<Arc<Shop>> {
        while_owner(self.root, || Shop::at(self.root))
    }

    /// Runs `bin/magento`.
    pub(super) fn magento(&self, arguments: &[&str]) -> Result<()> {
        let php = self.shop()?.php_behind(self.backend())?;
        php.magento(arguments).map(drop)
    }

    /// Has the PHP of the shop's visitors see the edits of `env.php` at once.
    pub(super) fn reload_env(&self) -> Result<()> {
        self.shop()?.drop_compiled_env(self.backend());
        Ok(())
    }

    fn backend(&self) -> Option<&str> {
        self.host.as_ref()?.php()
    }
}
