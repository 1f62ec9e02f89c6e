//! Minifies a script.

use oxc_allocator::Allocator;
use oxc_codegen::{Codegen, CodegenOptions, LegalComment};
use oxc_parser::Parser;
use oxc_span::SourceType;

/// The parser recurses once for each level of nesting, and a level takes at least a byte.
const STACK_PER_BYTE: usize = 2048;
const STACK_RANGE: (usize, usize) = (1 << 20, 1 << 30);

/// Drops white space and comments, licences aside. `None` if it is no valid script.
///
/// Nothing is renamed or restructured: RequireJS looks for `require("…")` in the source of a
/// function, and Magento's UI classes for `_super`.
pub(super) fn minify(source: &str) -> Option<String> {
    let stack = (source.len() * STACK_PER_BYTE).clamp(STACK_RANGE.0, STACK_RANGE.1);
    stacker::maybe_grow(stack, stack, || {
        let allocator = Allocator::default();
        let parsed = Parser::new(&allocator, source, SourceType::unambiguous()).parse();
        let mut options = CodegenOptions::minify();
        options.comments.legal = LegalComment::Inline;
        (!parsed.panicked && parsed.diagnostics.is_empty())
            .then(|| Codegen::new().with_options(options).build(&parsed.program))
            .map(|printed| printed.code)
    })
}

#[cfg(test)]
mod tests {
    use crate::assets::minify::script;

    fn minified(source: &str) -> String {
        String::from_utf8(script(source.into())).unwrap()
    }

    #[test]
    fn a_script_keeps_what_other_scripts_read_in_its_source() {
        let source = "/*! MIT */ define(function (require) { // note\n \
                      var long = require('a/b'); return this._super(long); });";
        let script = minified(source);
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
        assert_eq!(minified("with (a) { b = 1 ; }"), "with(a){b=1}");
        assert_eq!(minified("var  <%= a %>"), "var  <%= a %>");
    }

    #[test]
    fn deep_nesting_does_not_end_the_process() {
        let source = format!("a = {}{}", "[".repeat(20_000), "]".repeat(20_000));
        assert!(minified(&source).starts_with("a=[[["));
    }
}
