use super::*;

macro_rules! cases {
    ($($name:ident: $source:literal => $minified:literal;)*) => {$(
        #[test]
        fn $name() {
            assert_eq!(minify($source), $minified);
        }
    )*};
}

cases! {
    white_space_and_comments_go: " a , b {\n color : red ; /* c */ margin: 0  1px ! important;\n}\n" => "a,b{color:red;margin:0 1px! important}";
    an_old_gradient_keeps_its_direction: "a { b: -webkit-linear-gradient(top, #fff 0, #000) }" => "a{b:-webkit-linear-gradient(top,#fff 0,#000)}";
    a_number_gets_no_unit: "a { width: 100; border-width: 0.5 }" => "a{width:100;border-width:0.5}";
    a_void_media_query_stays_void: "@media (max-width: 767) , print { a { b: c } }" => "@media (max-width: 767),print{a{b:c}}";
    a_media_query_keeps_the_space_before_a_bracket: "@media screen  and\n(color) { }" => "@media screen and (color){}";
    values_stay_as_typed: "a { b: 0.50PX #FFFFFF rgba( 0, 0, 0, 0.5 ) 1E3 'x' url( a b.png ) }" => "a{b:0.50PX #FFFFFF rgba(0,0,0,0.5) 1E3 'x' url( a b.png )}";
    a_licence_is_kept_wherever_it_stands: "@charset \"utf-8\";\n/*! a */ /* b */ /*! c */ d { /*! e */ f: g /*! h */ i } /*! j */" => "@charset \"utf-8\";/*! a *//*! c */d{/*! e */f:g/*! h */ i}/*! j */";
    an_escape_stays_ascii: r#".i:before { content: "\f101"; }"# => r#".i:before{content:"\f101"}"#;
    other_characters_stay_too: "\u{feff}@charset \"utf-8\"; a { content: '→ ' }" => "\u{feff}@charset \"utf-8\";a{content:'→ '}";
    a_charset_after_a_comment_stays_void: "/* a */@charset \"koi8-r\"; a { b: c }" => " @charset \"koi8-r\";a{b:c}";
    a_late_byte_order_mark_still_spoils_its_rule: "/* a */\u{feff}b { c: d }" => " \u{feff}b{c:d}";
    a_misspelt_charset_stays_void: "@charset \"koi8-r\" ;" => " @charset \"koi8-r\";";
    old_hacks_are_minified: r"a { *zoom: 1; _height: 1px; color: red\9; top: 0\0/; }" => r"a{*zoom:1;_height:1px;color:red\9;top:0\0/}";
    a_filter_stays_as_typed: "a { filter: progid:X.Matrix(M11=1, M12=0) ; }" => "a{filter:progid:X.Matrix(M11=1, M12=0)}";
    a_descendant_keeps_its_space: "a :hover  .b [c] > d + * ~ e { f: g }" => "a :hover .b [c]>d+*~e{f:g}";
    a_nested_rule_is_no_declaration: "a { b :hover { c : d ; } > e { } }" => "a{b :hover{c:d}>e{}}";
    a_sign_keeps_its_distance: "a:nth-child( + 2 ) { b: calc( 1px + 2px - -3px ) }" => "a:nth-child(+ 2){b:calc(1px + 2px - -3px)}";
    no_unicode_range_appears: "u + a { }" => "u +a{}";
    a_custom_property_is_text: "a { --b: { c : d ; } ; --e: ; f: var( --g , 1 ) ; }" => "a{--b:{ c : d ; };--e: ;f:var( --g , 1 )}";
    a_comment_keeps_two_tokens_apart: "a/* c */b { c: 1/* c */px }" => "a/**/b{c:1/**/px}";
    an_escape_swallows_no_space: r".a\31/* c */ b, .c\31  d { }" => r".a\31/**/ b,.c\31  d{}";
    an_unclosed_string_keeps_its_line_break: "a { b: 'c\n ; d: e } f { g: 'h' }" => "a{b:'c\n ;d:e}f{g:'h'}";
    a_stray_semicolon_still_spoils_the_next_rule: "a { } ; b { } } c { }" => "a{};b{}} c{}";
    a_line_comment_still_spoils_the_next_rule: "// note\na { b: c }" => "// note a{b:c}";
    a_semicolon_in_brackets_ends_nothing: "a { b: url(data:c;d) ( e ; } f ) ; }" => "a{b:url(data:c;d) (e ; } f)}";
}

#[test]
fn deep_nesting_needs_no_stack() {
    let minified = minify(&"a { ".repeat(200_000));
    assert_eq!(minified, "a{".repeat(200_000));
}

#[test]
fn any_text_keeps_its_tokens() {
    let parts = [
        " ", " ", "\n", "/* c */", "/*! l */", "a", "u", "1", "e", "-", "--", "+", ">", "~", "=",
        ".", "#", "*", "/", "\\", "\\31", "'", "(", ")", "[", "]", "{", "{", "}", ";", ":", ",",
        "!", "<", "@", "url(", "%", "é",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..30_000 {
        let source: String = (0..random.usize(1..12))
            .map(|_| parts[random.usize(..parts.len())])
            .collect();
        let source = format!("{}{source}", ["", "a{"][random.usize(..2)]);
        assert_eq!(
            significant_tokens(&minify(&source)),
            significant_tokens(&source),
            "{source:?}"
        );
    }
}
