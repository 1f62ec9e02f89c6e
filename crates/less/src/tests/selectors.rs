//! Nesting and `&`.

cases! {
    V3;
    lists_multiply: "a, b { c, d { e: f } }" => "a c,b c,a d,b d{e:f}";
    the_parent_can_stand_anywhere: "a { &:hover, b &, & + & { c: d } }" => "a:hover,b a,a+a{c:d}";
    the_parent_takes_a_suffix: ".a { &-b { &-c { d: e } } }" => ".a-b-c{d:e}";
    each_parent_is_tried_in_each_place: "a, b { & > & { c: d } }" => "a>a,a>b,b>a,b>b{c:d}";
    the_parent_is_replaced_within_parentheses: ".a { b:not(&) { c: d } }" => "b:not(.a){c:d}";
    a_combinator_can_lead: "a { > b { c: d } + e { c: d } }" => "a>b{c:d}a+e{c:d}";
    attributes_and_pseudo_classes_pass_through:
        "a[b^='c']:nth-child(2n + 1)::after { d: e }"
        => "a[b^='c']:nth-child(2n + 1)::after{d:e}";
    escapes_pass_through: r".a\:b, .\31 0 { c: d }" => r".a\:b,.\31 0{c:d}";
    properties_come_before_nested_rules: "a { b { c: d } e: f }" => "a{e:f}a b{c:d}";
    empty_rules_are_dropped: "a { b { } } c { @d: 1; }" => "";
    of_equal_properties_the_last_stays: "a { b: 1; c: 2; b: 1; b: 3 }" => "a{c:2;b:1;b:3}";
    properties_merge_with_commas_or_spaces:
        "a { b+: 1; b+: 2; b+_: 3; c+_: 4 !important; c+_: 5 }"
        => "a{b:1,2 3;c:4 !important;c:5}";
    only_licence_comments_survive_compression:
        "/*! a */ /* b */ c { d: 1px /* e */ 2px; }"
        => "/*! a */c{d:1px 2px}";
    comments_go_at_any_depth:
        "@a: b /* c */; .@{a} { @media (d: 1 /* e */) { f: g(1 /* h */) } }"
        => "@media (d:1){.b{f:g(1)}}";
    a_last_brace_may_be_missing_after_a_simple_property: ".m() { a { b: c; }" => "a{b:c}";
}
