//! Variables, their scope, and interpolation.

cases! {
    V3;
    a_variable_may_be_used_before_it_is_defined: "a { b: @c } @c: 1px;" => "a{b:1px}";
    the_last_definition_in_a_block_wins: "a { @c: 1; b: @c; @c: 2; }" => "a{b:2}";
    an_inner_definition_hides_an_outer_one:
        "@c: 1; a { @c: 2; b: @c } d { b: @c }"
        => "a{b:2}d{b:1}";
    a_variable_can_name_another: r#"@a: 1px; @b: "a"; c { d: @@b }"# => "c{d:1px}";
    outside_mixins_a_variable_keeps_its_first_value:
        "@a: @b; @b: 1; c { @b: 2; d: @a }"
        => "c{d:1}";
    in_a_mixin_a_variable_is_computed_where_it_is_used:
        ".m() { @a: @b; @b: 1; c { @b: 2; d: @a } } .m();"
        => "c{d:2}";
    strings_interpolate:
        r#"@a: "x"; @n: 2px; b { c: "@{a}-@{n}"; d: ~"@{a}" }"#
        => r#"b{c:"x-2px";d:x}"#;
    selectors_interpolate: "@a: b; .@{a}-c, #@{a}, d:@{a} { e: f }" => ".b-c,#b,d:b{e:f}";
    property_names_interpolate:
        "@side: top; a { border-@{side}-width: 1px }"
        => "a{border-top-width:1px}";
    attribute_values_interpolate:
        r#"@a: b; [c="@{a}"], [c=@{a}] { d: e }"#
        => r#"[c="b"],[c=b]{d:e}"#;
    a_url_interpolates_and_is_tidied:
        r#"@d: "img/x"; a { b: url("@{d}/../y.png"); c: url(./z.png) }"#
        => r#"a{b:url("img/y.png");c:url(z.png)}"#;
    a_value_that_does_not_parse_stays_raw: "@a: b=c; d { e: @a }" => "d{e:b=c}";
    opacity_keeps_its_first_value:
        ".m(@o) { f: alpha(opacity=@o) } a { .m(1) } b { .m(2) }"
        => "a{f:alpha(opacity=1)}b{f:alpha(opacity=1)}";
}
