//! Which Magento a shop runs.

use std::fmt;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::files::text;

/// Composer's packages that stand for a whole release, the most telling first.
const PRODUCTS: [(&str, &str); 7] = [
    ("magento/product-enterprise-edition", COMMERCE),
    ("mage-os/product-community-edition", MAGE_OS),
    ("mage-os/magento2-base", MAGE_OS),
    ("mage-os/magento2ce", MAGE_OS),
    ("magento/product-community-edition", OPEN_SOURCE),
    ("magento/magento2-base", OPEN_SOURCE),
    ("magento/magento2ce", OPEN_SOURCE),
];
const COMMERCE: &str = "Adobe Commerce";
const OPEN_SOURCE: &str = "Magento Open Source";
const MAGE_OS: &str = "Mage-OS";

/// The first and the last release of Magento that we follow, with their patch releases.
const OLDEST: [u32; 3] = [2, 4, 0];
const NEWEST: [u32; 3] = [2, 4, 9];
/// For a Mage-OS that does not say which Magento it is built on.
const NEWEST_MAGE_OS: u32 = 2;

pub(super) struct Release {
    product: &'static str,
    /// A git clone of a development branch has none.
    version: Option<String>,
    /// The release of Magento that a Mage-OS is built on.
    built_on: Option<String>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    version: Option<String>,
    #[serde(default)]
    extra: serde_json::Value,
}

#[derive(Deserialize)]
struct Installed {
    packages: Vec<Package>,
}

impl Release {
    pub(super) fn of(root: &Path) -> Option<Self> {
        let list = root.join("vendor/composer/installed.json");
        let of_composer_2 = json::<Installed>(&list).map(|installed| installed.packages);
        let mut packages = of_composer_2.or_else(|| json(&list)).unwrap_or_default();
        packages.extend(json(&root.join("composer.json")));
        PRODUCTS.into_iter().find_map(|(name, product)| {
            let package = packages.iter().find(|package| package.name == name)?;
            let version = package.version.clone();
            let built_on = package.extra["magento_version"].as_str().map(String::from);
            Some(Self {
                product,
                version,
                built_on,
            })
        })
    }

    /// Why we may not follow it. A development branch has no number to go by.
    pub(super) fn doubt(&self) -> Option<String> {
        if self.product == COMMERCE {
            return Some(format!(
                "{self} is untested, and Portico does not notice what its own modules change"
            ));
        }
        let version = numbers(self.built_on.as_ref().or(self.version.as_ref())?)?;
        let age = match self.product == MAGE_OS && self.built_on.is_none() {
            true if version[0] > NEWEST_MAGE_OS => "newer",
            false if version > NEWEST => "newer",
            false if version < OLDEST => "older",
            _ => return None,
        };
        Some(format!(
            "{self} is {age} than any release that this Portico knows"
        ))
    }
}

/// Of a version such as `2.4.8-p1`.
fn numbers(version: &str) -> Option<[u32; 3]> {
    let mut parts = version.trim_start_matches('v').split(['.', '-']);
    let mut next = || parts.next()?.parse().ok();
    Some([next()?, next()?, next().unwrap_or(0)])
}

impl fmt::Display for Release {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let version = self.version.as_deref().unwrap_or("(a git clone)");
        write!(formatter, "{} {version}", self.product)
    }
}

fn json<T: DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_str(&text::read(path).ok()??).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_release_beyond_those_that_we_know_is_doubted() {
        for (product, version, built_on, age) in [
            (OPEN_SOURCE, "2.4.3-p1", None, None),
            (OPEN_SOURCE, "2.4.9-p3", None, None),
            (OPEN_SOURCE, "dev-2.4-develop", None, None),
            (OPEN_SOURCE, "2.4.10-beta1", None, Some("newer")),
            (OPEN_SOURCE, "2.5.0", None, Some("newer")),
            (OPEN_SOURCE, "2.3.7", None, Some("older")),
            (COMMERCE, "2.4.7", None, Some("untested,")),
            (MAGE_OS, "1.0.6", None, None),
            (MAGE_OS, "3.0.0", Some("2.4.9"), None),
            (MAGE_OS, "2.9.0", Some("2.4.10"), Some("newer")),
            (MAGE_OS, "9.0.0", None, Some("newer")),
        ] {
            let (version, built_on) = (Some(version.into()), built_on.map(String::from));
            let release = Release {
                product,
                version,
                built_on,
            };
            let doubt = release.doubt();
            let said = doubt
                .as_ref()
                .and_then(|doubt| doubt.split(" is ").nth(1)?.split(' ').next());
            assert_eq!(said, age, "{release}");
        }
    }
}
