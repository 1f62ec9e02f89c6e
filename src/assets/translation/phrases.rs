//! Finds the phrases that the scripts and templates of an area ask to have translated.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use indexmap::IndexMap;
use memchr::memmem;
use rayon::prelude::*;
use serde_json::json;

use super::pattern::Pattern;
use crate::assets::fallback::{self, BASE_AREA};
use crate::assets::pipeline::Pipeline;
use crate::assets::text::{self, Edit};
use crate::error::{Context, Result};
use crate::files::{self, xml};
use crate::shop::{Dir, Part, Snippet};

/// Sorted by bytes.
pub(in crate::assets) type Phrases = BTreeSet<String>;

/// The class whose argument `patterns` says what a phrase looks like.
const CONFIG_CLASS: &str = r"Magento\Translation\Model\Js\Config";

/// For a shop that declares none: the usual calls, bindings and attributes.
const USUAL_PATTERNS: [&str; 2] = [
    r#"/(?:\$t\(|\.mage\.__\(|\.i18n\(|i18n:)\s*(['"])((?:\\.|.)+?)\1/s"#,
    r#"/translate(?: args)?=("')(.+?)'"/"#,
];

/// A `web` folder, with the subfolders whose scripts count, and those whose HTML does.
type Place = (PathBuf, &'static [&'static str], &'static [&'static str]);

/// As in Magento, they come from every theme of the area and every module, enabled or not.
pub(in crate::assets) fn phrases(pipeline: &Pipeline, area: &str) -> Result<Arc<Phrases>> {
    pipeline.phrases.get(area.into(), || {
        let (patterns, sources) = (patterns(pipeline, area)?, phrase_sources(pipeline, area)?);
        let name = format!("phrases/{area}");
        pipeline
            .shop
            .memo(&name, (&patterns, &sources), |_| scan(&patterns, &sources))
    })
}

fn patterns(pipeline: &Pipeline, area: &str) -> Result<Arc<Vec<String>>> {
    if let Some(reason) = pipeline.doubt(Part::TranslationPatterns) {
        let snippet = Snippet {
            name: "phrase-patterns",
            code: include_str!("patterns.php"),
            boot: pipeline.boot(area),
        };
        let patterns = pipeline.shop.ask_php(&snippet, &json!({}));
        return patterns.context(|| reason);
    }
    let inputs = pipeline.components.fingerprint();
    pipeline
        .shop
        .config_memo("phrase-patterns", inputs, |watch| {
            let mut patterns = IndexMap::new();
            for module in pipeline.components.modules() {
                let file = module.path.join("etc/di.xml");
                watch.add(&file);
                let bytes = files::text::read_bytes(&file)?.unwrap_or_default();
                if memmem::find(&bytes, CONFIG_CLASS.as_bytes()).is_some() {
                    patterns.extend(xml::parse(&file, &bytes, |root| Ok(declared_in(root)))?);
                }
            }
            Ok(match patterns.is_empty() {
                true => USUAL_PATTERNS.map(String::from).into(),
                false => patterns.into_values().collect(),
            })
        })
}

/// Each file with its version.
fn phrase_sources(pipeline: &Pipeline, area: &str) -> Result<Vec<(PathBuf, u64)>> {
    let library = pipeline.shop.dir(Dir::LibWeb).to_owned();
    let mut places: Vec<Place> = vec![(library, &["mage/", "varien/"], &[])];
    for theme in pipeline.themes().iter().filter(|theme| theme.area == area) {
        let modules = fallback::module_folders(&theme.path)?;
        for folder in modules.iter().map(String::as_str).chain([""]) {
            places.push((theme.path.join(folder).join("web"), &[""], &["template/"]));
        }
    }
    for module in pipeline.components.registered_modules() {
        for area in [BASE_AREA, area] {
            places.push((
                fallback::web_of(module, area),
                &[""],
                &["template/", "templates/"],
            ));
        }
    }
    let sources_in = |(web, scripts, templates): &Place| {
        let counts = |name: &str, extension, folders: &[&str]| {
            name.ends_with(extension) && folders.iter().any(|folder| name.starts_with(folder))
        };
        let listing = pipeline.listing(web)?;
        let files = listing.iter().filter(|file| {
            counts(&file.name, ".js", scripts) || counts(&file.name, ".html", templates)
        });
        Ok(files
            .map(|file| (web.join(&file.name), file.version))
            .collect())
    };
    let sources: Result<Vec<Vec<_>>> = places.par_iter().map(sources_in).collect();
    Ok(sources?.into_iter().flatten().collect())
}

/// The patterns of one `di.xml`, by name.
fn declared_in(config: xml::Node) -> Vec<(String, String)> {
    let name = |node: xml::Node| {
        let name = node.attribute("name").unwrap_or_default();
        name.trim_start_matches('\\').to_owned()
    };
    xml::children(config, "type")
        .filter(|class| name(*class) == CONFIG_CLASS)
        .flat_map(|class| class.descendants())
        .filter(|node| node.has_tag_name("argument") && name(*node) == "patterns")
        .flat_map(|argument| xml::children(argument, "item"))
        .map(|item| (name(item), xml::text(item)))
        .collect()
}

fn scan(patterns: &[String], sources: &[(PathBuf, u64)]) -> Result<Phrases> {
    let patterns = patterns.iter().map(|pattern| Pattern::new(pattern));
    let patterns: Vec<Pattern> = patterns.collect::<Result<_>>()?;
    let in_file = |(path, _): &(PathBuf, u64)| {
        let code = join_literals(&fallback::read(path)?);
        let mut phrases = Vec::new();
        for pattern in &patterns {
            let found = pattern.phrases(&code).context(|| path.display())?;
            let found = found
                .into_iter()
                .filter_map(|bytes| str::from_utf8(bytes).ok());
            phrases.extend(found.map(unescape));
        }
        Ok(phrases)
    };
    let found: Result<Vec<Vec<String>>> = sources.par_iter().map(in_file).collect();
    Ok(found?.into_iter().flatten().collect())
}

/// Turns `'a' + 'b'` into `'ab'`.
fn join_literals(code: &[u8]) -> Vec<u8> {
    let mut edit = Edit::new(code);
    for plus in memchr::memchr_iter(b'+', code) {
        let before = plus - text::trailing_space(&code[..plus]);
        let after = plus + 1 + text::leading_space(&code[plus + 1..]);
        if before > edit.position()
            && matches!(code[before - 1], b'\'' | b'"')
            && code.get(after) == Some(&code[before - 1])
        {
            edit.replace(before - 1..after + 1, b"");
        }
    }
    edit.finish()
}

pub(super) fn unescape(phrase: &str) -> String {
    phrase.replace("\\'", "'").replace("\\\"", "\"")
}
