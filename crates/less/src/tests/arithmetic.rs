//! Numbers, units and operators.

cases! {
    V3;
    products_bind_tighter_than_sums: "a { b: 1 + 2 * 3; c: (1 + 2) * 3 }" => "a{b:7;c:9}";
    spaces_decide_what_a_minus_means: "a { b: 3 -1; c: 3 - 1; d: 3-1 }" => "a{b:3 -1;c:2;d:3-1}";
    a_variable_can_be_negated: "@a: 2px; b { c: -@a; d: -(@a + 1) }" => "b{c:-2px;d:-3px}";
    the_first_unit_wins: "a { b: 1 + 2px; c: 2px * 3em; d: 50% + 1px }" => "a{b:3px;c:6em;d:51%}";
    sums_convert_units:
        "a { b: 1cm + 10mm; c: 1s + 500ms; d: 1in - 1px }"
        => "a{b:2cm;c:1.5s;d:.98958335in}";
    a_cancelled_unit_is_still_output: "a { b: (4px / 2px) }" => "a{b:2px}";
    results_have_eight_decimals: "a { b: (2 / 3) }" => "a{b:.66666667}";
    numbers_show_the_last_bit_as_php_does:
        "a { b: (9.3px) (8.2) }"
        => "a{b:9.300000000000001px 8.199999999999999}";
    tiny_and_huge_numbers_are_written_as_php_does:
        "a { b: (0.00001) (0.0000001) (100000000 * 1000000000) }"
        => "a{b:1.0E-5 .0000001 1.0E+17}";
    zero_keeps_its_unit: "a { b: (0px) (-0.5px) (0.5px) }" => "a{b:0px -0.5px .5px}";
    font_needs_parentheses_to_divide:
        "@s: 12px; a { font: @s/1.5 a; font: (@s/2) a }"
        => "a{font:12px/1.5 a;font:6px a}";
    media_queries_need_parentheses_to_compute:
        "@w: 9px; @media (a: @w + 1) and (b: (@w + 1)) { c { d: e } }"
        => "@media (a:9px + 1) and (b:10px){c{d:e}}";
    calc_is_computed_like_any_call:
        r#"a { b: calc(100% - 10px); c: calc(~"100% - 10px") }"#
        => "a{b:calc(90%);c:calc(100% - 10px)}";
    a_slash_before_a_word_is_lost: "a { b: 1 / auto }" => "a{b:1 auto}";
}
