//! What mistakes are called, and where they are blamed.

use super::{ENTRY, Files, error};
use crate::{Options, compile};

/// Tests that the first line of each source's error is the text after it.
macro_rules! mistakes {
    ($($name:ident: $source:literal => $message:literal;)*) => {$(
        #[test]
        fn $name() {
            let error = error($source);
            assert_eq!(error.to_string().lines().next(), Some(concat!("main.less:", $message)));
            assert!(!error.is_unsupported());
        }
    )*};
}

mistakes! {
    an_unknown_variable_is_named: "a {\n  b: @c;\n}" => "2:7: the variable @c is not defined";
    so_is_one_in_a_string: r#"a { b: "x@{c}" }"# => "1:10: the variable @c is not defined";
    a_variable_cannot_need_itself: "@a: @a + 1;" => "1:6: @a is defined in terms of itself";
    an_unknown_mixin_is_named: "a { #b > .c(); }" => "1:5: the mixin `#b .c` is not defined";
    unfit_arguments_are_shown: ".m() { } .m(1 + 1);" => "1:10: no definition fits `.m(2)`";
    a_wrong_argument_is_numbered:
        "a { b: darken(red 1%) }" => "1:8: darken(): argument 1 must be a colour; is a comma missing?";
    arithmetic_needs_numbers: r#"@s: "a"; b { c: @s + 1 }"# => "1:14: `+` needs numbers or colours";
    nothing_divides_by_zero: "a { b: (1 / 0) }" => "1:5: division by zero";
    a_property_needs_a_rule: "a: 1 + 1;" => "1:1: a property must be inside a rule";
    a_missing_file_is_named: r#"@import "a/b";"# => "1:1: cannot find `a/b.less` to import";
    an_open_brace_is_found: "a {\n  b { c: d }\n" => "1:3: this `{` is never closed";
    a_spare_brace_is_found: "a { b: c }\n}" => "2:1: this `}` closes nothing";
    an_open_string_is_found: "a { b: \"c d; }\n" => "1:8: this `\"` is never closed";
    an_open_comment_is_found: "a { b: c }\n/* d" => "2:1: this `/*` is never closed";
    a_missing_semicolon_is_suspected:
        "a {\n  b: @c\n  d: e;\n}" => "2:3: this statement stops making sense on line 3; is a `;` missing?";
    a_guard_needs_a_lone_selector:
        "a, b when (true) { }" => "1:18: a rule with a guard can have only one selector";
    columns_count_characters: r#"a { b: "é" @c }"# => "1:13: the variable @c is not defined";
}

#[test]
fn an_error_shows_its_line_and_the_calls_that_led_there() {
    let source = "@import \"lib\";\na { .m(); }[[lib.less]].m() {\r\n\tb: @c;\r\n}";
    let expected = [
        "lib.less:2:6: the variable @c is not defined",
        "  2 |  b: @c;",
        "    |      ^",
        "  reached from main.less:2:5",
    ];
    assert_eq!(error(source).to_string(), expected.join("\n"));
}

#[test]
fn a_syntax_error_is_reported_under_the_name_of_the_imported_file() {
    let message = error("@import \"a\";[[a.less]]b {").to_string();
    assert!(message.starts_with("a.less:1:3: "), "{message}");
    assert!(message.ends_with("reached from main.less:1:1"), "{message}");
}

#[test]
fn only_a_part_of_a_long_line_is_shown() {
    let rules = "a{b:c}".repeat(1000);
    let message = error(&format!("{rules}d{{e:@f}}{rules}")).to_string();
    assert!(
        message.contains("d{e:@f}") && message.len() < 400,
        "{message}"
    );
}

#[test]
fn a_file_in_utf_16_is_called_that() {
    let files = Files::of(
        [(ENTRY, b"\xFF\xFEa\0{\0}\0".as_slice())],
        Options::default(),
    );
    let error = compile(ENTRY, &files, Options::default()).unwrap_err();
    assert!(error.to_string().contains("the file is UTF-16"), "{error}");
}

#[test]
fn what_less_php_might_do_otherwise_is_unsupported() {
    for source in [
        "a { b: clamp(1px, 2vw, 3px) }",
        "@r: { c: d }; a { b: @r e }",
        r#"a { b: data-uri("missing.png") }"#,
        r#"a { b: replace("a", "\h", "b") }"#,
        r#"a { b: replace("aa", "(a)(?P>1)", "b") }"#,
        r#"a { b: "`1` `2`" }"#,
        r#"@import "/elsewhere";"#,
    ] {
        assert!(error(source).is_unsupported(), "{source}");
    }
}
