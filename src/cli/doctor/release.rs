//! Which Magento a shop runs.

use std::fmt;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::files::text;

/// Composer's packages that stand for a whole release, the most telling first.
const PRODUCTS: [(&str, &str); 7] = [
    ("magento/product-enterprise-edition", "Adobe Commerce"),
    ("mage-os/product-community-edition", MAGE_OS),
    ("mage-os/magento2-base", MAGE_OS),
    ("mage-os/magento2ce", MAGE_OS),
    ("magento/product-community-edition", OPEN_SOURCE),
    ("magento/magento2-base", OPEN_SOURCE),
    ("magento/magento2ce", OPEN_SOURCE),
];
const OPEN_SOURCE: &str = "Magento Open Source";
const MAGE_OS: &str = "Mage-OS";

pub(super) struct Release {
    product: &'static str,
    /// A git clone of a development branch has none.
    version: Option<String>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    version: Option<String>,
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
            Some(Self { product, version })
        })
    }

    pub(super) fn is_supported(&self) -> bool {
        let is_2_4 = |version: &str| version.starts_with("2.4.") || version.starts_with("dev-");
        self.product == MAGE_OS || self.version.as_deref().is_none_or(is_2_4)
    }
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
