//! Asking the shop's PHP, and trusting an extension after a comparison.

use std::fs;

use serde_json::{Value, json};
use walkdir::WalkDir;

use crate::doctor::Diagnosis;
use crate::support::php::{PhpFpm, php_cgi};
use crate::support::shop::{Shop, settle};

const WEB: &str = "app/design/frontend/Acme/plain/web";
const PLUGIN: &str = "app/code/Acme/Look/Plugin.php";

/// Deploys as Magento would, with the plugin's say in the stylesheet unless an old one is in `var/`.
const MAGENTO: &str = r"<?php
    require 'app/code/Acme/Look/Plugin.php';
    $out = $_SERVER['MAGE_DIRS']['static']['path'];
    mkdir(dirname($out));
    exec('cp -r stock ' . escapeshellarg($out));
    $css = $out . '/frontend/Acme/plain/en_US/a.css';
    $old = ($_SERVER['MAGE_DIRS']['var']['path'] ?? 'var') . '/view_preprocessed/a.css';
    $new = (new Plugin())->afterProcess(file_get_contents($css));
    file_put_contents($css, is_file($old) ? file_get_contents($old) : $new);";

fn themed(entries: &str) -> Shop {
    let shop = Shop::new(entries);
    shop.theme("frontend/Acme/plain", None)
        .file(&format!("{WEB}/a.css"), "a { color: red }");
    shop.file("var/.keep", "");
    shop
}

fn with_plugin_on(preprocessor: &str) -> Shop {
    with_plugin(&format!(
        r"Magento\Framework\View\Asset\PreProcessor\{preprocessor}"
    ))
}

/// A shop whose Magento deploys as we do, with a harmless plugin on `class`.
fn with_plugin(class: &str) -> Shop {
    let shop = themed("");
    shop.file(&format!("{WEB}/library.min.js"), "let a")
        .file(&format!("{WEB}/library.js"), "let  a")
        .file(&format!("{WEB}/latin.js"), b"// \xe9");
    let mut deploy = crate::support::programs::command("portico");
    deploy
        .args(["static", "deploy", "-f", "--out", "stock"])
        .current_dir(shop.root());
    assert!(deploy.output().unwrap().status.success());
    let wiring = format!(
        r"<config><type name='{class}'>
        <plugin name='a' type='Acme\Look\Plugin'/></type></config>"
    );
    let plugin = "<?php class Plugin { function afterProcess($css) { return $css; } }";
    shop.modules(&["Acme_Look"])
        .file("app/code/Acme/Look/etc/di.xml", wiring)
        .file(PLUGIN, plugin)
        .file("bin/magento", MAGENTO);
    settle();
    shop
}

fn job<'a>(diagnosis: &'a Diagnosis, name: &str) -> &'a Value {
    let mut jobs = diagnosis.json["jobs"].as_array().unwrap().iter();
    jobs.find(|job| job["job"] == name).unwrap()
}

fn verdicts(shop: &Shop, arguments: &[&str]) -> Vec<String> {
    let diagnosis = Diagnosis::of(shop, &[&["--compare", "--trust"], arguments].concat());
    let verdicts = diagnosis.json["trust"].as_array();
    let verdicts = verdicts
        .unwrap_or_else(|| panic!("{:#}", diagnosis.json))
        .iter();
    let line = |verdict: &Value| format!("{}: {}", verdict["trusted"], verdict["detail"]);
    verdicts.map(line).collect()
}

#[test]
fn a_harmless_plugin_is_trusted_in_any_checkout_until_its_code_changes() {
    let [shop, checkout] = ["ModuleNotation"; 2].map(with_plugin_on);
    let php_parts = |shop: &Shop| {
        let diagnosis = Diagnosis::of(shop, &[]);
        ["static", "deploy"].map(|name| job(&diagnosis, name)["php_parts"].clone())
    };
    assert_eq!(
        php_parts(&shop),
        [json!(["stylesheets"]), json!(["stylesheets"])]
    );
    assert_eq!(
        verdicts(&shop, &[]),
        [r#"true: "1 compared, and none differs""#]
    );
    assert!(!shop.path("pub/static").exists());

    let record = "app/etc/portico-trust.json";
    checkout.file(record, shop.read(record));
    assert_eq!(php_parts(&checkout), [json!([]), json!([])]);

    shop.file(
        PLUGIN,
        shop.read(PLUGIN)
            .replace("return $css", "return $css . ' '"),
    );
    let lapsed = Diagnosis::of(&shop, &[]);
    assert!(
        job(&lapsed, "static")["reasons"][0]
            .as_str()
            .unwrap()
            .contains("has changed since")
    );
    assert_eq!(
        verdicts(&shop, &[]),
        [r#"false: "frontend/Acme/plain/en_US/a.css differs""#]
    );
    assert!(!shop.read(record).contains("Acme_Look"));
}

#[test]
fn an_edited_script_is_trusted_for_files_by_a_sample_and_never_for_pages() {
    let shop = themed("");
    let script = |output: &str| {
        let source = format!(
            "<?php /* Bootstrap */ $file = explode('/', $_GET['resource'], 5)[4];
            $content = $file === 'js-translation.json' ? '[]' : file_get_contents('{}/' . $file); echo {output};",
            shop.path(WEB).display()
        );
        shop.file("pub/static.php", &source)
            .file("pub/index.php", source);
        verdicts(&shop, &["--php", &php_cgi()])
    };
    assert!(
        script("strtoupper($content)")[0]
            .starts_with("false: \"frontend/Acme/plain/en_US/a.css: at byte 0")
    );
    assert_eq!(
        script("$content"),
        [r#"true: "2 compared, and none differs""#]
    );
    assert_eq!(job(&Diagnosis::of(&shop, &[]), "static")["native"], true);
    assert!(
        !shop
            .read("app/etc/portico-trust.json")
            .contains("index.php")
    );
}

#[test]
fn a_plugin_on_the_minifier_earns_no_trust_while_nothing_is_minified() {
    let verdicts = verdicts(&with_plugin_on("Minify"), &[]);
    let is_open = |verdict: &String| verdict.starts_with("false: \"not compared");
    assert!(
        verdicts.len() == 2 && verdicts.iter().all(is_open),
        "{verdicts:?}"
    );
}

#[test]
fn what_an_earlier_deploy_left_in_var_does_not_hide_a_plugins_effect() {
    let shop = with_plugin_on("ModuleNotation");
    shop.file("var/view_preprocessed/a.css", "a { color: red }")
        .file(
            PLUGIN,
            shop.read(PLUGIN).replace("return $css", "return ''"),
        );
    assert_eq!(
        verdicts(&shop, &[]),
        [r#"false: "frontend/Acme/plain/en_US/a.css differs""#]
    );
}

#[test]
fn bundles_may_differ_only_in_a_script_with_a_minified_twin_or_in_another_encoding() {
    let shop = with_plugin(r"Magento\Deploy\Service\Bundle");
    let verdict = |members: Value| {
        let bundle = format!("require.config({{\"config\": {{\n \"jsbuild\":{members}\n}}}});");
        shop.file(
            "stock/frontend/Acme/plain/en_US/js/bundle/bundle9.js",
            bundle,
        );
        verdicts(&shop, &[]).concat()
    };
    let harmless = verdict(json!({"library.js": "let  a", "latin.js": "// ?"}));
    assert!(harmless.starts_with("true"), "{harmless}");
    assert_eq!(
        verdict(json!({"library.min.js": "let b"})),
        r#"false: "the bundles differ in frontend/Acme/plain/en_US/library.min.js""#
    );
}

#[test]
fn an_unknown_less_php_shows_for_requests_as_for_the_deploy() {
    let shop = themed("");
    shop.file(&format!("{WEB}/b.less"), "a { b: c }").file(
        "vendor/wikimedia/less.php/lib/Less/Version.php",
        "<?php class Less_Version { public const version = '9.0.0'; }",
    );
    let diagnosis = Diagnosis::of(&shop, &[]);
    for job in ["static", "deploy"].map(|name| job(&diagnosis, name)) {
        let names_it = job["reasons"].to_string().contains("less.php 9.0.0");
        assert!(names_it && job["partly_native"] == true, "{job}");
    }
}

#[test]
fn a_damaged_record_is_named() {
    let shop = themed("");
    shop.file("app/etc/portico-trust.json", "<<<<<<< HEAD");
    let problems = Diagnosis::of(&shop, &[]).json["problems"].to_string();
    assert!(problems.contains("portico-trust.json"), "{problems}");
}

#[test]
fn a_computed_env_php_is_read_by_either_kind_of_php_and_its_secret_is_never_stored() {
    let fpm = PhpFpm::start();
    for (backend, program) in [(&*fpm.address(), "/none"), ("", "php")] {
        let shop = themed(
            "'crypt' => ['key' => strrev('TERCES')], 'x-frame-options' => strtoupper('deny')",
        );
        let visit = shop.visit("/static/frontend/Acme/plain/en_US/a.css");
        let mut command = visit.cgi_command("static");
        let output = command
            .env("PORTICO_PHP", backend)
            .env("PORTICO_PHP_CLI", program)
            .output()
            .unwrap();
        let answer = String::from_utf8(output.stdout).unwrap();
        assert!(answer.ends_with("a { color: red }"), "{answer}");
        for entry in WalkDir::new(shop.path("var")) {
            let path = entry.unwrap().into_path();
            let content =
                String::from_utf8_lossy(&fs::read(&path).unwrap_or_default()).into_owned();
            assert!(
                !content.contains("SECRET") && !path.ends_with("driver.php"),
                "{path:?}"
            );
        }
    }
}
