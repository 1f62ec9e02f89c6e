//! `@media` and the other at-rules.

cases! {
    V3;
    media_moves_out_of_a_rule: "a { b: c; @media print { d: e } }" => "a{b:c}@media print{a{d:e}}";
    nested_queries_multiply:
        "@media a, b { c { @media (d: 1), e { f: g } } }"
        => "@media a and (d:1),b and (d:1),a and e,b and e{c{f:g}}";
    media_in_a_mixin_joins_that_around_the_call:
        ".m() { @media (a: 1) { b: c } } @media print { d { .m() } }"
        => "@media print and (a:1){d{b:c}}";
    a_query_can_be_a_variable:
        r#"@q: ~"screen and (a: 1)"; @media @q { b { c: d } }"#
        => "@media screen and (a: 1){b{c:d}}";
    empty_media_is_dropped: "@media print { a { } } b { c: d }" => "b{c:d}";
    keyframes_take_a_variable_name:
        "@n: a; @-webkit-keyframes @n { from { b: 0 } 50.5% { b: 1 } }"
        => "@-webkit-keyframes a{from{b:0}50.5%{b:1}}";
    other_at_rules_leave_their_selectors_behind:
        "a { @supports (b: c) { d { e: f } } }"
        => "@supports (b: c){d{e:f}}";
    a_font_face_keeps_its_properties:
        "@font-face { a: b; unicode-range: U+26, U+4??; }"
        => "@font-face{a:b;unicode-range:U+26,U+4??}";
    only_the_first_charset_stays:
        r#"@charset "a"; @charset "b"; c { d: e }"#
        => r#"@charset "a";c{d:e}"#;
    pages_and_namespaces_pass_through:
        "@namespace a url(b); @page :first { c: d }"
        => "@namespace a url(b);@page :first{c:d}";
}
