//! Which files are minified and what they are then called, and the minifiers themselves.

mod css;
mod script;
mod template;

use std::borrow::Cow;
use std::hash::{Hash, Hasher};

use fancy_regex::Regex;

use super::asset::extension;
use crate::error::{Error, Result};
use crate::php;
use crate::shop::{Scope, ScopedConfig};
#[cfg(feature = "fuzzing")]
pub(super) use css::significant_tokens as css_tokens;
pub(super) use template::{Rules as TemplateRules, template};

pub(super) fn script(source: Vec<u8>) -> Vec<u8> {
    or_unchanged(source, script::minify)
}

pub(super) fn stylesheet(source: Vec<u8>) -> Vec<u8> {
    or_unchanged(source, |text| Some(css::minify(text)))
}

/// What is not UTF-8, or what a minifier cannot parse, is published as it is.
fn or_unchanged(source: Vec<u8>, minify: impl FnOnce(&str) -> Option<String>) -> Vec<u8> {
    let minified = str::from_utf8(&source).ok().and_then(minify);
    minified.map_or(source, String::into_bytes)
}

/// The settings `dev/js/minify_*` and `dev/css/minify_*`. By default, all is off.
#[derive(Default)]
pub(super) struct Minification {
    /// The exclude patterns of each extension for which it is on.
    enabled: Vec<(&'static str, Vec<Regex>)>,
}

impl Minification {
    /// `excludes` is called with each extension for which it is on.
    pub(super) fn new(
        config: &ScopedConfig,
        scope: Scope,
        excludes: impl Fn(&str) -> Result<Vec<String>>,
    ) -> Result<Self> {
        let mut enabled = Vec::new();
        for kind in ["js", "css"] {
            if config.flag(scope, &format!("dev/{kind}/minify_files")) {
                let compile = |pattern: String| {
                    let regex = php::regex(&pattern).and_then(|it| it.build().ok());
                    regex.ok_or_else(|| Error::unsure(format!(
                        "dev/{kind}/minify_exclude has {pattern:?}, which only PHP may be able to read"
                    )))
                };
                let patterns = excludes(kind)?.into_iter();
                enabled.push((kind, patterns.map(compile).collect::<Result<_>>()?));
            }
        }
        Ok(Self { enabled })
    }

    /// `a.min.js` for `a.js`, where minification applies.
    pub(super) fn add_sign<'p>(&self, path: &'p str) -> Cow<'p, str> {
        match path.rsplit_once('.') {
            Some((stem, kind)) if !is_minified(path) && self.applies_to(path) => {
                format!("{stem}.min.{kind}").into()
            }
            _ => path.into(),
        }
    }

    /// `a.js` for `a.min.js`, where minification applies.
    pub(super) fn without_sign(&self, path: &str) -> Option<String> {
        let (stem, kind) = path.rsplit_once('.')?;
        let stem = stem.strip_suffix(".min")?;
        self.applies_to(path).then(|| format!("{stem}.{kind}"))
    }

    pub(super) fn is_on(&self, extension: &str) -> bool {
        self.enabled.iter().any(|(kind, _)| *kind == extension)
    }

    /// The exclude patterns in force for an extension.
    pub(super) fn excludes(&self, extension: &str) -> Vec<&str> {
        let lists = self.enabled.iter().filter(|(kind, _)| *kind == extension);
        let patterns = lists.flat_map(|(_, excludes)| excludes);
        patterns.map(Regex::as_str).collect()
    }

    fn applies_to(&self, path: &str) -> bool {
        let is_excluded = |pattern: &Regex| pattern.is_match(path).unwrap_or(false);
        self.enabled
            .iter()
            .any(|(kind, excludes)| *kind == extension(path) && !excludes.iter().any(is_excluded))
    }
}

impl Hash for Minification {
    fn hash<H: Hasher>(&self, state: &mut H) {
        for (kind, excludes) in &self.enabled {
            (kind, excludes.iter().map(Regex::as_str).collect::<Vec<_>>()).hash(state);
        }
    }
}

pub(super) fn is_minified(path: &str) -> bool {
    let stem = path.rsplit_once('.').unwrap_or_default().0;
    stem.ends_with(".min")
}

/// The patterns of the paths that are never minified: a list, or one value with a pattern a line.
pub(super) fn excludes(config: &ScopedConfig, scope: Scope, kind: &str) -> Vec<String> {
    let path = format!("dev/{kind}/minify_exclude");
    let mut patterns: Vec<&str> = config.children(scope, &path).into_values().collect();
    if patterns.is_empty() {
        patterns.extend(config.get(scope, &path).unwrap_or_default().lines());
    }
    let patterns = patterns.into_iter().map(str::trim);
    let patterns = patterns.filter(|pattern| !pattern.is_empty());
    patterns.map(String::from).collect()
}
