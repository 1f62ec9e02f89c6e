//! The maintenance flag and its allow-list, in the files that `bin/magento` uses.

use std::net::IpAddr;
use std::path::{Path, PathBuf};

use ipnet::IpNet;

use super::address_list::AddressList;
use super::{Dir, Shop};
use crate::error::Result;
use crate::files::{atomic, remove_if_there, text};

/// Needs nothing of a shop but its `var/`.
pub(crate) struct Maintenance<'a> {
    shop: &'a Shop,
}

impl Shop {
    pub(crate) fn maintenance(&self) -> Maintenance<'_> {
        Maintenance { shop: self }
    }
}

impl Maintenance<'_> {
    pub(crate) fn is_on(&self) -> bool {
        self.flag_file().exists()
    }

    pub(crate) fn set(&self, on: bool) -> Result<()> {
        write_or_remove(&self.flag_file(), on.then_some(""))
    }

    /// Who may pass. Entries that are no address are listed apart.
    pub(crate) fn allowed(&self) -> Result<AddressList> {
        let text = text::read(&self.list_file())?.unwrap_or_default();
        Ok(AddressList::parse(&text))
    }

    pub(crate) fn allow(&self, list: &AddressList) -> Result<()> {
        // Magento takes nothing but commas between them.
        let text = list.entries().collect::<Vec<_>>().join(",");
        write_or_remove(
            &self.list_file(),
            Some(&*text).filter(|text| !text.is_empty()),
        )
    }

    /// Whether Magento's own, stricter reading of the list lets `address` pass: nothing but commas
    /// between entries, addresses spelt exactly, and ranges only from release 2.4.8 on.
    pub(crate) fn php_allows(&self, address: &str) -> bool {
        let raw = text::read_bytes(&self.list_file())
            .ok()
            .flatten()
            .unwrap_or_default();
        let raw = String::from_utf8_lossy(raw.trim_ascii());
        let covers = |entry: &str| match (entry.parse::<IpNet>(), address.parse::<IpAddr>()) {
            (Ok(range), Ok(address)) => range.contains(&address) && self.php_knows_ranges(),
            _ => entry == address,
        };
        raw.split(',').any(covers)
    }

    fn php_knows_ranges(&self) -> bool {
        self.shop.components().is_ok_and(|components| {
            let framework = components.library("magento/framework");
            framework.is_some_and(|library| library.path.join("App/Utility/IPAddress.php").exists())
        })
    }

    pub(crate) fn list_file(&self) -> PathBuf {
        self.shop.dir(Dir::Var).join(".maintenance.ip")
    }

    fn flag_file(&self) -> PathBuf {
        self.shop.dir(Dir::Var).join(".maintenance.flag")
    }
}

fn write_or_remove(path: &Path, content: Option<&str>) -> Result<()> {
    match content {
        Some(text) => atomic::write(path, text.as_bytes()),
        None => remove_if_there(path),
    }
}
