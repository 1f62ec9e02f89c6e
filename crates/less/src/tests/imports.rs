//! `@import`.

cases! {
    V3;
    less_is_the_default_extension:
        r#"@import "a"; b { c: @d }[[a.less]]@d: 1; e { f: g }"#
        => "e{f:g}b{c:1}";
    paths_are_relative_to_the_importer:
        r#"@import "a/b";[[a/b.less]]@import "../c/d";[[c/d.less]]e { f: g }"#
        => "e{f:g}";
    a_file_is_imported_once: r#"@import "a"; @import "./a.less";[[a.less]]b { c: d }"# => "b{c:d}";
    files_may_import_each_other:
        r#"@import "a"; b { c: d }[[a.less]]@import "main"; e { f: g }"#
        => "e{f:g}b{c:d}";
    multiple_imports_again:
        r#"@import "a"; @import (multiple) "a";[[a.less]]b { c: d }"#
        => "b{c:d}b{c:d}";
    an_import_can_be_nested: r#"a { @import "b"; }[[b.less]]c { d: e }"# => "a c{d:e}";
    an_import_can_have_queries:
        r#"@import "a" print;[[a.less]]b { c: d }"#
        => "@media print{b{c:d}}";
    css_is_left_to_the_browser_and_moves_up:
        r#"a { b: c } @import "d.css" print; @import url(//e/f);"#
        => r#"@import "d.css" print;@import url(//e/f);a{b:c}"#;
    css_is_found_from_the_entry:
        r#"@import "a/b";[[a/b.less]]@import "c.css";"#
        => r#"@import "a/c.css";"#;
    options_override_the_extension:
        r#"@import (less) "a.css"; @import (css) "b";[[a.css]]c { d: 1 + 1 }"#
        => r#"@import "b";c{d:2}"#;
    an_inline_file_is_not_parsed:
        r#"@import (inline) "a.css";[[a.css]]not { less"#
        => "not { less";
    an_optional_file_may_be_missing: r#"@import (optional) "a"; b { c: d }"# => "b{c:d}";
    a_name_can_be_interpolated: r#"@n: "a"; @import "@{n}";[[a.less]]b { c: d }"# => "b{c:d}";
    a_reference_is_output_only_where_called:
        r#"@import (reference) "a"; b { .c; }[[a.less]].c { d: e; f { g: h } } i { j: k }"#
        => "b{d:e}b f{g:h}";
    a_reference_is_output_where_extended:
        r#"@import (reference) "a"; b:extend(.c) { }[[a.less]].c { d: e }"#
        => "b{d:e}";
    a_byte_order_mark_is_dropped: "@import \"a\";[[a.less]]\u{feff}b { c: d }" => "b{c:d}";
}
