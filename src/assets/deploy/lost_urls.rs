//! Points a stylesheet's URL that leads nowhere at a module's file of that name, as Magento's
//! deploy does. Some themes have come to rely on it.

use std::collections::BTreeMap;

use super::inventory::{Inventory, Source};
use crate::assets::asset::{Asset, folder, normalize};
use crate::assets::fallback::{BASE_AREA, Owner};
use crate::assets::package::Package;
use crate::assets::styles::urls;
use crate::assets::text;
use crate::error::Result;

/// Magento's names for the theme and the locale of files that have none.
const NO_THEME: &str = "Magento/base";
const NO_LOCALE: &str = "default";
/// `area/Vendor/theme/locale`
const PACKAGE_DEPTH: usize = 4;

/// `css` is the stylesheet at `path`, and `outputs` all that the package holds.
pub(super) fn redirect(
    css: &[u8],
    path: &str,
    package: &Package,
    inventory: &Inventory,
    outputs: &BTreeMap<String, Asset>,
) -> Result<Vec<u8>> {
    let folder = folder(path);
    let mut redirected = css.to_vec();
    for url in urls::relative(css).into_values() {
        let from_top = normalize(&format!("{}/{folder}/{url}", package.path));
        let inside = from_top
            .strip_prefix(&package.path)
            .and_then(|rest| rest.strip_prefix('/'));
        if url.contains("{{") || inside.is_some_and(|path| outputs.contains_key(path)) {
            continue;
        }
        let wanted = without_climbs(&format!("{folder}/{url}"));
        let best = inventory
            .namesakes(&wanted)
            .filter_map(|(asset, source)| Some((asset, home(package, source)?)))
            .min_by_key(|(_, (rank, _))| *rank);
        if let Some((asset, (_, home))) = best {
            let climb = "../".repeat(PACKAGE_DEPTH + folder.split('/').count());
            let target = format!("{home}/{}", asset.path());
            let new_url = climb + &package.minification()?.add_sign(&target);
            redirected = text::replace(&redirected, url.as_bytes(), new_url.as_bytes());
        }
    }
    Ok(redirected)
}

/// How soon Magento comes across a source among the package's ancestors, and in which of them.
fn home(package: &Package, source: &Source) -> Option<(isize, String)> {
    let locale = if source.localized {
        &package.locale
    } else {
        NO_LOCALE
    };
    let localized = isize::from(source.localized);
    let depth = package.lineage.len() as isize;
    Some(match (source.owner, package.lineage.get(1)) {
        (Owner::Theme(0), _) if source.localized => return None,
        (Owner::Theme(0), _) => (
            isize::MIN,
            format!("{}/{locale}", package.theme().full_path()),
        ),
        // The parent's package holds its own localized files, then all else from the bottom up.
        (owner, Some(parent)) => {
            let rank = match owner {
                Owner::Theme(1) if source.localized => -1,
                Owner::Base => localized,
                Owner::Area | Owner::HyvaEmail => 2 + localized,
                Owner::Theme(level) => 4 + 2 * (depth - level as isize) + localized,
            };
            (rank, format!("{}/{}", parent.full_path(), package.locale))
        }
        (Owner::Area | Owner::HyvaEmail, None) => (
            -localized,
            format!("{}/{NO_THEME}/{locale}", package.area()),
        ),
        (_, None) => (2 - localized, format!("{BASE_AREA}/{NO_THEME}/{locale}")),
    })
}

/// Each `..` takes the name before it along, if there is one. A `.` counts as a name.
fn without_climbs(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/') {
        match segment {
            ".." => drop(kept.pop()),
            name => kept.push(name),
        }
    }
    kept.join("/")
}
