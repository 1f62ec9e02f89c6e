//! Colours and their functions.

cases! {
    V3;
    a_computed_color_is_shortened:
        "a { b: (#ffcc00) 0; c: #ffcc00; d: white 0 }"
        => "a{b:#fc0 0;c:#ffcc00;d:#fff 0}";
    colors_add_by_channel:
        "a { b: #111 + #222; c: #888 * 2; d: #fff - 1 }"
        => "a{b:#333;c:#fff;d:#fefefe}";
    translucent_colors_are_rgba:
        "a { b: rgba(255, 50%, 0, 0.5); c: rgba(0, 0, 0, 1) }"
        => "a{b:rgba(255,128,0,0.5);c:#000}";
    transparent_stays_a_word:
        "a { b: TRANSPARENT 0; c: fade(red, 0) }"
        => "a{b:transparent 0;c:rgba(255,0,0,0)}";
    hsl_and_hsv_become_rgb:
        "a { b: hsl(90, 100%, 50%) hsv(90, 100%, 50%) hsla(0, 0, 0, .3) }"
        => "a{b:#80ff00 #408000 rgba(0,0,0,0.3)}";
    lightness_can_be_moved:
        "a { b: lighten(#369, 10%) darken(#369, 10%) darken(#369, 100%) }"
        => "a{b:#407fbf #264c73 #000}";
    saturation_can_be_moved:
        "a { b: saturate(#369, 20%) desaturate(#369, 20%) greyscale(#369) }"
        => "a{b:#1f66ad #476685 #666}";
    opacity_can_be_moved:
        "a { b: fadeout(#369, 25%) fadein(fade(#369, 10%), 20%) }"
        => "a{b:rgba(51,102,153,0.75) rgba(51,102,153,0.3)}";
    hue_turns_both_ways: "a { b: spin(#f00, 120) spin(#f00, -120) }" => "a{b:#0f0 #00f}";
    colors_mix_by_weight:
        "a { b: mix(#f00, #00f) mix(#f00, #00f, 25%) tint(#f00, 10%) shade(#f00, 10%) }"
        => "a{b:#800080 #4000bf #ff1919 #e60000}";
    channels_can_be_read:
        "a { b: red(#123) green(#123) blue(#123) alpha(fade(#123, 50%)) }"
        => "a{b:17 34 51 .5}";
    readings_are_rounded:
        "a { b: hue(#372) saturation(#372) lightness(#372) luma(#372) luminance(#372) }"
        => "a{b:108 56% 30% 14% 39%}";
    hsv_can_be_read:
        "a { b: hsvhue(#372) hsvsaturation(#372) hsvvalue(#372) }"
        => "a{b:108 71% 47%}";
    contrast_picks_the_more_readable:
        "a { b: contrast(#eee) contrast(#222, #111, #ddd) }"
        => "a{b:#000 #ddd}";
    filters_of_the_same_name_are_plain_css:
        "a { filter: saturate(2) contrast(50%) }"
        => "a{filter:saturate(2) contrast(50%)}";
    colors_multiply_screen_and_overlay:
        "a { b: multiply(#f60, #333) screen(#f60, #333) overlay(#f60, #333) }"
        => "a{b:#331400 #ff8533 #ff2900}";
    colors_blend_as_light:
        "a { b: softlight(#f60, #999) hardlight(#f60, #999) }"
        => "a{b:#ff7200 #ff8533}";
    colors_blend_by_difference:
        "a { b: difference(#f60, #333) exclusion(#f60, #333) negation(#f60, #333) }"
        => "a{b:#c33 #cc7033 #c93}";
    colors_average: "a { b: average(#f60, #333) }" => "a{b:#994d1a}";
    argb_puts_alpha_first: "a { b: argb(rgba(90, 23, 148, 0.5)) }" => "a{b:#805a1794}";
    a_string_can_become_a_color:
        r##"a { b: color("#aabbcc") color("navy") }"##
        => "a{b:#abc #000080}";
}
