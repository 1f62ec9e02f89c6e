//! Compares the folders of two deploys, file by file.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;
use walkdir::WalkDir;

use super::evidence::Evidence;
use crate::error::Result;
use crate::shop::Part::{self, *};

/// They hold the time of the deploy, or follow from the other files.
const NOT_COMPARED: [&str; 2] = ["deployed_version.txt", "sri-hashes.json"];
/// Ours is other code with the same effect.
const MIN_RESOLVER: &str = "requirejs-min-resolver";
const BUNDLES: &str = "/js/bundle/";

/// Where one deploy writes.
pub(super) struct Deploy {
    pub(super) files: PathBuf,
    /// In the shop's own, Portico would leave a record, and Magento would compile the LESS that an
    /// earlier deploy left there.
    pub(super) var: PathBuf,
    pub(super) templates: PathBuf,
}

impl Deploy {
    pub(super) fn at(folder: &Path) -> Self {
        Self {
            files: folder.join("static"),
            var: folder.join("var"),
            templates: folder.join("var/view_preprocessed/pub/static"),
        }
    }
}

/// `still_differing` gets the minified files whose bytes differ, and says which truly do.
pub(super) fn compare(
    ours: &Deploy,
    theirs: &Deploy,
    still_differing: impl FnOnce(&[PathBuf]) -> Result<Vec<PathBuf>>,
) -> Result<Evidence> {
    let mut evidence = Evidence::default();
    let sides = [&*ours.files, &theirs.files];
    let (bundles, files): (Vec<_>, Vec<_>) = paths(sides)?
        .into_iter()
        .partition(|path| name(path).contains(BUNDLES));
    let mut minified = Vec::new();
    for path in files {
        let (parts, read) = (parts_of(&name(&path)), read_both(sides, &path));
        match &read {
            [Some(_), Some(_)] if name(&path).contains(MIN_RESOLVER) => {}
            [Some(ours), Some(theirs)] if ours != theirs && parts.contains(&Minification) => {
                minified.push(path)
            }
            [Some(_), Some(_)] => evidence.note(&parts, difference(&path, &read).as_deref()),
            // Which name a file has is a matter of minification too.
            _ => evidence.note(
                &[&parts[..], &[Minification, MinifyExcludes]].concat(),
                difference(&path, &read).as_deref(),
            ),
        }
    }
    let differing = if minified.is_empty() {
        Vec::new()
    } else {
        still_differing(&minified)?
    };
    for path in &minified {
        let what = differing
            .contains(path)
            .then(|| format!("{} differs", path.display()));
        evidence.note(&parts_of(&name(path)), what.as_deref());
    }
    compare_bundles(sides, &bundles, &mut evidence)?;

    let sides = [&*ours.templates, &theirs.templates];
    // Magento minifies them even where no page uses that, and Portico then makes none.
    let templates = paths(sides)?
        .into_iter()
        .filter(|path| ours.templates.exists() && name(path).ends_with(".phtml"));
    for path in templates {
        evidence.note(
            &[Packages, Templates],
            difference(&path, &read_both(sides, &path)).as_deref(),
        );
    }
    Ok(evidence)
}

/// The parts whose extensions could have changed this file.
fn parts_of(path: &str) -> Vec<Part> {
    let mut parts = vec![StaticFiles, Packages];
    let endings: [(&str, &[Part]); 6] = [
        (".css", &[Stylesheets]),
        ("/js-translation.json", &[Translations, TranslationPatterns]),
        ("/requirejs-config.js", &[RequireJsConfig]),
        ("/requirejs-config.min.js", &[RequireJsConfig]),
        (".min.js", &[Minification, MinifyExcludes, MinifiedScripts]),
        (
            ".min.css",
            &[Minification, MinifyExcludes, MinifiedStylesheets],
        ),
    ];
    parts.extend(
        endings
            .iter()
            .filter(|(end, _)| path.ends_with(end))
            .flat_map(|(_, parts)| *parts),
    );
    parts
}

/// Bundles are cut by size, so they are equal when they hold the same files of their own deploy.
fn compare_bundles(sides: [&Path; 2], bundles: &[PathBuf], evidence: &mut Evidence) -> Result<()> {
    let [ours, theirs] = sides.map(|side| bundled(side, bundles));
    let (ours, theirs) = (ours?, theirs?);
    for path in BTreeSet::from_iter(ours.keys().chain(theirs.keys())) {
        let what =
            (ours.get(path) != theirs.get(path)).then(|| format!("the bundles differ in {path}"));
        evidence.note(&[Packages, Bundles], what.as_deref());
    }
    Ok(())
}

/// Each file that the bundles hold, and whether they hold it as it is deployed.
fn bundled(side: &Path, bundles: &[PathBuf]) -> Result<BTreeMap<String, bool>> {
    static POOL: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#""(?:jsbuild|text)":"#).expect("a valid pattern"));
    let mut files = BTreeMap::new();
    for bundle in bundles.iter().filter(|bundle| side.join(bundle).exists()) {
        let (script, bundle) = (fs::read_to_string(side.join(bundle))?, name(bundle));
        let json = POOL.find(&script).map_or("", |pool| &script[pool.end()..]);
        let members = serde_json::Deserializer::from_str(json)
            .into_iter::<BTreeMap<String, String>>()
            .next();
        let Some(Ok(members)) = members else {
            files.insert(format!("{bundle} of {}", side.display()), false);
            continue;
        };
        let package = bundle.split(BUNDLES).next().unwrap_or_default();
        for (member, content) in members {
            let path = format!("{package}/{member}");
            // Whether Magento bundles a script beside its minified twin depends on their order on disk.
            let twin = path
                .strip_suffix(".js")
                .map(|stem| format!("{stem}.min.js"));
            if twin.is_some_and(|twin| side.join(twin).exists()) {
                continue;
            }
            // Magento bundles a file that is not UTF-8 with its letters lost. We leave it out.
            match fs::read(side.join(&path)).map(String::from_utf8) {
                Ok(Err(_)) => None,
                Ok(Ok(file)) => files.insert(path, file == content),
                Err(_) => files.insert(path, false),
            };
        }
    }
    Ok(files)
}

/// The files that either side has.
fn paths(sides: [&Path; 2]) -> Result<BTreeSet<PathBuf>> {
    let mut paths = BTreeSet::new();
    for side in sides.into_iter().filter(|side| side.exists()) {
        for entry in WalkDir::new(side) {
            let entry = entry?;
            if !entry.file_type().is_dir()
                && !NOT_COMPARED.iter().any(|name| entry.file_name() == *name)
            {
                paths.insert(entry.path().strip_prefix(side)?.to_owned());
            }
        }
    }
    Ok(paths)
}

fn read_both(sides: [&Path; 2], path: &Path) -> [Option<Vec<u8>>; 2] {
    sides.map(|side| fs::read(side.join(path)).ok())
}

fn difference(path: &Path, contents: &[Option<Vec<u8>>; 2]) -> Option<String> {
    let how = match contents {
        [ours, theirs] if ours == theirs => return None,
        [None, _] => "is only in Magento's deploy",
        [_, None] => "is only in Portico's deploy",
        _ => "differs",
    };
    Some(format!("{} {how}", path.display()))
}

fn name(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}
