//! Fuzz targets for the minifiers, and for the path of a static file.

use std::path::{Component, Path};

use super::minify::{self, TemplateRules};
use super::resource::Resource;
pub use super::translation::fuzz::{csv, message};
use super::{styles, text};
use crate::files::RelativePath;

/// Minifying keeps every token. What looks for `url()` and `@import` reads the same text.
pub fn css(source: &[u8]) {
    styles::fuzz::check(source);
    let minified = minify::stylesheet(source.into());
    match (str::from_utf8(source), str::from_utf8(&minified)) {
        (Ok(before), Ok(after)) => {
            assert_eq!(minify::css_tokens(after), minify::css_tokens(before));
        }
        _ => assert_eq!(minified, source),
    }
}

/// A template with no comment and no heredoc loses nothing but white space.
pub fn template(source: &[u8]) {
    let visible = |page: &[u8]| {
        Vec::from_iter((page.iter().copied()).filter(|it| !text::is_space(*it) && *it != 0))
    };
    let has = |part: &[u8]| memchr::memmem::find(source, part).is_some();
    for rules in [TemplateRules::Before246, TemplateRules::Current] {
        let minified = minify::template(source, rules);
        if !has(b"//") && !has(b"<<<") {
            assert_eq!(visible(&minified), visible(source));
        }
    }
}

/// No path that is accepted leaves its folder, or names PHP or a hidden file.
pub fn resource(url: &[u8]) {
    let stays_inside =
        |path: &Path| (path.components()).all(|part| matches!(part, Component::Normal(_)));
    let decoded = Vec::from_iter(percent_encoding::percent_decode(url));
    if let Ok(path) = RelativePath::new(&decoded) {
        assert!(stays_inside(path.as_ref()));
        assert_eq!(RelativePath::new(path.as_bytes()), Ok(path));
    }
    if let Ok(found) = Resource::parse(&decoded) {
        let folder = Path::new(&found.area)
            .join(&found.theme)
            .join(&found.locale);
        assert_eq!(folder.join(&found.file), found.path());
        assert!(stays_inside(found.path()));
        assert!(!found.file.to_ascii_lowercase().ends_with(".php"));
        assert!(!format!("/{}", found.file).contains("/."));
    }
}
