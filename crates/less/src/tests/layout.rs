//! Uncompressed output, source maps, and what differs by release and option.

use super::{ENTRY, Files, css, options};
use crate::{Dialect, Limits, Options, compile};

#[test]
fn rules_are_indented_with_a_selector_a_line() {
    let source = "/* a */ b, c > d { e: 0.5px,#ffcc00; // f\n @media print { g: (1 + 1) } }";
    let expected = "/* a */\nb,\nc > d {\n  e: 0.5px,#ffcc00;\n}\n\
                    @media print {\n  b,\n  c > d {\n    g: 2;\n  }\n}\n";
    assert_eq!(css(source, Options::default()), expected);
}

#[test]
fn a_simple_value_is_only_read_when_compressing() {
    let source = "a { b: 0.50px white; }";
    assert_eq!(
        css(source, Options::default()),
        "a {\n  b: 0.50px white;\n}\n"
    );
    assert_eq!(css(source, options(Dialect::V3, true)), "a{b:.5px #fff}");
}

#[test]
fn bytes_that_are_not_utf_8_pass_through() {
    let options = options(Dialect::V3, true);
    let files = Files::of(
        [(ENTRY, b".caf\xE9 { content: '\x85' }".as_slice())],
        options,
    );
    assert_eq!(
        compile(ENTRY, &files, options).unwrap().text,
        b".caf\xE9{content:'\x85'}"
    );
}

#[test]
fn a_source_map_leads_to_the_file_and_line_of_each_selector_and_property() {
    let options = Options {
        source_map: true,
        ..Options::default()
    };
    let source = "@import \"lib\";\na {\n  .m();\n}[[lib.less]].m() {\n    b: c;\n}";
    let compiled = super::compile(source, options, Limits::default()).unwrap();
    let map: serde_json::Value = serde_json::from_str(&compiled.source_map.unwrap()).unwrap();
    assert_eq!(map["sources"], serde_json::json!(["main.less", "lib.less"]));
    assert_eq!(map["sourcesContent"][1], ".m() {\n    b: c;\n}");
    // Column 0 is from file 0, line 1, column 0. On the next line, column 2 is from file 1, column 4.
    assert_eq!(map["mappings"], "AACA;ECAI");
}

#[test]
fn only_releases_that_we_equal_have_a_dialect() {
    assert_eq!(Dialect::of_release("v3.2.1"), Some(Dialect::V3));
    assert_eq!(Dialect::of_release("5.4.0.0"), Some(Dialect::V5_4));
    for release in ["3.2.0", "4.4.1", "5.2.1", "6.0.0", "dev-main", ""] {
        assert_eq!(Dialect::of_release(release), None, "{release}");
    }
}

#[test]
fn earlier_releases_of_version_5_lack_later_features() {
    let source = "a { b: if(true, c, d) hsl(0, 100%, 50%) }";
    let in_dialect = |dialect| css(source, options(dialect, true));
    assert_eq!(in_dialect(Dialect::V5_3), "a{b:if(true, c, d) #f00}");
    assert_eq!(in_dialect(Dialect::V5_4), "a{b:c #f00}");
    assert_eq!(in_dialect(Dialect::V5_5), "a{b:c hsl(0,100%,50%)}");
}

#[test]
fn version_5_can_divide_everywhere_but_in_font() {
    let options = Options {
        always_divides: true,
        ..options(Dialect::V5_5, true)
    };
    assert_eq!(
        css("a { b: 4px/2; font: 4px/2 c }", options),
        "a{b:2px;font:4px/2 c}"
    );
}
