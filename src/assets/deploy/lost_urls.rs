//! Points a stylesheet's URL that leads nowhere at a module's file of that name, as Magento's
//! deploy does. Some themes have come to rely on it.

use std::collections::BTreeMap;
use std::path::Path;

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
        // An e-mail's stylesheet names other files by variables.
        if url.contains("{{") {
            let themed = with_theme(url, &package.theme().full_path());
            let signed = package.minification()?.add_sign(&themed);
            redirected = text::replace(&redirected, url.as_bytes(), signed.as_bytes());
            continue;
        }
        let from_top = normalize(&format!("{}/{folder}/{url}", package.path));
        let inside = from_top
            .strip_prefix(&package.path)
            .and_then(|rest| rest.strip_prefix('/'));
        if inside.is_some_and(|path| outputs.contains_key(path)) {
            continue;
        }
        let wanted = without_climbs(&format!("{folder}/{url}"));
        if let Some((asset, home)) = first_met(package, inventory, &wanted) {
            let climb = "../".repeat(PACKAGE_DEPTH + folder.split('/').count());
            let target = format!("{home}/{}", asset.path());
            let new_url = climb + &package.minification()?.add_sign(&target);
            redirected = text::replace(&redirected, url.as_bytes(), new_url.as_bytes());
        }
    }
    Ok(redirected)
}

/// Puts `theme` between the variables, where Magento has named none when it compiled the file.
fn with_theme(url: &str, theme: &str) -> String {
    let parts = url.split_once("}}").and_then(|(start, rest)| {
        let (_, end) = rest.rsplit_once("/{{")?;
        Some([start, "}}", theme, "/{{", end])
    });
    parts.map_or_else(|| url.into(), |parts| parts.concat())
}

/// The file of this name that Magento comes across first, and the package in which it does.
fn first_met(package: &Package, inventory: &Inventory, file: &str) -> Option<(Asset, String)> {
    let placed = |(asset, source)| Some((home(package, source)?, asset, source));
    let mut found: Vec<_> = inventory.namesakes(file).filter_map(placed).collect();
    let best = found.iter().map(|((rank, _), ..)| *rank).min()?;
    found.retain(|((rank, _), ..)| *rank == best);
    // Magento lists a theme's folders, and the modules under `app/code`, without sorting them.
    let (_, first, source) = &found[0];
    let unsorted = match source.owner {
        Owner::Theme(_) if first.module.is_none() => None,
        Owner::Theme(level) => Some((package.lineage[level].path.clone(), 1)),
        _ => Some((package.pipeline.shop.root().join("app/code"), 2)),
    };
    if let Some((folder, depth)) = unsorted.filter(|(folder, _)| source.path.starts_with(folder)) {
        found.retain(|(.., source)| source.path.starts_with(&folder));
        found.sort_by_cached_key(|(.., source)| order_on_disk(&folder, &source.path, depth));
    }
    let ((_, home), asset, _) = found.into_iter().next()?;
    Some((asset, home))
}

/// Where the file system lists each of the first `depth` names on the way from `folder` to `file`.
fn order_on_disk(folder: &Path, file: &Path, depth: usize) -> Vec<Option<usize>> {
    let mut folder = folder.to_owned();
    let names = file.strip_prefix(&folder).unwrap_or(file).iter();
    let position = |name| {
        let entries = folder.read_dir();
        folder.push(name);
        let mut names = entries.ok()?.flatten().map(|entry| entry.file_name());
        names.position(|listed| listed == name)
    };
    names.take(depth).map(position).collect()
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
