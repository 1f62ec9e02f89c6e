//! Minifies scripts and stylesheets. What a minifier cannot parse is published as it is.

use lightningcss::stylesheet::{ParserOptions, PrinterOptions, StyleSheet};
use lightningcss::targets::{Features, Targets};
use oxc_allocator::Allocator;
use oxc_codegen::{Codegen, CodegenOptions, LegalComment};
use oxc_parser::Parser;
use oxc_span::SourceType;

/// Both parsers recurse once for each level of nesting, and a level takes at least a byte.
const STACK_PER_BYTE: usize = 2048;
const STACK_RANGE: (usize, usize) = (1 << 20, 1 << 30);

/// Drops white space and comments, licences aside.
///
/// Nothing is renamed or restructured: RequireJS looks for `require("…")` in the source of a
/// function, and Magento's UI classes for `_super`.
pub(in crate::assets) fn script(source: Vec<u8>) -> Vec<u8> {
    or_unchanged(source, |source| {
        let allocator = Allocator::default();
        let parsed = Parser::new(&allocator, source, SourceType::unambiguous()).parse();
        let mut options = CodegenOptions::minify();
        options.comments.legal = LegalComment::Inline;
        (!parsed.panicked && parsed.diagnostics.is_empty())
            .then(|| Codegen::new().with_options(options).build(&parsed.program))
            .map(|printed| printed.code)
    })
}

/// Prints every rule in its shortest form, without merging or reordering any.
pub(in crate::assets) fn stylesheet(source: Vec<u8>) -> Vec<u8> {
    or_unchanged(source, |source| {
        let sheet = StyleSheet::parse(source, ParserOptions::default()).ok()?;
        // Mail clients, and Magento's own inliner, do not know the newer, shorter notations.
        let include = Features::MediaRangeSyntax
            | Features::MediaIntervalSyntax
            | Features::HexAlphaColors
            | Features::DoublePositionGradients;
        let options = PrinterOptions {
            minify: true,
            targets: Targets {
                include,
                ..Targets::default()
            },
            ..PrinterOptions::default()
        };
        let printed = sheet.to_css(options).ok()?.code;
        // The printer drops `@charset` and resolves escapes, so only ASCII is safe to send.
        printed.is_ascii().then_some(printed)
    })
}

fn or_unchanged(source: Vec<u8>, minify: impl FnOnce(&str) -> Option<String>) -> Vec<u8> {
    let stack = (source.len() * STACK_PER_BYTE).clamp(STACK_RANGE.0, STACK_RANGE.1);
    let minified = str::from_utf8(&source)
        .ok()
        .and_then(|text| stacker::maybe_grow(stack, stack, || minify(text)));
    minified.map_or(source, String::into_bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn minified(minify: fn(Vec<u8>) -> Vec<u8>, source: &str) -> String {
        String::from_utf8(minify(source.into())).unwrap()
    }

    #[test]
    fn a_script_keeps_what_other_scripts_read_in_its_source() {
        let source = "/*! MIT */ define(function (require) { // note\n \
                      var long = require('a/b'); return this._super(long); });";
        let script = minified(script, source);
        for kept in [
            "/*! MIT */",
            "function(require){",
            "long=require(\"a/b\")",
            "this._super(",
        ] {
            assert!(script.contains(kept), "{script}");
        }
        assert!(!script.contains("note"), "{script}");
    }

    #[test]
    fn a_sloppy_script_is_minified_and_a_broken_one_is_left_alone() {
        assert_eq!(minified(script, "with (a) { b = 1 ; }"), "with(a){b=1}");
        assert_eq!(minified(script, "var  <%= a %>"), "var  <%= a %>");
    }

    #[test]
    fn a_stylesheet_keeps_to_old_notations_and_to_its_hacks() {
        let source = "@media (min-width: 768px) { a { color: rgba(0, 0, 0, 0.5) } }";
        assert_eq!(
            minified(stylesheet, source),
            "@media (min-width:768px){a{color:rgba(0,0,0,.5)}}"
        );
        assert_eq!(minified(stylesheet, "a { *zoom: 1 }"), "a { *zoom: 1 }");
    }

    #[test]
    fn deep_nesting_does_not_end_the_process() {
        let source = format!("a = {}{}", "[".repeat(20_000), "]".repeat(20_000));
        assert!(minified(script, &source).starts_with("a=[[["));
    }
}
