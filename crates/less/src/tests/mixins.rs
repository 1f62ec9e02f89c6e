//! Mixins, guards, namespaces and detached rulesets.

cases! {
    V3;
    a_rule_is_a_mixin: ".a { b: c } d { .a; }" => ".a{b:c}d{b:c}";
    a_definition_is_not_output: ".a() { b: c } d { .a }" => "d{b:c}";
    defaults_can_use_earlier_parameters:
        ".m(@a; @b: @a * 2) { c: @a @b } d { .m(1) }"
        => "d{c:1 2}";
    arguments_can_be_named: ".m(@a: 1; @b: 2) { c: @a @b } d { .m(@b: 3) }" => "d{c:1 3}";
    a_semicolon_makes_commas_part_of_a_value:
        ".m(@a; @b: 0) { c: @a; d: @b } e { .m(1, 2; 3) } f { .m(1, 2) }"
        => "e{c:1,2;d:3}f{c:1;d:2}";
    the_rest_is_gathered:
        ".m(@a, @r...) { b: @r; c: @arguments } d { .m(1, 2, 3) }"
        => "d{b:2 3;c:1 2 3}";
    patterns_choose_the_definition:
        ".m(x) { a: 1 } .m(y) { a: 2 } .m(@_) { b: 3 } c { .m(y) }"
        => "c{a:2;b:3}";
    the_number_of_arguments_chooses_too:
        ".m(@a) { b: 1 } .m(@a, @b) { b: 2 } c { .m(0, 0) }"
        => "c{b:2}";
    guards_combine:
        ".m(@a) when (@a > 1) and not (@a = 3), (@a < 0) { b: @a } c { .m(2); .m(3); .m(-1) }"
        => "c{b:2;b:-1}";
    only_true_is_true:
        r#".m(@a) when (@a) { b: @a } c { .m(true); .m(1); .m("true") }"#
        => "c{b:true}";
    guards_convert_units: "a when (1cm = 10mm) { b: c } d when (1s > 1px) { b: c }" => "a{b:c}";
    a_literal_color_does_not_equal_a_computed_one:
        "a when (#f00 = red) { b: c } d when (#f00 = rgb(255, 0, 0)) { b: c }"
        => "a{b:c}";
    the_default_applies_when_nothing_else_does:
        ".m(1) { a: one } .m(@x) when (default()) { a: @x } b { .m(1); .m(2) }"
        => "b{a:one;a:2}";
    a_mixin_can_loop:
        ".l(@i) when (@i > 0) { .l(@i - 1); .a-@{i} { b: @i } } .l(2);"
        => ".a-1{b:1}.a-2{b:2}";
    a_rule_does_not_call_itself: ".a { b: c } d { .a { .a; } }" => ".a{b:c}d .a{b:c}";
    namespaces_nest:
        "#a { .b { .m() { c: d } } } e { #a > .b > .m(); } f { #a.b.m; }"
        => "e{c:d}f{c:d}";
    a_mixin_sees_its_definition_before_its_caller:
        "@a: 1; .m() { b: @a; c: @d } e { @a: 2; @d: 3; .m() }"
        => "e{b:1;c:3}";
    a_mixin_exports_what_the_caller_lacks:
        ".m() { @a: 1; @b: 1 } c { @b: 2; .m(); d: @a @b }"
        => "c{d:1 2}";
    an_inner_mixin_remembers_the_arguments:
        ".m(@a) { .n() { b: @a } } c { .m(1); .n(); }"
        => "c{b:1}";
    important_reaches_nested_rules:
        ".m() { a: b; c { d: @e } } @e: 1; f { .m() !important; }"
        => "f{a:b !important}f c{d:1 !important}";
    an_interpolated_rule_is_a_mixin_once_evaluated:
        "@a: b; .@{a} { c: d } e { .b; }"
        => ".b{c:d}e{c:d}";
    a_detached_ruleset_can_be_passed:
        ".m(@r) { @media print { @r(); } } a { .m({ b: c; }); }"
        => "@media print{a{b:c}}";
    a_detached_ruleset_keeps_its_scope: "@v: 1; @r: { a: @v; }; b { @v: 2; @r(); }" => "b{a:1}";
    a_guarded_parent_merges_into_its_block:
        "a { b: c; & when (true) { d: e } & when (false) { f: g } }"
        => "a{b:c;d:e}";
}
