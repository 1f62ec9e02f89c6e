//! The fallback, the three modes, and what a request must never reach.

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Stdio;
use std::time::Instant;

use super::{PACKAGE, Themed, assert_has, on_a_full_disk, place};
use crate::support::http::Reply;
use crate::support::nginx::Site;
use crate::support::php::PhpFpm;
use crate::support::programs::Daemon;

/// Puts a file in every place, and takes the winner away until none is left.
fn assert_fallback(file: &str, places: &[&str]) {
    let shop = Themed::new("developer");
    let daemon = Daemon::start("static", &[]);
    for place in places {
        shop.put(&format!("{place}/a.txt"), place);
    }
    for place in places {
        assert_eq!(daemon.send(&shop.request(file)).text(), *place);
        shop.delete(&format!("{place}/a.txt"));
    }
    assert_eq!(daemon.send(&shop.request(file)).status, 404);
}

#[test]
fn a_file_without_a_module_falls_back_through_the_themes_to_the_library() {
    let places = [
        "child/web/i18n/en_US",
        "child/web",
        "parent/web/i18n/en_US",
        "parent/web",
        "lib/web",
    ];
    assert_fallback("a.txt", &places);
}

#[test]
fn a_modules_file_falls_back_through_the_themes_to_the_module() {
    assert_fallback(
        "Acme_One/a.txt",
        &[
            "child/Acme_One/web/i18n/en_US",
            "child/Acme_One/web",
            "parent/Acme_One/web/i18n/en_US",
            "parent/Acme_One/web",
            "One/view/frontend/web/i18n/en_US",
            "One/view/base/web/i18n/en_US",
            "One/view/frontend/web",
            "One/view/base/web",
        ],
    );
}

#[test]
fn developer_mode_publishes_nothing_and_ignores_what_was_published() {
    let shop = Themed::new("developer");
    shop.put("child/web/a.js", "new")
        .put("child/web/b.js", "b")
        .put("live/a.js", "stale");
    assert_eq!([shop.text("a.js"), shop.text("b.js")], ["new", "b"]);
    assert_eq!(shop.get("a.js").header("Cache-Control"), Some("no-cache"));
    assert_eq!(shop.names("live/"), "a.js");
}

#[test]
fn default_mode_publishes_so_that_nginx_serves_the_file_from_then_on() {
    let shop = Themed::new("default");
    shop.put("child/web/a b+c%.txt", "plain")
        .put("child/web/a.css", "a{b:url(Acme_One::c)}");
    let mut site = Site::start(shop.root(), None, &[]);
    let files = [
        ("a%20b+c%25.txt", "plain"),
        ("a.css", "a{b:url(Acme_One/c)}"),
    ];
    let check = |site: &Site| {
        for (file, text) in files {
            assert_eq!(
                site.get(&format!("/static/version7/{PACKAGE}/{file}"))
                    .text(),
                text
            );
        }
    };
    check(&site);
    shop.delete("pub/static");
    check(&site);
    assert!(shop.path(&place("live/a b+c%.txt")).is_symlink());
    assert!(!shop.path(&place("live/a.css")).is_symlink());
    site.static_files.stop();
    check(&site);
}

#[test]
fn production_mode_serves_only_when_asked_to_make_files_on_demand() {
    let shop = Themed::new("production");
    shop.put("child/web/a.js", "a");
    assert_eq!(
        (shop.get("a.js").status, shop.names("live/")),
        (404, String::new())
    );
    shop.env("'MAGE_MODE' => 'production', 'static_content_on_demand_in_production' => 1");
    assert_eq!([shop.text("a.js"), shop.names("live/")], ["a", "a.js"]);
}

#[test]
fn only_developer_mode_says_why_a_file_is_not_found() {
    let shop = Themed::new("developer");
    shop.put("Off/view/base/web/a.js", "a")
        .put("lib/web/folder/a.js", "a");
    for (path, reason) in [
        ("frontend/Acme/child", "area/Vendor/theme/locale/file"),
        (
            "frontend/Acme/other/en_US/folder/a.js",
            "no theme frontend/Acme/other",
        ),
        ("frontend/Acme/child/xx/folder/a.js", "locales"),
        (
            "frontend/Acme/child/en_US/Acme_Off/a.js",
            "no theme, module or library has",
        ),
        (
            "frontend/Acme/child/en_US/folder",
            "no theme, module or library has",
        ),
    ] {
        let visit = shop.visit(&format!("/static/{path}"));
        let (shown, hidden) = (
            visit.cgi("static"),
            visit.var("MAGE_MODE", "default").cgi("static"),
        );
        assert_eq!((shown.status, hidden.status), (404, 404));
        assert_has(shown.header("Content-Type").unwrap(), "text/plain");
        assert_has(&shown.text(), reason);
        assert!(!hidden.text().contains(reason));
    }
}

#[test]
fn maintenance_mode_answers_with_the_404_page() {
    let shop = Themed::new("default");
    shop.put("child/web/a.js", "a")
        .put("var/.maintenance.flag", "");
    let reply = shop.get("a.js");
    assert_eq!(reply.status, 404);
    assert_has(&reply.text(), "Page Not Found");
}

#[test]
fn a_file_has_its_type_a_tag_and_ranges_even_when_it_is_empty() {
    let shop = Themed::new("developer");
    shop.put("child/web/empty.css", "")
        .put("child/web/a.woff2", "0123456789");
    let empty = shop.get("empty.css");
    assert_eq!(
        (empty.status, empty.header("Content-Type")),
        (200, Some("text/css"))
    );
    let part = shop
        .request("a.woff2")
        .header("Range", "bytes=2-4")
        .cgi("static");
    assert_eq!((part.status, &*part.text()), (206, "234"));
    let again = shop
        .request("a.woff2")
        .header("If-None-Match", part.header("ETag").unwrap());
    assert_eq!(again.cgi("static").status, 304);
    shop.put("child/web/a.woff2", "9876543210!");
    assert_eq!(again.cgi("static").status, 200);
}

#[test]
fn no_spelling_of_a_path_reaches_php_hidden_files_or_other_folders() {
    let shop = Themed::new("default");
    for file in [
        "child/web/a.php",
        "child/web/a.PHTML",
        "child/web/.env",
        "child/secret.txt",
    ] {
        shop.put(file, "secret");
    }
    symlink(
        shop.path("app/etc/env.php"),
        shop.path(&place("child/web/linked.txt")),
    )
    .unwrap();
    let daemon = Daemon::start("static", &[]);
    let paths = "a.php a.php/ a.php/. a.ph%70 a.php%00.js a.PHTML .env %2eenv linked.txt ../secret.txt \
        %2e%2e/secret.txt ..%2fsecret.txt ..%5csecret.txt %252e%252e/secret.txt Acme_One/../../secret.txt \
        Acme_One::../secret.txt /etc/passwd %ff";
    for path in paths.split(' ') {
        assert_eq!(daemon.send(&shop.request(path)).status, 404, "{path}");
    }
    assert!(!shop.path("pub/static").exists());
}

#[test]
fn the_operators_symlinks_work_but_a_published_one_is_never_written_through() {
    let shop = Themed::new("default");
    shop.put("shared/css/a.css", "a{b:url(Acme_One::c)}")
        .put("parent/web/css/b.css", "b{}");
    shop.put("live/other", "");
    symlink(shop.path("shared"), shop.path(&place("child/web"))).unwrap();
    assert_eq!(shop.text("css/a.css"), "a{b:url(../Acme_One/c)}");
    shop.delete("live/css");
    symlink(shop.path("shared/css"), shop.path(&place("live/css"))).unwrap();
    assert_eq!(shop.text("css/b.css"), "b{}");
    assert_eq!(shop.names("shared"), "css/a.css");
}

#[test]
fn a_file_that_cannot_be_stored_is_still_served_and_the_log_says_why() {
    let shop = Themed::new("default");
    let config = "// a long line\n".repeat(2000);
    shop.put("child/requirejs-config.js", &config);
    let command = shop.request("requirejs-config.js").cgi_command("static");
    let output = on_a_full_disk(&command).output().unwrap();
    assert_has(&Reply::from_cgi(&output.stdout, 0).text(), &config);
    assert_has(
        &String::from_utf8_lossy(&output.stderr),
        "without publishing it: cannot write",
    );
    assert_eq!(shop.names("pub/static"), "");

    // Not even root can write below a plain file.
    shop.delete("pub/static")
        .put("pub/static", "")
        .delete("var")
        .put("var", "");
    let reply = shop.get("requirejs-config.js");
    assert_has(&reply.text(), &config);
    assert_has(&reply.stderr, "without publishing it: cannot write");
}

#[test]
fn a_process_killed_while_publishing_leaves_a_whole_file_or_none() {
    let shop = Themed::new("default");
    shop.put(
        "child/requirejs-config.js",
        "// a long line\n".repeat(20_000),
    );
    let started = Instant::now();
    let whole = shop.text("requirejs-config.js");
    let (time, mut random) = (started.elapsed(), fastrand::Rng::with_seed(7));
    let published = shop.path(&place("live/requirejs-config.js"));
    for _ in 0..200 {
        _ = fs::remove_file(&published);
        let mut command = shop.request("requirejs-config.js").cgi_command("static");
        let mut process = command.stdout(Stdio::null()).spawn().unwrap();
        std::thread::sleep(time.mul_f64(random.f64()));
        process.kill().unwrap();
        process.wait().unwrap();
        assert!(
            fs::read_to_string(&published)
                .ok()
                .is_none_or(|text| text == whole)
        );
    }
    assert_eq!(shop.text("requirejs-config.js"), whole);
}

#[test]
fn requirejs_configs_are_joined_from_the_library_to_the_theme() {
    let shop = Themed::new("developer");
    let folders = [
        "lib/web",
        "Two/view/frontend",
        "One/view/base",
        "One/view/frontend",
        "parent/Acme_One",
        "parent/",
        "child/Acme_Two",
        "child/Acme_One",
        "child/",
    ];
    for folder in folders
        .iter()
        .chain(&["Off/view/base", "child/Acme_Off", "One/view/adminhtml"])
    {
        shop.put(&format!("{folder}/requirejs-config.js"), folder);
    }
    let parts =
        folders.map(|text| format!("(function() {{\n{text}\nrequire.config(config);\n}})();\n"));
    assert_eq!(
        shop.text("requirejs-config.js"),
        format!(
            "(function(require){{\n{}\n\n\n}})(require);",
            parts.concat()
        )
    );
}

#[test]
fn what_only_php_can_decide_is_left_to_it() {
    let php = PhpFpm::start();
    let settings = "['js' => ['translate_strategy' => 'embedded'], \
        'front_end_development_workflow' => ['type' => 'client_side_compilation']]";
    let env = format!(
        "'portico' => ['php' => '{}'], 'system' => ['default' => ['dev' => {settings}]]",
        php.address()
    );
    let shop = Themed::with("default", &env);
    shop.put("pub/static.php", "<?php echo 'PHP';");
    for file in ["a.js", "a.less", "a.txt"] {
        shop.put(&format!("child/web/{file}"), "ours");
    }
    assert_eq!(
        ["a.js", "a.css", "a.txt"].map(|file| shop.text(file)),
        ["PHP", "PHP", "ours"]
    );
    let added_locale = shop.visit("/static/frontend/Acme/child/en_IN/a.txt");
    assert_eq!(added_locale.cgi("static").text(), "PHP");
}
