//! What less.php 3.1 does otherwise than 3.2.1.

cases! {
    V3_1;
    a_parent_inside_parentheses_is_plain_text:
        "@c: c; a { b:not(&) { d: e } b:not(& .@{c}) { d: f } }"
        => "a b:not(&){d:e}a b:not(& .c){d:f}";
    a_parent_loses_its_own_combinator: "> a { &.b { c: d } }" => "a.b{c:d}";
    an_interpolated_selector_keeps_its_first_value:
        "@r: { .@{n} { a: b } }; c { @n: x; @r(); } d { @n: y; @r(); }"
        => "c .x{a:b}d .x{a:b}";
    inside_a_mixin_a_selector_is_interpolated_each_time:
        ".m(@n) { .@{n} { a: b } } .m(x); .m(y);"
        => ".x{a:b}.y{a:b}";
    each_import_interpolates_anew:
        "a { @n: x; @import (multiple) 'b'; } c { @n: y; @import (multiple) 'b'; }[[b.less]].@{n} { d: e }"
        => "a .x{d:e}c .y{d:e}";
    an_import_is_left_to_the_browser_if_its_name_ends_in_css:
        "@import url('//fonts.example/css?family=A'); @import url(bcss);"
        => "@import url('//fonts.example/css?family=A');@import url(bcss);";
}
