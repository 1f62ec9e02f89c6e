//! `portico doctor`, and its comparison of static files. Images and pages are compared beside the
//! other tests of `media` and of the page cache.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, chown};

use serde_json::{Value, json};

use crate::support::php::{PhpFpm, php_cgi};
use crate::support::programs::command;
use crate::support::shop::Shop;

/// What `doctor --json` said.
pub struct Diagnosis {
    pub json: Value,
    pub succeeded: bool,
}

impl Diagnosis {
    pub fn of(shop: &Shop, arguments: &[&str]) -> Self {
        let output = doctor(shop).arg("--json").args(arguments).output().unwrap();
        let json = serde_json::from_slice(&output.stdout);
        Self {
            json: json.unwrap_or_else(|_| panic!("{output:?}")),
            succeeded: output.status.success(),
        }
    }

    pub fn jobs_of_php(&self) -> Vec<&str> {
        let jobs = self.list("jobs").filter(|job| job["native"] == false);
        jobs.map(|job| job["job"].as_str().unwrap()).collect()
    }

    /// Each compared thing of one kind, as `name: outcome`.
    pub fn outcomes(&self, kind: &str) -> Vec<String> {
        let trials = self
            .list("comparison")
            .filter(|trial| trial["kind"] == kind);
        let line = |trial: &Value| format!("{}: {}", trial["name"], trial["outcome"]);
        trials.map(|trial| line(trial).replace('"', "")).collect()
    }

    #[track_caller]
    pub fn assert_broken(&self, cause: &str) {
        let names_it = |problem: &Value| {
            let has_fix = problem["fix"].as_str().is_some_and(|fix| !fix.is_empty());
            let what = problem["what"].as_str().unwrap();
            problem["severity"] == "broken" && what.contains(cause) && has_fix
        };
        assert!(
            !self.succeeded && self.list("problems").any(names_it),
            "{cause}: {:#}",
            self.json
        );
    }

    fn list(&self, key: &str) -> impl Iterator<Item = &Value> {
        self.json[key].as_array().into_iter().flatten()
    }
}

fn doctor(shop: &Shop) -> std::process::Command {
    let mut command = command("portico");
    command.args(["doctor", "--root"]).arg(shop.root());
    command
}

fn printed(shop: &Shop) -> String {
    let output = doctor(shop).output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
fn a_sound_shop_is_described_and_passes() {
    let shop = Shop::new(&format!("'portico' => ['php' => '{}']", php_cgi()));
    let installed = json!({"packages": [
        {"name": "mage-os/product-community-edition", "version": "2.1.0"},
    ]});
    shop.file("vendor/composer/installed.json", installed.to_string())
        .theme("frontend/Acme/base", None)
        .theme("frontend/Acme/child", Some("Acme/base"));
    let diagnosis = Diagnosis::of(&shop, &[]);
    assert!(diagnosis.succeeded);
    assert_eq!(diagnosis.json["problems"], json!([]));
    assert_eq!(diagnosis.json["shop"]["release"], "Mage-OS 2.1.0");
    assert_eq!(diagnosis.jobs_of_php(), ["page_cache"]);
    let text = printed(&shop);
    for expected in [
        "frontend/Acme/child < Acme/base",
        "full_page is disabled",
        "No problems",
    ] {
        assert!(text.contains(expected), "{text}");
    }
}

#[test]
fn each_fault_is_named_with_its_fix_and_fails_the_command() {
    for (entries, cause) in [
        ("'a' => unknown()", "env.php:2"),
        ("'install' => []", "not installed"),
        ("'MAGE_MODE' => 'live'", "unknown MAGE_MODE"),
        (
            "'portico' => ['php' => 'unix:' . __DIR__ . '/gone.sock']",
            "cannot reach PHP",
        ),
        ("'portico' => ['php_timeout' => 'soon']", "`php_timeout`"),
        ("'portico' => ['php_jobs' => ['pictures']]", "\"pictures\""),
        (
            "'db' => ['connection' => ['default' => ['host' => __DIR__ . '/gone.sock']]]",
            "database",
        ),
    ] {
        Diagnosis::of(&Shop::new(entries), &[]).assert_broken(cause);
    }
    Diagnosis::of(&Shop::new(""), &["--compare"]).assert_broken("no PHP to compare with");
}

#[test]
fn a_mistyped_setting_is_a_warning() {
    let shop = Shop::new("'portico' => ['pagecache' => false]");
    assert!(Diagnosis::of(&shop, &[]).succeeded);
    assert!(printed(&shop).contains("there is no setting `pagecache`"));
}

#[test]
fn folders_are_judged_for_the_shops_owner_even_by_root() {
    let shop = Shop::new("");
    shop.file("var/.keep", "").file("pub/media/.keep", "");
    if nix::unistd::geteuid().is_root() {
        chown(shop.path("var"), Some(65534), Some(65534)).unwrap();
    }
    fs::set_permissions(shop.path("pub/media"), Permissions::from_mode(0o555)).unwrap();
    let diagnosis = Diagnosis::of(&shop, &[]);
    fs::set_permissions(shop.path("pub/media"), Permissions::from_mode(0o755)).unwrap();
    diagnosis.assert_broken("pub/media is not writable");
    let folders = diagnosis.json["shop"]["folders"].as_str().unwrap();
    assert!(folders.starts_with("var: writable"), "{folders}");
}

#[test]
fn no_secret_is_printed_even_about_what_is_broken() {
    let shop = Shop::new(
        r"'crypt' => ['key' => 'SECRET-key'],
        'backend' => ['frontName' => 'SECRET-admin'],
        'cache_types' => ['full_page' => 1],
        'db' => ['connection' => ['default' =>
            ['host' => __DIR__ . '/gone.sock', 'username' => 'u', 'password' => 'SECRET-db']]],
        'cache' => ['frontend' => ['default' => ['backend' => 'Cm_Cache_Backend_Redis',
            'backend_options' => ['server' => __DIR__ . '/gone.sock', 'password' => 'SECRET-redis']]]],
        'portico' => ['token' => 'SECRET-setting'],",
    );
    shop.file(
        "pub/index.php",
        "<?php if ($_GET['SECRET-word']) Bootstrap::create();",
    );
    let text = printed(&shop) + &Diagnosis::of(&shop, &[]).json.to_string();
    assert!(
        text.contains("does not answer") && text.contains("pub/index.php is edited"),
        "{text}"
    );
    assert!(!text.contains("SECRET"), "{text}");
}

/// Sends a theme's file as Magento would, and publishes it where it is told to.
const STATIC_PHP: &str = r"<?php
    $file = explode('/', $_GET['resource'], 5)[4];
    $source = __DIR__ . '/../app/design/frontend/Acme/plain/web/' . $file;
    $content = $file === 'js-translation.json' ? '[]' : file_get_contents($source);
    $folder = $_SERVER['MAGE_DIRS']['static']['path'] ?? __DIR__ . '/static';
    @mkdir($folder);
    file_put_contents($folder . '/' . basename($file), $content);
    echo $content;";

#[test]
fn the_comparison_is_clean_until_a_difference_is_planted_and_leaves_nothing_behind() {
    let fpm = PhpFpm::start();
    let shop = Shop::new("'MAGE_MODE' => 'production'");
    shop.theme("frontend/Acme/plain", None)
        .file(
            "app/design/frontend/Acme/plain/web/a.css",
            "a { color: red }",
        )
        .file("app/design/frontend/Acme/plain/web/b.js", "let b;")
        .file("pub/static.php", STATIC_PHP);
    let package = "frontend/Acme/plain/en_US";
    for php in [fpm.address(), php_cgi()] {
        let clean = Diagnosis::of(&shop, &["--compare", "--php", &php]);
        assert!(clean.succeeded, "{:#}", clean.json);
        assert_eq!(
            clean.outcomes("stylesheet"),
            [format!("{package}/a.css: same")]
        );
        assert_eq!(clean.outcomes("script")[1], format!("{package}/b.js: same"));
        assert!(
            clean
                .list("comparison")
                .any(|trial| trial["speed_up"].is_number())
        );
    }
    assert!(!shop.path("pub/static").exists());
    let in_var = fs::read_dir(shop.path("var")).unwrap();
    assert_eq!(
        Vec::from_iter(in_var.map(|entry| entry.unwrap().file_name())),
        ["portico"]
    );

    let planted = STATIC_PHP.replace("echo $content", "echo str_replace('red', 'tan', $content)");
    shop.file("pub/static.php", planted);
    Diagnosis::of(&shop, &["--compare", "--php", &fpm.address()])
        .assert_broken("a.css differs from PHP's: at byte 11");
}

#[test]
fn completions_know_the_subcommands() {
    let output = command("portico")
        .args(["completions", "bash"])
        .output()
        .unwrap();
    assert!(
        String::from_utf8(output.stdout)
            .unwrap()
            .contains("--compare")
    );
}
