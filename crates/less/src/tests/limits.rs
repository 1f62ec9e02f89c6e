//! Every compilation ends, on a small stack, with an error that names the limit.

use std::time::Duration;

use super::{compile, options};
use crate::{Dialect, Limits};

const SMALL: Limits = Limits {
    time: Duration::from_secs(60),
    output: 1 << 20,
    memory: 32 << 20,
};

/// The error of `source` in the oldest and the newest dialect.
#[track_caller]
fn assert_refused(source: &str, limits: Limits, reason: &str) {
    for dialect in [Dialect::V3, Dialect::V5_5] {
        let source = source.to_owned();
        let thread = std::thread::Builder::new().stack_size(128 << 10);
        let run = thread.spawn(move || compile(&source, options(dialect, true), limits));
        let message = run.unwrap().join().unwrap().unwrap_err().to_string();
        assert!(message.contains(reason), "{dialect:?}: {message}");
    }
}

/// `@v40` doubles `first` forty times.
fn doubling(first: &str, step: fn(usize) -> String) -> String {
    let steps: String = (0..40)
        .map(|n| format!("@v{}: {};", n + 1, step(n)))
        .collect();
    format!("@v0: {first}; {steps} a {{ b: @v40 }}")
}

#[test]
fn endless_recursion_meets_the_limit_on_depth() {
    for source in [
        ".m() { .m(); } .m();",
        "@r: { @r(); }; a { @r(); }",
        r#"@import (multiple) "main";"#,
    ] {
        assert_refused(source, Limits::default(), "deeper than the limit of 4096");
    }
}

#[test]
fn deep_brackets_meet_it_too() {
    for opener in ["a{", "a{b:(", "a{b:f(", "a:not(&"] {
        let (start, repeated) = opener.split_at(opener.find("b:").map_or(0, |at| at + 2));
        let source = format!("{start}{}", repeated.repeat(5000));
        assert_refused(&source, SMALL, "deeper than the limit of 4096");
    }
    let sum = format!("a {{ b: 1{} }}", " + 1".repeat(5000));
    assert_refused(&sum, SMALL, "deeper than the limit of 4096");
}

#[test]
fn a_loop_just_within_the_limit_compiles() {
    let source = ".m(@i) when (@i > 0) { .m(@i - 1); } .m(0) { a { b: c } } .m(4000);";
    assert_eq!(super::css(source, options(Dialect::V3, true)), "a{b:c}");
}

#[test]
fn a_string_cannot_outgrow_the_output() {
    let source = doubling(&format!("'{}'", "a".repeat(300_000)), |n| {
        format!("'@{{v{n}}}@{{v{n}}}'")
    });
    assert_refused(&source, SMALL, "larger than the limit of 1 MiB");
}

#[test]
fn values_and_selectors_cannot_outgrow_the_memory() {
    let limits = Limits {
        memory: 4 << 20,
        ..SMALL
    };
    assert_refused(
        &doubling("a", |n| format!("@v{n} @v{n}")),
        limits,
        "limit of 4 MiB",
    );
    let nested = format!("{}c: d{}", "a, b {".repeat(40), "}".repeat(40));
    assert_refused(&nested, limits, "limit of 4 MiB");
}

#[test]
fn work_cannot_outlast_the_time() {
    let limits = Limits {
        time: Duration::ZERO,
        ..SMALL
    };
    assert_refused(
        &"a { b: 1 + 1 }".repeat(1000),
        limits,
        "takes longer than the limit",
    );
}

#[test]
fn backtracking_is_bounded() {
    let source = format!("a {{ b: {} }}", "f(".repeat(100));
    let error = compile(&source, options(Dialect::V5_5, true), SMALL).unwrap_err();
    assert!(
        error.to_string().contains("is a bracket left open?"),
        "{error}"
    );
}
