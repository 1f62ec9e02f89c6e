//! The maintenance flag and its allow-list, in the files that `bin/magento` uses.

use std::fs;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use ipnet::IpNet;

use super::{Dir, Shop};
use crate::error::{Context, Result};
use crate::files::{atomic, is_absent, text};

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
        None => match fs::remove_file(path) {
            Err(error) if is_absent(&error) => Ok(()),
            other => other.context(|| format!("cannot remove {}", path.display())),
        },
    }
}

/// IPv4 and IPv6 addresses and CIDR ranges, each as it was spelt.
#[derive(Debug, Default)]
pub(crate) struct AddressList {
    ranges: indexmap::IndexMap<IpNet, String>,
    pub(crate) mistakes: Vec<String>,
}

impl AddressList {
    /// Takes commas, semicolons, quotes and any white space between entries, and `#` comments.
    pub(crate) fn parse(text: &str) -> Self {
        let separates = |c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"' | '\u{1a}');
        let lines = text
            .split(['\n', '\r'])
            .filter_map(|line| line.split('#').next());
        let mut list = Self::default();
        for entry in lines
            .flat_map(|line| line.split(separates))
            .filter(|entry| !entry.is_empty())
        {
            let single = || {
                entry
                    .parse()
                    .map(|address: IpAddr| address.to_canonical().into())
            };
            match entry.parse().or_else(|_| single()) {
                Ok(range) => drop(list.ranges.insert(range, entry.into())),
                Err(_) => list.mistakes.push(entry.into()),
            }
        }
        list
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = &str> {
        self.ranges.values().map(String::as_str)
    }

    pub(crate) fn contains(&self, address: IpAddr) -> bool {
        self.ranges
            .keys()
            .any(|range| range.contains(&address.to_canonical()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_holds_addresses_and_ranges_however_they_are_parted() {
        let list =
            AddressList::parse("192.0.2.1 , 10.0.0.0/8\r\n2001:DB8::/32;::1 # 192.0.2.9\n192.0.2");
        let contains = |address: &str| list.contains(address.parse().unwrap());
        assert!(
            [
                "192.0.2.1",
                "::ffff:192.0.2.1",
                "10.9.9.9",
                "2001:db8::7",
                "0:0::1"
            ]
            .into_iter()
            .all(contains)
        );
        assert!(
            !["192.0.2.10", "192.0.2.9", "11.0.0.0", "2001:db9::"]
                .into_iter()
                .any(contains)
        );
        assert_eq!(list.mistakes, ["192.0.2"]);
    }
}
