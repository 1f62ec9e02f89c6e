//! The part of the fuzz target `css` that is about `url()` and `@import`.

use super::imports::{self, Lines};
use super::urls;

/// Giving each path back changes no `url()`, and no line moves where lines must stay in place.
pub(in crate::assets) fn check(source: &[u8]) {
    let rewritten = urls::rewrite(source.into(), |path| {
        urls::expand_variables(path, "frontend/A/b");
        Some(path.into())
    });
    assert_eq!(rewritten, source);

    let breaks = |text: &[u8]| memchr::memchr_iter(b'\n', text).count();
    let expanded = imports::expand_magento_imports(source.into(), Lines::InPlace, |path| {
        Ok(vec![format!("A_B::{path}")])
    });
    let expanded = expanded.expect("nothing fails here");
    let before = breaks(&expanded);
    let rewritten = imports::rewrite_imports(expanded, Lines::InPlace, |import| {
        format!("x/{}", import.reference)
    });
    assert_eq!(breaks(&rewritten), before);
}
