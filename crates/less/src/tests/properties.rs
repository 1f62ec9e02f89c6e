//! What holds for random stylesheets. The seeds are fixed.

use fastrand::Rng;

use super::{ENTRY, Files, css, options};
use crate::{Dialect, Limits, compile, compile_within};

const DIALECTS: [Dialect; 2] = [Dialect::V3, Dialect::V5_5];
const PRELUDE: &str =
    "@n: 2px;\n@c: #369;\n.m(@a; @b: 1) when (@a > 0) {\nw: (@a * @b);\n}\n.z h {\ni: j;\n}\n";

/// A valid block's contents, a statement a line.
fn statements(rng: &mut Rng, depth: usize) -> String {
    let openers = [
        ".a",
        ".b, .c",
        "& > d",
        "&-e",
        ".f &",
        ".g:extend(.z all)",
        "@media print",
        "& when (@n > 1)",
    ];
    let leaves = [
        "x: (@n + 1);",
        "y: darken(@c, 5%);",
        "z: \"@{n}\" url(a.png);",
        "@n: 7px;",
        ".m(@n; 3);",
        ".m(1) !important;",
        "v+: (1 / 3);",
    ];
    let statement = |_| match depth > 0 && rng.bool() {
        true => format!(
            "{} {{\n{}}}\n",
            rng.choice(openers).unwrap(),
            statements(rng, depth - 1)
        ),
        false => format!("{}\n", rng.choice(leaves).unwrap()),
    };
    (0..3).map(statement).collect()
}

fn each_stylesheet(check: impl Fn(&str, Dialect, &mut Rng)) {
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let source = format!("{PRELUDE}.a {{\n{}}}\n", statements(&mut rng, 3));
        DIALECTS
            .into_iter()
            .for_each(|dialect| check(&source, dialect, &mut rng));
    }
}

#[test]
fn the_way_an_editor_saves_a_file_changes_nothing() {
    each_stylesheet(|source, dialect, _| {
        let options = options(dialect, false);
        let saved = format!("\u{feff}{}", source.replace('\n', " \r\n\t"));
        assert_eq!(css(&saved, options), css(source, options), "{source}");
    });
}

#[test]
fn moving_text_into_an_import_changes_nothing() {
    each_stylesheet(|source, dialect, _| {
        let options = options(dialect, true);
        let split = source.replace(PRELUDE, "@import 'lib';") + "[[lib.less]]" + PRELUDE;
        assert_eq!(css(&split, options), css(source, options), "{source}");
    });
}

#[test]
fn threads_that_share_a_sheet_get_the_same_css() {
    each_stylesheet(|source, dialect, _| {
        let options = options(dialect, true);
        let files = Files::new(source, options);
        let run = || compile(ENTRY, &files, options).unwrap().text;
        let (there, here) = std::thread::scope(|scope| (scope.spawn(run).join().unwrap(), run()));
        assert_eq!(there, here, "{source}");
    });
}

#[test]
fn a_damaged_file_compiles_or_is_blamed_at_some_line() {
    each_stylesheet(|source, dialect, rng| {
        let mut text = source.as_bytes().to_vec();
        for _ in 0..3 {
            let at = rng.usize(..text.len());
            text[at] = *rng.choice(b"{}();:@&\"'/*\\,.#[]~\0\xFF ").unwrap();
        }
        let options = options(dialect, rng.bool());
        let files = Files::of([(ENTRY, text.as_slice())], options);
        if let Err(error) = compile_within(Limits::default(), ENTRY, &files, options) {
            assert!(error.to_string().starts_with("main.less:"), "{error}");
        }
    });
}

#[test]
fn sums_and_products_of_whole_numbers_are_exact() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..200 {
        let [a, b, c] = [(); 3].map(|()| rng.i64(-999..999));
        let source = format!("a {{ b: ({a}px + {b} * ({c} - 1)) }}");
        assert_eq!(
            css(&source, options(Dialect::V3, true)),
            format!("a{{b:{}px}}", a + b * (c - 1))
        );
    }
}
