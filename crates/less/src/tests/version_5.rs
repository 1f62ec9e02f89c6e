//! What less.php 5 does otherwise.

cases! {
    V5_5;
    division_needs_parentheses:
        "a { b: 4px / 2; c: (4px / 2); d: 4px ./ 2; e: 1 + 1 }"
        => "a{b:4px / 2;c:2px;d:2px;e:2}";
    calc_is_left_alone_but_for_variables:
        "@a: 1px + 1; b { c: calc(100% - (@a + 2px) * 2) }"
        => "b{c:calc(100% - (2px + 2px) * 2)}";
    colors_stay_as_written:
        "a { b: #FFCC00 White; c: (#FFCC00 + 0) }"
        => "a{b:#FFCC00 White;c:#fc0}";
    colors_can_have_eight_digits:
        "a { b: fade(#ff000080, 25%) alpha(#0008) }"
        => "a{b:rgba(255,0,0,0.25) .53333333}";
    hsl_stays_hsl: "a { b: darken(hsl(90, 50%, 50%), 10%) }" => "a{b:hsl(90,50%,40%)}";
    what_cannot_be_computed_is_plain_css:
        "a { b: rgba(var(--c), 0.5) clamp(1px, 2vw, 3px) }"
        => "a{b:rgba(var(--c), .5) clamp(1px, 2vw, 3px)}";
    amounts_can_be_relative: "a { b: darken(#888, 50%, relative) }" => "a{b:#444}";
    variables_are_always_lazy: "@a: @b; @b: 1; c { @b: 2; d: @a }" => "c{d:2}";
    a_variable_passes_on_important: "@a: 1.5 !important; b { c: @a }" => "b{c:1.5 !important}";
    properties_can_be_read: "a { b: 1px; c { d: $b * 2 } }" => "a{b:1px}a c{d:2px}";
    rulesets_are_maps: "@m: { a: 1; @b: { c: 2 } }; d { e: @m[a] @m[@b][c] }" => "d{e:1 2}";
    a_mixin_can_return_a_value: ".m(@a) { @r: @a * 2 } b { c: .m(2)[@r] .m(3)[] }" => "b{c:4 6}";
    conditions_are_values:
        "a { b: if((1 > 2) or (true), c, @undefined) boolean(1 = 2) }"
        => "a{b:c false}";
    a_list_spreads_over_parameters: ".m(@a, @b) { c: @b } @l: 1 2; d { .m(@l...) }" => "d{c:2}";
    a_namespace_can_have_a_guard:
        "#a() when (false) { .m() { b: c } } d { e: f; #a.m(); }"
        => "d{e:f}";
    custom_properties_take_anything:
        "@v: 1; a { --b: { c: @v }; --d: e, f; }"
        => "a{--b:{ c: 1 };--d:e, f}";
    unknown_at_rules_take_a_prelude:
        "@container (width > 1px) { a { b: c } }"
        => "@container (width > 1px){a{b:c}}";
    supports_keeps_its_selectors: "a { @supports (b: c) { d: e } }" => "@supports (b: c){a{d:e}}";
    grid_lines_are_words:
        "a { grid-template-columns: [b] 1fr [c-d] 2fr }"
        => "a{grid-template-columns:[b] 1fr [c-d] 2fr}";
    replace_changes_one_match_unless_told:
        r#"a { b: replace("a.a", "a", "x") replace("a.a", "a", "x", "g") }"#
        => r#"a{b:"x.a" "x.x"}"#;
    charset_and_imports_move_up:
        r#"a { b: c } @import "d.css"; @charset "e";"#
        => r#"@charset "e";@import "d.css";a{b:c}"#;
    a_name_can_come_from_a_later_import:
        r#"@import "@{n}"; @import "a";[[a.less]]@n: "b";[[b.less]]c { d: e }"#
        => "c{d:e}";
    a_comment_after_media_is_output_twice:
        "@media /*! a */ print { b { c: d } }"
        => "@media print{/*! a *//*! a */b{c:d}}";
}
