//! `js/bundle/`: a package's scripts and templates in a few files, for `mage/requirejs/static`.

use std::collections::HashSet;

use super::folder::{Content, Folder};
use super::run::Run;
use super::tree::Mark;
use crate::assets::asset::extension;
use crate::assets::doubt::unsure;
use crate::assets::fallback;
use crate::assets::listing::fingerprint;
use crate::assets::package::Package;
use crate::assets::text::{self, Slashes};
use crate::error::Result;
use crate::shop::ViewConfig;

pub(super) const FOLDER: &str = "js/bundle/";
/// For a theme that sets no `bundle_size`.
const USUAL_SIZE: u64 = 1 << 20;
/// An extension, and the RequireJS module whose config takes such files.
const POOLS: [(&str, &str); 2] = [("js", "jsbuild"), ("html", "text")];
/// Ends the last bundle: it has RequireJS load the module that reads the pools.
const ACTIVATION: &str = r#"require.config({"bundles":{"mage/requirejs/static":["jsbuild","buildTools","text","statistician"]},"deps":["jsbuild"]});"#;

#[derive(Hash)]
struct Bundle {
    pool: &'static str,
    members: Vec<(String, Mark)>,
    is_last: bool,
}

/// Bundles what has been ensured in `folder` so far.
pub(super) fn prepare(run: &Run, package: &Package, folder: &Folder) -> Result<()> {
    let config = run.shop.view_config(package.theme()).map_err(unsure)?;
    let limit = config
        .var("Js_Bundle", "bundle_size")
        .map_or(USUAL_SIZE, size_in_bytes);
    let excludes = Excludes::of(&config);
    let files = folder.files(|path, record| Some((path.to_owned(), record.mark)));
    let twins = files
        .iter()
        .filter_map(|(path, _)| path.strip_suffix(".min.js"));
    let twins: HashSet<&str> = twins.collect();
    let has_twin = |path: &str| {
        path.strip_suffix(".js")
            .is_some_and(|stem| twins.contains(stem))
    };

    let mut bundles: Vec<Bundle> = Vec::new();
    for (kind, pool) in POOLS {
        let members = (files.iter()).filter(|(path, _)| {
            extension(path) == kind && !has_twin(path) && !excludes.cover(path)
        });
        bundles.extend(pack(pool, members, limit));
    }
    if let Some(last) = bundles.last_mut() {
        last.is_last = true;
    }

    let minification = package.minification()?;
    let numbered: Vec<_> = bundles.iter().enumerate().collect();
    run.for_each(&numbered, |(number, bundle)| {
        let path = format!("{FOLDER}bundle{number}.js");
        let make = |_: &mut _| bundle.script(folder).map(Content::Bytes);
        folder.ensure(&minification.add_sign(&path), fingerprint(bundle), make)
    })
}

/// Puts each file into the first bundle that has room for it.
///
/// Magento fills one bundle after the other, in the order of the disk. In order of name that leaves
/// more gaps, as large files stand together, and a page would get more script tags than Magento's.
fn pack<'f>(
    pool: &'static str,
    files: impl Iterator<Item = &'f (String, Mark)>,
    limit: u64,
) -> impl Iterator<Item = Bundle> {
    let mut bundles: Vec<(u64, Vec<_>)> = Vec::new();
    for file @ (_, mark) in files {
        match bundles
            .iter_mut()
            .find(|(size, _)| size + mark.size < limit)
        {
            Some((size, members)) => {
                *size += mark.size;
                members.push(file.clone());
            }
            None => bundles.push((mark.size, vec![file.clone()])),
        }
    }
    bundles.into_iter().map(move |(_, members)| Bundle {
        pool,
        members,
        is_last: false,
    })
}

impl Bundle {
    fn script(&self, folder: &Folder) -> Result<Vec<u8>> {
        let mut members = Vec::new();
        for (path, _) in &self.members {
            // JSON cannot hold other encodings. RequireJS fetches what is missing from a bundle.
            let bytes = fallback::read(&folder.location(path))?;
            members.extend(String::from_utf8(bytes).map(|text| (path, text)));
        }
        let (pool, members) = (self.pool, text::json_object(members, Slashes::Plain));
        let end = if self.is_last { ACTIVATION } else { "" };
        let start = format!(r#"require.config({{"config":{{"{pool}":"#);
        Ok([&start, &members, "}});\n", end].concat().into_bytes())
    }
}

struct Excludes {
    files: HashSet<String>,
    folders: Vec<String>,
}

impl Excludes {
    fn of(config: &ViewConfig) -> Self {
        let path = |item: &String| {
            item.strip_prefix("Lib::")
                .unwrap_or(item)
                .replacen("::", "/", 1)
        };
        let folders = config.excludes("directory").iter().map(path);
        Self {
            files: config.excludes("file").iter().map(path).collect(),
            folders: folders.chain([FOLDER.into()]).collect(),
        }
    }

    fn cover(&self, path: &str) -> bool {
        self.files.contains(path)
            || self.files.contains(&path.replace(".min.js", ".js"))
            || self.folders.iter().any(|folder| path.starts_with(folder))
    }
}

/// Reads `1MB`, `500kb` or a number of bytes.
fn size_in_bytes(size: &str) -> u64 {
    let size = size.trim().to_ascii_uppercase();
    let digits = size.bytes().take_while(u8::is_ascii_digit).count();
    let number: u64 = size[..digits].parse().unwrap_or(0);
    match size.trim_start_matches(|c: char| !c.is_ascii_alphabetic()) {
        "KB" => number.saturating_mul(1 << 10),
        "MB" => number.saturating_mul(1 << 20),
        _ => number,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_is_read_in_its_unit_and_without_its_fraction() {
        let sizes = ["1MB", " 2.5 kb", "300", "large"].map(size_in_bytes);
        assert_eq!(sizes, [1 << 20, 2 << 10, 300, 0]);
    }
}
