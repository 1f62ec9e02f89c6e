//! Functions of numbers, strings, lists and files.

cases! {
    V3;
    numbers_round_three_ways:
        "a { b: ceil(1.2px) floor(1.8px) round(1.5px) round(-1.5) round(1.256, 2) }"
        => "a{b:2px 1px 2px -1 1.26}";
    powers_and_roots_keep_the_unit:
        "a { b: pow(2px, 3) sqrt(25cm) abs(-2em) mod(7px, 4) }"
        => "a{b:8px 5cm 2em 3px}";
    trigonometry_converts_angles:
        "a { b: sin(90deg) cos(0) tan(1) asin(1) acos(1) atan(1) pi() }"
        => "a{b:1 1 1.55740772 1.57079633rad 0rad .78539816rad 3.14159265}";
    fractions_become_percentages: "a { b: percentage(0.125) }" => "a{b:12.5%}";
    min_and_max_convert_units: "a { b: min(1cm, 9mm) max(1, 3px, 2px) }" => "a{b:9mm 3px}";
    units_can_be_set_read_and_converted:
        "a { b: unit(5px, em) unit(5px) get-unit(5px) convert(1s, ms) }"
        => "a{b:5em 5 px 1000ms}";
    function_names_ignore_case: "a { b: ROUND(1.4) }" => "a{b:1}";
    unknown_functions_evaluate_their_arguments:
        "a { b: translate(1px + 1, (2 * 2)) }"
        => "a{b:translate(2px, 4)}";
    strings_can_be_unquoted_and_escaped:
        r#"a { b: e("c d") escape("a=1 b/c") }"#
        => "a{b:c d a%3D1%20b/c}";
    strings_can_be_formatted:
        r#"a { b: %("%d %s %A 100%%", 1px, "x", "y z") }"#
        => r#"a{b:"1px x %22y+z%22 100%"}"#;
    replace_takes_groups_and_flags:
        r#"a { b: replace("One two", "(o)(.)", "$2$1", "i") }"#
        => r#"a{b:"nOe two"}"#;
    replace_changes_every_match: r#"a { b: replace("a.b.c", "\.", "-") }"# => r#"a{b:"a-b-c"}"#;
    replace_sees_bytes: r#"a { b: replace("é", "^.{2}$", "two") }"# => r#"a{b:"two"}"#;
    lists_have_a_length_and_members:
        "@l: a b, c; d { e: length(@l) extract(@l, 2) extract(extract(@l, 1), 2) }"
        => "d{e:2 c b}";
    a_missing_member_leaves_the_call: "a { b: extract(c d, 3) }" => "a{b:extract(c d, 3)}";
    types_can_be_tested:
        "a { b: iscolor(red) isnumber(1) isstring(a) iskeyword(a) isurl(url(a)) }"
        => "a{b:true true false true true}";
    units_can_be_tested:
        "a { b: ispixel(1px) isem(1px) ispercentage(1%) isunit(1s, s) }"
        => "a{b:true false true true}";
    a_file_can_be_embedded:
        r#"a { b: data-uri("c.png") data-uri("text/plain", "c.png") }[[c.png]]d e"#
        => r#"a{b:url("data:image/png;base64,ZCBl") url("data:text/plain,d%20e")}"#;
    a_gradient_becomes_an_svg:
        "a { b: length(svg-gradient(to right, red, blue)) isurl(svg-gradient(ellipse, red, blue)) }"
        => "a{b:1 true}";
    filters_keep_their_assignments:
        r##"a { filter: progid:DX.g(start="#f00", type=0) }"##
        => r##"a{filter:progid:DX.g(start="#f00", type=0)}"##;
    javascript_is_not_run:
        "a { b: `1 + 1` }"
        => "a{b:/* Sorry, can not do JavaScript evaluation in PHP... :( */}";
}
