//! Finds where an nginx config hands Magento's entry points to PHP.

use std::path::{Path, PathBuf};

use fancy_regex::Regex;

use super::syntax::{ConfigFile, Directive};
use crate::error::{Context, Error, Result};

/// An include that includes itself ends here.
const MAX_INCLUDE_DEPTH: usize = 16;

/// Directives of the PHP location that Portico's config replaces.
const REPLACED: [&str; 3] = ["fastcgi_pass", "fastcgi_keep_conn", "try_files"];

/// How one server block runs Magento.
#[derive(PartialEq)]
pub(super) struct PhpLocation {
    /// The argument of `fastcgi_pass`.
    pub(super) backend: String,
    /// The other directives, one to a line.
    pub(super) directives: String,
    /// Whether the server block has its own `recursive_error_pages`, which may stand only once.
    pub(super) sets_recursion: bool,
}

/// The server blocks in `file` that run Magento, each with the place in the text where its rules
/// begin. A file with no server block counts as the inside of one.
pub(super) fn servers(file: &ConfigFile, nginx_folder: &Path) -> Result<Vec<(usize, PhpLocation)>> {
    let within_http = file
        .directives
        .iter()
        .filter(|directive| directive.is("http"));
    let top = file
        .directives
        .iter()
        .chain(within_http.flat_map(|http| &http.block));
    let mut blocks: Vec<_> = top
        .filter(|directive| directive.is("server"))
        .map(|server| &server.block)
        .collect();
    if blocks.is_empty() {
        blocks.push(&file.directives);
    }
    let mut found = Vec::new();
    for block in blocks {
        let (mut first, mut sets_recursion) = (None, false);
        for outer in block {
            visit(file, outer, nginx_folder, 0, &mut |file, directive| {
                sets_recursion |= directive.is("recursive_error_pages");
                if first.is_none() {
                    first = php_location(file, directive).map(|php| (outer.span.start, php));
                }
            })?;
        }
        found.extend(first.map(|(at, php)| {
            (
                at,
                PhpLocation {
                    sets_recursion,
                    ..php
                },
            )
        }));
    }
    Ok(found)
}

/// Calls `each` with `directive`, or with the directives that it includes.
fn visit(
    file: &ConfigFile,
    directive: &Directive,
    nginx_folder: &Path,
    depth: usize,
    each: &mut impl FnMut(&ConfigFile, &Directive),
) -> Result<()> {
    let ([pattern], true) = (directive.arguments(), directive.is("include")) else {
        each(file, directive);
        return Ok(());
    };
    if pattern.contains(super::FOLDER) {
        return Ok(());
    }
    if depth == MAX_INCLUDE_DEPTH {
        return Err(Error::new(format!(
            "{} includes itself",
            file.path.display()
        )));
    }
    for path in matching_files(&nginx_folder.join(pattern))? {
        let included = ConfigFile::read(&path)?;
        for inner in &included.directives {
            visit(&included, inner, nginx_folder, depth + 1, each)?;
        }
    }
    Ok(())
}

fn matching_files(pattern: &Path) -> Result<Vec<PathBuf>> {
    let tried = || format!("cannot read {}", pattern.display());
    let paths = glob::glob(&pattern.to_string_lossy()).context(tried)?;
    paths.collect::<Result<_, _>>().context(tried)
}

/// A location is Magento's if it takes Magento's three entry points, and not every PHP script.
fn php_location(file: &ConfigFile, location: &Directive) -> Option<PhpLocation> {
    let [modifier, pattern] = location.arguments() else {
        return None;
    };
    let pattern = Regex::new(pattern).ok()?;
    let takes = |path: &str| pattern.is_match(path).unwrap_or(false);
    let is_magentos = ["/index.php", "/static.php", "/get.php"]
        .into_iter()
        .all(takes)
        && !takes("/other.php");
    if !(location.is("location") && modifier.starts_with('~') && is_magentos) {
        return None;
    }
    let pass = location
        .block
        .iter()
        .find(|directive| directive.is("fastcgi_pass"))?;
    let kept = location
        .block
        .iter()
        .filter(|directive| !REPLACED.iter().any(|name| directive.is(name)));
    Some(PhpLocation {
        backend: pass.arguments().first()?.clone(),
        directives: kept
            .map(|directive| format!("{}\n", file.source(directive)))
            .collect(),
        sets_recursion: false,
    })
}
