use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use super::*;

fn script(source: impl AsRef<[u8]>) -> Script {
    let host = Host {
        file: Path::new("/shop/app/etc/env.php"),
        environment: &|name| (name == "PORT").then(|| b"3307".into()),
        given: &[("BP", "/shop".into())],
    };
    Script::read(source.as_ref(), &host)
}

fn value(expression: &str) -> Value {
    script(format!("<?php return {expression};"))
        .into_data()
        .unwrap()
}

/// What the real PHP makes of each expression.
fn asked_of_php(expressions: &[String]) -> Vec<Value> {
    let mut php = Command::new("php")
        .args([
            "-d",
            "variables_order=E",
            "-d",
            "display_errors=0",
            "-d",
            "log_errors=0",
        ])
        .env("PORT", "3307")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("these tests need the php command");
    let source = format!("<?php echo serialize([{}]);", expressions.join("\n,"));
    php.stdin
        .take()
        .unwrap()
        .write_all(source.as_bytes())
        .unwrap();
    let answers = unserialize(&php.wait_with_output().unwrap().stdout).unwrap();
    answers.entries().map(|(_, value)| value.clone()).collect()
}

fn assert_agrees_with_php(expressions: &[String]) {
    let answers = asked_of_php(expressions);
    assert_eq!(answers.len(), expressions.len());
    for (expression, answer) in expressions.iter().zip(answers) {
        assert_eq!(value(expression), answer, "{expression}");
    }
}

#[test]
fn expressions_have_the_value_that_php_gives_them() {
    let expressions = [
        r"'it\'s \\ \n'",
        r#""a\tb\x41\101\u{e9}\$x \q \" $ 5 {}""#,
        "<<<'A'\n  one\\n\n   two\n\n  A",
        "<<<A\n\\\"x\\t\nAB\nA",
        "array(1, 'a' => 2, 7 => 3, 4, '8' => 5, '08' => 6, true => 7, null => 8,)",
        "[ /* a */ 1, // b\n # c\n 2 ]",
        "[0x1F, 017, 0b11, 1_000, -3, 1.5, .5e1, 1e3]",
        "[TRUE, False, \\null, PHP_EOL, DIRECTORY_SEPARATOR]",
        "'a' . 1 . 2.50 . true . null . 1 + 2",
        "[1e14 . '', 1.5e-7 . '', 0.1234567890123456 . '', 100000.0 . '']",
        "[getenv('PORT'), getenv('NONE'), getenv('NONE') ?: 'x', getenv('NONE') ?? 'x']",
        "[$_ENV['PORT'] ?? 1, $_ENV['NONE'] ?? $_ENV['NEITHER'] ?? 2, isset($_ENV['PORT'])]",
        "getenv('PORT') === '3307' && !empty($_ENV['PORT']) ? 'yes' : 'no'",
        "0 ?: '' ?: 'last'",
        "[(int) ' 12abc', (int)'1e3', (bool) '0', (string) 5, (float) '1.5x', (array) 'a', (int) [0]]",
        "[60 * 60 + 1 - 2, 1 | 4, ['a' => ['b' => 1]]['a']['b']]",
        "[dirname('/a/b/'), dirname('/a'), dirname('a'), dirname('/'), dirname('/a//b/c', 2), dirname('')]",
        "[PDO::MYSQL_ATTR_SSL_CA => 1, \\PDO::MYSQL_ATTR_SSL_VERIFY_SERVER_CERT => 2, PDO::ATTR_TIMEOUT => 3]",
        "[basename('/a/b/'), basename('a.php'), basename('/'), array_filter([0, 'a', '', 3], 'boolval')]",
        "\\Some\\Backend::class",
    ];
    assert_agrees_with_php(&expressions.map(String::from));
}

#[test]
fn random_strings_and_casts_agree_with_php() {
    let mut random = fastrand::Rng::with_seed(1);
    let pieces = [
        "\\\\", "\\n", "\\x4", "\\7", "\\$", "1", "0", ".", "e", "-", " ", "é", "\\u", "?>", "#",
    ];
    let expression = |_| {
        let text: String = (0..random.usize(..6))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect();
        let quote = ["'", "\""][random.usize(..2)];
        let cast = ["", "(int)", "(bool)", "(string)(float)"][random.usize(..4)];
        format!("{cast}{quote}{text}{quote}")
    };
    assert_agrees_with_php(&(0..2000).map(expression).collect::<Vec<_>>());
}

#[test]
fn a_file_may_have_a_mark_crlf_declarations_and_variables() {
    let source = "\u{feff}<?php\r\ndeclare(strict_types=1);\r\nuse PDO as Db;\r\n$up = dirname(__DIR__);\r\n\
        if (getenv('PORT')) { $up = $up . '!'; } else { $up = 0; }\r\n\
        return [Db::ATTR_TIMEOUT => $up . BP] ?>\r\n";
    assert_eq!(
        script(source).into_data().unwrap().text_at("2").unwrap(),
        "/shop/app!/shop"
    );
}

#[test]
fn what_needs_php_is_named_with_its_line() {
    for (source, expected) in [
        (
            "return [\n'a' => secret()];",
            ":2: only PHP can evaluate `secret()`",
        ),
        (
            "return\n\"$host\";",
            ":2: only PHP can read a string with a variable",
        ),
        (
            "return $_SERVER['A'];",
            ":1: only PHP can evaluate `$_SERVER`",
        ),
        ("return getenv('HTTP_HOST');", ":1: `HTTP_HOST` differs"),
        (
            "\nputenv('A=1'); return [];",
            ":2: only PHP can evaluate `putenv`",
        ),
        (
            "if (is_file('a'))\nreturn [1]; return [];",
            ":2: only PHP can evaluate the condition",
        ),
        ("use function A\\getenv; return [];", ":1: `A\\getenv`"),
        (
            "return ['a' => 'x'\n'b'];",
            ":2: a comma or an operator is missing",
        ),
        ("return [\n'a' => 1,", ":2: the file ends too early"),
        ("return []; ]", ":1: `]` is a mistake"),
        ("return\n'a", ":2: this string is never closed"),
        ("return [] ?>\n<p>", ":1: there is text after `?>`"),
        ("", ":1: the file returns nothing"),
    ] {
        let problem = script(format!("<?php {source}")).into_data().unwrap_err();
        assert!(problem.contains(&format!("env.php{expected}")), "{problem}");
    }
}

#[test]
fn calls_are_listed_around_what_cannot_be_read() {
    let script = script(
        "<?php namespace N; use A\\B; function f() { g(); } B::one(BP); if (g()) { C::two(); }",
    );
    let calls: Vec<_> = script
        .calls
        .iter()
        .map(|call| (&*call.name, call.conditional))
        .collect();
    assert_eq!(calls, [("a\\b::one", false), ("n\\c::two", true)]);
    assert!(script.problem().is_some());
}

#[test]
fn no_start_of_a_file_is_taken_for_all_of_it() {
    let source = "<?php\nreturn ['a' => [\"b\" => 1.5, 'c' => <<<X\nd\nX], /* e */ 'f' => null];";
    assert!(script(source).into_data().is_ok());
    for length in 0..source.len() {
        assert!(script(&source[..length]).into_data().is_err(), "{length}");
    }
}

#[test]
fn depth_and_growth_meet_a_limit() {
    let nested = |depth| format!("<?php return {}{};", "[".repeat(depth), "]".repeat(depth));
    assert!(script(nested(256)).into_data().is_ok());
    let many = |piece: &str| format!("<?php $a = 'a'; {}", piece.repeat(20_000));
    for source in [
        nested(100_000),
        many("!"),
        many("if (1) "),
        many("$a = [$a];"),
        many("foreach ([1] as $b) {}"),
        many("$a = $a . $a;"),
    ] {
        let problem = script(source).into_data().unwrap_err();
        assert!(problem.contains("limit"), "{problem}");
    }
    assert_eq!(unserialize("a:1:{i:0;".repeat(100_000).as_bytes()), None);
}

#[test]
fn damaged_serialized_data_is_refused() {
    let whole = br#"a:2:{s:6:"expire";i:17;i:0;a:1:{i:0;d:0.5;}}"#;
    assert_eq!(
        unserialize(whole).unwrap().at("0/0"),
        Some(&Value::Float(0.5))
    );
    for length in 0..whole.len() {
        assert_eq!(unserialize(&whole[..length]), None);
    }
    assert_eq!(unserialize(b"s:99999999999:\"a\";"), None);
    assert_eq!(unserialize(b"O:8:\"stdClass\":0:{}"), None);
}
