//! What is in doubt goes to Magento, and nothing else does.

use super::{CHILD, Themed, assert_has};
use crate::support::php::php_cgi;
use crate::support::process::installed;
use crate::support::programs;
use crate::support::shop::settle;

const LESS: &str = r"Magento\Framework\Css\PreProcessor\Adapter\Less\Processor";
const TRANSLATIONS: &str = r"Magento\Translation\Model\Js\DataProvider";
const MINIFIED: &str = "'system' => ['default' => ['dev' => ['js' => ['minify_files' => 1]]]]";

/// A shop whose PHP is at hand. `magento.php` stands in for Magento.
pub(super) fn with_magento(mode: &str, env: &str) -> Themed {
    let (web, cli) = (php_cgi(), installed("php"));
    let php = format!("'php' => '{web}', 'php_cli' => '{}'", cli.display());
    let shop = Themed::with(mode, &format!("'portico' => [{php}], {env}"));
    shop.put("app/bootstrap.php", include_str!("magento.php"))
        .put("var/asked", "")
        .put("child/web/a.js", "a ( )")
        .put("child/web/a.less", "a { b: c }");
    shop
}

/// Beside Magento's bootstrap, this `static.php` would count as edited.
fn with_static_php(shop: &Themed) -> &Themed {
    shop.delete("app/bootstrap.php")
        .put("pub/static.php", "<?php echo 'PHP';")
}

fn plug_in(shop: &Themed, class: &str, method: &str) {
    let plugin = r"<plugin name='own' type='Acme\One\Plugin'/>";
    let code =
        format!("<?php namespace Acme\\One; class Plugin {{ function after{method}() {{}} }}");
    shop.put("One/Plugin.php", code).put(
        "One/etc/di.xml",
        format!("<config><type name='{class}'>{plugin}</type></config>"),
    );
}

/// The files of the package that Magento made.
fn by_magento(shop: &Themed) -> String {
    let mut files = shop.tree("live/");
    files.retain(|_, text| text == "Magento");
    Vec::from_iter(files.into_keys()).join(" ")
}

/// What Magento was asked since the last call.
fn asked(shop: &Themed) -> String {
    let lines = shop.read("var/asked");
    shop.put("var/asked", "");
    Vec::from_iter(lines.lines()).join(" ")
}

#[test]
fn a_stock_shop_starts_no_php() {
    let shop = with_magento("production", MINIFIED);
    assert!(!shop.deploy("").contains("Magento"));
    assert_eq!(asked(&shop), "");
}

#[test]
fn a_plugin_takes_only_its_kind_of_file_and_only_while_it_is_there() {
    let requirejs = "requirejs-config.js requirejs-min-resolver.js";
    for (class, method, what, files) in [
        (LESS, "processContent", "the stylesheets", "a.css"),
        (
            TRANSLATIONS,
            "getData",
            "js-translation.json",
            "js-translation.json",
        ),
        (
            r"Magento\Framework\RequireJs\Config",
            "getConfig",
            "requirejs-config.js",
            requirejs,
        ),
    ] {
        let shop = with_magento("production", "");
        shop.deploy(CHILD);
        plug_in(&shop, class, method);
        let reason = format!("Magento makes {what}: Acme_One has a plugin on {class}");
        assert_has(&shop.deploy(CHILD), &reason);
        assert_eq!(by_magento(&shop), files);
        shop.delete("One/etc/di.xml").deploy(CHILD);
        assert_eq!(by_magento(&shop), "");
    }
}

#[test]
fn on_demand_a_plugin_takes_only_its_kind_of_file() {
    for (class, method, expected) in [
        (LESS, "processContent", ["PHP", "[]", "a ( )"]),
        (TRANSLATIONS, "getData", ["a{b:c}", "PHP", "a ( )"]),
    ] {
        let shop = with_magento("default", "");
        with_static_php(&shop);
        plug_in(&shop, class, method);
        let files = ["a.css", "js-translation.json", "a.js"];
        assert_eq!(files.map(|file| shop.text(file)), expected);
    }
}

#[test]
fn outside_developer_mode_a_stylesheet_that_we_cannot_compile_goes_to_php() {
    for (mode, status) in [("default", 200), ("developer", 404)] {
        let shop = with_magento(mode, "");
        with_static_php(&shop).put("child/web/a.less", "a { b: @missing }");
        let reply = shop.get("a.css");
        assert_eq!(
            (reply.status, reply.text() == "PHP"),
            (status, status == 200)
        );
    }
}

#[test]
fn a_stylesheet_that_we_cannot_compile_is_made_once_for_all_locales() {
    let shop = with_magento("production", "");
    shop.put("child/web/inline.less", "a { b: @missing }");
    let printed = shop.deploy(&format!("{CHILD} de_DE en_US"));
    assert_has(
        &printed,
        "Magento makes inline.css of frontend/Acme/child: ",
    );
    assert_has(&printed, "@missing");
    assert_eq!(asked(&shop), "start de_DE/inline.css");
    let files = shop.tree("live/");
    let image = shop.path("var/view_preprocessed/pub/static/frontend/Acme/child/en_US/a.png");
    assert_eq!(files["inline.css"], format!("Magento {}", image.display()));
    assert_eq!(files["a.css"], "a{b:c}");
}

#[test]
fn the_stylesheets_of_one_package_are_shared_out_among_processes() {
    let shop = with_magento("production", "");
    plug_in(&shop, LESS, "processContent");
    for number in 1..16 {
        shop.put(&format!("child/web/{number}.less"), "a { b: c }");
    }
    let counts = ["-j 1", "-j 2"].map(|jobs| {
        // The first deploy also asks which kinds of file are compiled.
        settle();
        shop.deploy(&format!("{CHILD} {jobs}"));
        assert_eq!(by_magento(&shop).matches(".css").count(), 16);
        let asked = asked(&shop);
        ["start", ".css"].map(|word| asked.matches(word).count())
    });
    assert_eq!(counts, [[2, 16], [2, 16]]);
}

#[test]
fn a_config_that_depends_on_the_request_leaves_the_deploy_to_magento() {
    let shop = with_magento("production", "'a' => strtolower(PHP_SAPI)");
    assert_has(&shop.deploy(""), "Magento makes the whole deploy");
    assert_eq!(shop.names("live/"), "whole.txt");
}

#[test]
fn an_email_stylesheet_that_magento_makes_names_its_theme() {
    let shop = with_magento("production", "");
    shop.put("child/web/email.less", "a { b: @missing }");
    shop.deploy(CHILD);
    let css = &shop.tree("live/")["email.css"];
    assert_has(css, "{{base_url_path}}frontend/Acme/child/{{locale}}/a.png");
}

#[test]
fn an_unknown_less_php_takes_only_what_is_compiled() {
    let shop = with_magento("production", "");
    shop.put("child/web/plain.css", "a { b: c }").put(
        "vendor/wikimedia/less.php/lib/Less/Version.php",
        "<?php class Less_Version { public const version = '9.0.0'; }",
    );
    assert_has(&shop.deploy(CHILD), "does not match less.php 9.0.0");
    assert_eq!(by_magento(&shop), "a.css");
}

#[test]
fn a_stylesheet_that_magento_cannot_compile_either_stops_the_deploy_only_where_it_stops_magento() {
    let shop = with_magento("production", "");
    shop.put("child/web/hopeless.less", "a { b: c }")
        .deploy(CHILD);
    let before = shop.tree("pub/static");
    shop.put("child/web/hopeless.less", "a { b: @missing }")
        .put("child/web/new.txt", "");
    let message = shop.failed_deploy(CHILD);
    assert_has(&message, "hopeless.less:1:");
    assert_has(&message, "less.php gives up too");
    assert_eq!(shop.tree("pub/static"), before);

    shop.modules(&["Magento_Deploy"]);
    shop.put("app/code/Magento/Deploy/Service/DeployPackage.php", "<?php");
    assert_has(&shop.deploy(CHILD), "Magento goes on without");
    let files = shop.tree("live/");
    assert_eq!(
        (&*files["hopeless.css"], &*files["new.txt"]),
        ("a{b:c}", "")
    );
}

#[test]
fn a_plugin_on_the_minifier_takes_the_minified_scripts_which_are_then_bundled() {
    let shop = with_magento("production", MINIFIED);
    plug_in(
        &shop,
        r"Magento\Framework\Code\Minifier\Adapter\Js\JShrink",
        "minify",
    );
    shop.put("minifies", "").put("child/web/ready.min.js", "b");
    shop.deploy(CHILD);
    assert_eq!(
        by_magento(&shop),
        "a.min.js requirejs-config.min.js requirejs-min-resolver.min.js"
    );
    let bundle = &shop.tree("live/")["js/bundle/bundle0.min.js"];
    assert_has(bundle, r#""a.min.js":"Magento""#);
}

#[test]
fn magento_bundles_the_scripts_as_they_are_going_to_be() {
    let shop = with_magento("production", "");
    shop.put("child/web/b.js", "old").deploy(CHILD);
    plug_in(&shop, r"Magento\Deploy\Service\Bundle", "deploy");
    shop.put("child/web/b.js", "new").deploy(CHILD);
    assert_eq!(shop.names("live/js/bundle"), "all.js");
    assert_eq!(shop.tree("live/js/bundle")["all.js"], "a ( )+new");
}

#[test]
fn a_template_minifier_that_we_do_not_know_makes_the_templates() {
    let shop = with_magento("production", "");
    shop.register("app/code/Own/Framework", "LIBRARY", "magento/framework")
        .file(
            "app/code/Own/Framework/View/Template/Html/Minifier.php",
            "'#a#'",
        );
    assert_has(&shop.deploy(CHILD), "Magento makes the minified templates");
    let made = "var/view_preprocessed/pub/static/app/code/a.phtml";
    assert_eq!((&*shop.read(made), &*by_magento(&shop)), ("Magento", ""));
}

#[test]
fn the_lists_that_plugins_change_are_asked_for_once() {
    let shop = with_magento("production", MINIFIED);
    plug_in(
        &shop,
        r"Magento\Framework\View\Asset\Minification",
        "getExcludes",
    );
    shop.put("child/web/spared.js", "a ( )");
    settle();
    for _ in 0..2 {
        shop.deploy("");
    }
    assert_eq!(asked(&shop), "start");
    let files = shop.tree("live/");
    assert_eq!((&*files["spared.js"], &*by_magento(&shop)), ("a ( )", ""));
    assert_has(&files["requirejs-min-resolver.min.js"], "/spared");
    assert!(files.contains_key("a.min.js"));

    plug_in(&shop, r"Magento\Translation\Model\Js\Config", "getPatterns");
    shop.put("child/web/a.js", "say(yes); $t('no')")
        .put("child/i18n/en_US.csv", "yes,ja\nno,nein")
        .deploy("");
    assert_eq!(shop.tree("live/")["js-translation.json"], r#"{"yes":"ja"}"#);
}

#[test]
fn a_theme_whose_parent_is_missing_is_left_to_magento_alone() {
    let shop = with_magento("production", "");
    shop.theme("frontend/Acme/orphan", Some("Acme/gone"));
    assert_has(
        &shop.deploy("en_US"),
        "Magento makes the theme frontend/Acme/orphan",
    );
    assert_has(
        &asked(&shop),
        "--no-html-minify --area=frontend --theme=Acme/orphan en_US",
    );
    assert_eq!(
        shop.names("pub/static/frontend/Acme/orphan"),
        "en_US/whole.txt"
    );
    assert_eq!(shop.tree("live/")["a.css"], "a{b:c}");
}

#[test]
fn the_compact_strategy_is_magentos_and_leaves_no_map_for_the_next_deploy() {
    let shop = with_magento("production", "");
    shop.deploy("");
    let printed = shop.deploy("-s compact -j 2 --no-css --exclude-area x --content-version 7");
    assert_has(
        &printed,
        "Magento makes the whole deploy: Portico does not have",
    );
    assert_eq!(
        asked(&shop),
        "start --strategy=compact --jobs=2 --max-execution-time=900 --no-css --exclude-area=x \
         --content-version=7"
    );
    assert_eq!(shop.names("live/"), "a.css result_map.json whole.txt");
    let read = |path| shop.read(&format!("pub/static/{path}"));
    let paths = [
        "base/Magento/base/default/shared.txt",
        "frontend/extra.txt",
        "deployed_version.txt",
    ];
    assert_eq!(paths.map(read), ["Magento", "Magento", "7"]);
    shop.deploy("--no-misc");
    assert!(!shop.names("live/").contains("result_map.json"));
}

#[test]
fn magento_deploys_all_where_the_doubt_has_no_narrower_part() {
    let doubts: [fn(&Themed) -> &str; 5] = [
        |shop| {
            plug_in(shop, r"Magento\Deploy\Package\Package", "getFiles");
            ""
        },
        |shop| {
            plug_in(shop, LESS, "processContent");
            shop.put("has-sass", "");
            ""
        },
        |_| "en_IN",
        |shop| {
            shop.put("child/etc/view.xml", "<view");
            ""
        },
        |shop| {
            plug_in(shop, TRANSLATIONS, "getData");
            shop.put("all-or-nothing", "");
            ""
        },
    ];
    for doubt in doubts {
        let shop = with_magento("production", "");
        assert_has(&shop.deploy(doubt(&shop)), "Magento makes the whole deploy");
        assert_eq!(shop.names("live/"), "whole.txt");
    }
}

#[test]
fn a_deploy_that_magento_does_not_finish_changes_nothing() {
    let shop = with_magento("production", "");
    shop.deploy("");
    let before = shop.tree("pub/static");
    let message = shop.put("fails", "").failed_deploy("-s compact");
    assert_has(&message, "Magento gives up half way");
    assert_eq!(shop.tree("pub/static"), before);
}

#[test]
fn without_php_a_deploy_names_the_doubt_and_changes_nothing() {
    let shop = Themed::with("production", "'portico' => ['php_cli' => '/none']");
    plug_in(&shop, TRANSLATIONS, "getData");
    let message = shop.failed_deploy("");
    assert_has(&message, "Acme_One has a plugin on");
    assert_has(&message, "Magento cannot make js-translation.json");
    assert_eq!(shop.names("pub/static"), "");
}

#[test]
fn doctor_names_what_the_deploy_then_leaves_to_magento() {
    let shop = with_magento("production", "");
    plug_in(&shop, TRANSLATIONS, "getData");
    shop.put("child/web/odd.less", "a { b: clamp(1px, 2vw, 3px) }");
    let mut doctor = programs::command("portico");
    let report = doctor.current_dir(shop.root()).arg("doctor").output();
    let report = String::from_utf8(report.unwrap().stdout).unwrap();
    let (report, printed) = (
        Vec::from_iter(report.split_whitespace()).join(" "),
        shop.deploy(""),
    );
    for part in ["js-translation.json", "odd.css of frontend/Acme/child"] {
        assert_has(&report, &format!("Magento makes {part}:"));
        assert_has(&printed, &format!("Magento makes {part}:"));
    }
}
