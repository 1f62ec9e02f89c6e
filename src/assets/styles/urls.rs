//! Finds the relative `url()`s of a stylesheet and rewrites them, matching what Magento matches.

use std::sync::LazyLock;

use indexmap::IndexMap;
use memchr::memmem;
use regex::bytes::Regex;
use rustc_hash::FxBuildHasher;

use crate::assets::text;

const NOT_RELATIVE: [&[u8]; 4] = [b"http://", b"https://", b"/", b"data:"];

/// A path, then its query, fragment or closing quote, then the bracket.
static PATH_TO_BRACKET: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"(?-u)\A(.+?)(?:[#?].*?|['"])?\s*\)"#).expect("the pattern is valid")
});

/// Each distinct `url(…)`, in order, with its path. A path that is not UTF-8 names no asset.
pub(in crate::assets) fn relative(css: &[u8]) -> IndexMap<&[u8], &str, FxBuildHasher> {
    let mut found = IndexMap::default();
    let mut done = 0;
    for start in memmem::find_iter(css, b"url") {
        if start >= done
            && let Some((length, path)) = parse(&css[start..])
        {
            done = start + length;
            found.extend(str::from_utf8(path).map(|path| (&css[start..done], path)));
        }
    }
    found
}

/// The length of the `url(…)` that `css` starts with, and its path.
fn parse(css: &[u8]) -> Option<(usize, &[u8])> {
    let after_name = &css["url".len()..];
    let inside = after_name[text::leading_space(after_name)..].strip_prefix(b"(")?;
    // Magento's pattern gives back leading space, so that `url( /a)` counts as relative.
    (0..=text::leading_space(inside)).rev().find_map(|space| {
        let rest = match &inside[space..] {
            [b'"' | b'\'', rest @ ..] | rest => rest,
        };
        if NOT_RELATIVE.iter().any(|start| rest.starts_with(start)) {
            return None;
        }
        // Capturing takes time in proportion to all the text that it is given.
        let found = PATH_TO_BRACKET.captures(PATH_TO_BRACKET.find(rest)?.as_bytes())?;
        let length = css.len() - rest.len() + found[0].len();
        Some((length, found.get(1)?.as_bytes()))
    })
}

/// Replaces each relative path for which `rewrite` has another.
pub(super) fn rewrite(css: Vec<u8>, rewrite: impl Fn(&str) -> Option<String>) -> Vec<u8> {
    let changes: Vec<_> = relative(&css)
        .into_iter()
        .filter_map(|(url, path)| {
            let changed = text::replace(url, path.as_bytes(), rewrite(path)?.as_bytes());
            Some((url.to_vec(), changed))
        })
        .collect();
    let apply = |css: Vec<u8>, (from, to): &(Vec<u8>, Vec<u8>)| text::replace(&css, from, to);
    changes.iter().fold(css, apply)
}

/// Expands `{{base_url_path}}` for the theme at `area/Vendor/name`, and drops other variables.
///
/// What it expands to has variables again, which Magento fills in when it sends an email.
pub(super) fn expand_variables(path: &str, theme: &str) -> Option<String> {
    let mut variables = Vec::new();
    for (start, _) in path.match_indices('{') {
        let rest = path[start..].strip_prefix("{{");
        if let Some((name, _)) = rest.and_then(|rest| rest.split_once("}}"))
            && name.bytes().all(|b| b == b'_' || b.is_ascii_alphabetic())
            && !variables.contains(&name)
        {
            variables.push(name);
        }
    }
    let expand = |path: String, name: &&str| {
        let variable = format!("{{{{{name}}}}}");
        match *name {
            "base_url_path" => {
                path.replace(&variable, &format!("{variable}{theme}/{{{{locale}}}}"))
            }
            _ => path.replace(&variable, ""),
        }
    };
    (!variables.is_empty()).then(|| variables.iter().fold(path.to_owned(), expand))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_relative_paths_are_found_and_without_their_query() {
        let css =
            br#"url(a.png) url ( 'b.eot?#x' ) url("/c") url(data:d) url('https://e') url("f")"#;
        let paths: Vec<_> = relative(css).into_values().collect();
        assert_eq!(paths, ["a.png", "b.eot", "f"]);
    }

    #[test]
    fn a_rewrite_keeps_quotes_queries_and_other_bytes() {
        let css = b"\xE9 url('a?1') url(b) url('a?1')".to_vec();
        let rewritten = rewrite(css, |path| (path == "a").then(|| "x/a".into()));
        assert_eq!(rewritten, b"\xE9 url('x/a?1') url(b) url('x/a?1')");
    }

    #[test]
    fn the_base_url_gains_the_theme_and_other_variables_vanish() {
        let expand = |path| expand_variables(path, "frontend/A/b");
        assert_eq!(
            expand("{{base_url_path}}/x{{other}}.css").unwrap(),
            "{{base_url_path}}frontend/A/b/{{locale}}/x.css"
        );
        assert_eq!(expand("{{not one}}/x.css"), None);
    }
}
