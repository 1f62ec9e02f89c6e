use std::fs;
use std::os::unix::fs::MetadataExt;
use std::time::Duration;

use serde_json::{Value, json};

use super::{Boot, Snippet};
use crate::ErrorKind;
use crate::shop::fixture::Fixture;
use crate::shop::{Dir, Shop};

/// As much of Magento as the driver uses.
const BOOTSTRAP: &str = r"<?php namespace Magento\Framework\App;
    define('BP', dirname(__DIR__));
    class Bootstrap {
        public $area;
        static function create() { return new self(); }
        function getObjectManager() { return $this; }
        function get() { return $this; }
        function setAreaCode() {}
        function load($area) { return $area; }
        function configure($area) { $this->area = $area; }
    }";

/// Counts its runs in `var/runs`, and answers with what `app/list.txt` says.
const LIST: Snippet = snippet(
    "<?php return function ($objects, $input) {
        file_put_contents(BP . '/var/runs', '.', FILE_APPEND);
        return [$objects->area, $input['a'], file_get_contents(BP . '/app/list.txt')];
    };",
);

const fn snippet(code: &'static str) -> Snippet {
    let boot = Boot::Area("frontend");
    Snippet {
        name: "a test",
        code,
        boot,
    }
}

fn shop_with(settings: &str) -> Fixture {
    let fixture = Fixture::new(&format!("'portico' => [{settings}]"));
    fixture
        .file("app/bootstrap.php", BOOTSTRAP)
        .file("app/list.txt", "one");
    fixture.file("var/runs", "").settle();
    fixture
}

fn list(shop: &Shop) -> crate::Result<String> {
    Ok(shop
        .ask_php::<Vec<String>>(&LIST, &json!({"a": "in"}))?
        .join(" "))
}

fn runs(fixture: &Fixture) -> usize {
    fs::read(fixture.root().join("var/runs")).unwrap().len()
}

#[test]
fn a_crowd_asks_once_and_again_when_a_file_that_php_read_changes() {
    let fixture = shop_with("");
    let shop = fixture.shop();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(list(&shop).unwrap(), "frontend in one"));
        }
    });
    assert_eq!(runs(&fixture), 1);
    fixture.file("app/list.txt", "two").settle();
    assert_eq!(list(&shop).unwrap(), "frontend in two");
    assert_eq!(runs(&fixture), 2);
}

#[test]
fn what_an_extension_prints_is_no_part_of_the_answer() {
    let noisy = snippet(
        "<?php return function ($objects, $input) {
            echo str_repeat('{noise}', 50000);
            register_shutdown_function(function () { echo 'more'; });
            return [strlen($input[0]), $_ENV['A'], $_SERVER['MAGE_DIRS']['static']['path']];
        };",
    );
    let fixture = shop_with("");
    let php = fixture.shop().php().unwrap();
    let php = php.env("A", "b").moving(Dir::Static, "/out".as_ref());
    let answer: Value = php.run(&noisy, &["x".repeat(300_000)]).unwrap();
    assert_eq!(answer, json!([300_000, "b", "/out"]));
}

#[test]
fn a_failure_names_its_cause_and_leaves_nothing_behind() {
    let fixture = shop_with("");
    let php = fixture.shop().php().unwrap();
    let failure =
        |php: &super::Php, code| php.run::<u8>(&snippet(code), &[0]).unwrap_err().to_string();
    for (code, cause) in [
        (
            "<?php return function () { throw new Exception('no luck'); };",
            "no luck in ",
        ),
        ("<?php return function () { exit; };", "without a word"),
        (
            "<?php return function () { return 'text'; };",
            "not what was asked for",
        ),
    ] {
        assert!(failure(&php, code).contains(cause), "{cause}");
    }
    let hasty = php.time_limit(Duration::from_millis(100));
    assert!(failure(&hasty, "<?php sleep(600);").contains("limit of 0.1 s"));
    assert_eq!(fs::read_dir(fixture.root().join("var")).unwrap().count(), 1);
}

#[test]
fn a_php_that_is_named_and_missing_leaves_us_unsure() {
    let error = list(&shop_with("'php_cli' => '/no/php'").shop()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsure);
    assert!(error.to_string().contains("`php_cli` names /no/php"));
}

#[test]
fn magentos_command_gets_its_arguments_and_runs_as_the_owner_of_var() {
    let fixture = shop_with("");
    fixture.file(
        "bin/magento",
        "<?php echo $argv[2], $_SERVER['MAGE_DIRS']['static']['path'], ' ', trim(`id -u`); exit((int) $argv[1]);",
    );
    let var = fixture.root().join("var");
    // Only root can give it away, and then PHP must not run as root.
    std::os::unix::fs::chown(&var, Some(65534), Some(65534)).ok();
    fs::set_permissions(
        fixture.root(),
        std::os::unix::fs::PermissionsExt::from_mode(0o755),
    )
    .unwrap();
    let php = fixture
        .shop()
        .php()
        .unwrap()
        .moving(Dir::Static, "/out".as_ref());
    let printed = format!("$a b/out {}", fs::metadata(var).unwrap().uid());
    assert_eq!(php.magento(&["0", "$a b"]).unwrap(), printed);
    let error = php.magento(&["3", "$a b"]).unwrap_err();
    assert_eq!(
        error.to_string(),
        format!("bin/magento 3 failed: {printed}")
    );
}

#[test]
fn a_failure_quotes_phps_message_without_the_trace() {
    let trace = "#12 /shop/vendor/a.php(1): connect()\n".repeat(500);
    let output = format!("Redis is down\nStack trace:\n{trace}");
    assert_eq!(super::end_of(output.as_bytes()), "Redis is down");
}

#[test]
fn a_scratch_folder_is_removed_once_its_run_must_be_over() {
    let fixture = shop_with("");
    let php = fixture.shop().php().unwrap();
    let [killed, running] = [(); 2].map(|()| php.scratch_folder().unwrap());
    fs::File::open(&killed)
        .unwrap()
        .set_modified(std::time::UNIX_EPOCH)
        .unwrap();
    php.scratch_folder().unwrap();
    assert!(!killed.path().exists() && running.path().exists());
}
