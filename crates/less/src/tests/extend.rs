//! `:extend`.

cases! {
    V3;
    a_selector_joins_the_rule_it_extends: ".a { b: c } .d:extend(.a) { }" => ".a,.d{b:c}";
    a_statement_extends_for_each_selector:
        ".a { b: c } .d, .e { &:extend(.a); }"
        => ".a,.d,.e{b:c}";
    without_all_the_whole_selector_must_match:
        ".a .b { c: d } .e:extend(.b) { } .f:extend(.a .b) { }"
        => ".a .b,.f{c:d}";
    with_all_any_part_matches:
        ".a.b > .a:hover { c: d } .e:extend(.a all) { }"
        => ".a.b>.a:hover,.e.b>.e:hover{c:d}";
    one_extend_takes_several_targets:
        ".a { b: c } .d { e: f } .g:extend(.a, .d) { }"
        => ".a,.g{b:c}.d,.g{e:f}";
    extends_chain: ".a { b: c } .d:extend(.a) { } .e:extend(.d) { }" => ".a,.d,.e{b:c}";
    a_circle_ends: ".a:extend(.b) { c: d } .b:extend(.a) { e: f }" => ".a,.b{c:d}.b,.a{e:f}";
    an_outer_extend_reaches_into_media:
        "@media print { .a { b: c } } .d:extend(.a) { }"
        => "@media print{.a,.d{b:c}}";
    an_extend_in_media_stays_there:
        ".a { b: c } @media print { .a { d: e } .f:extend(.a) { } }"
        => ".a{b:c}@media print{.a,.f{d:e}}";
    the_quotes_of_an_attribute_do_not_matter:
        r#"[a="b"] { c: d } .e:extend([a='b']) { }"#
        => r#"[a="b"],.e{c:d}"#;
    a_suffixed_name_is_not_its_stem: ".a { &-b { c: d } } .e:extend(.a all) { }" => ".a-b{c:d}";
    a_nested_extender_brings_its_parents:
        ".a { b: c } .d { .e { &:extend(.a); } }"
        => ".a,.d .e{b:c}";
}
