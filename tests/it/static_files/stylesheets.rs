//! LESS through the fallback, and the URLs of stylesheets.

use std::os::unix::fs::MetadataExt;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::{PACKAGE, Themed, assert_has};
use crate::support::chromium::Chromium;
use crate::support::nginx::Site;
use crate::support::programs::Daemon;
use crate::support::shop::settle;

#[test]
fn each_import_goes_through_the_fallback() {
    let shop = Themed::new("default");
    shop.put(
        "parent/web/css/a.less",
        "@import 'source/_b'; @import 'Acme_One::css/_c.less';",
    )
    .put("parent/web/css/source/_b.less", "@color: blue;")
    .put("child/web/css/source/_b.less", "@color: #010203;")
    .put("One/view/base/web/css/_c.less", "@import '../_d.less';")
    .put("child/Acme_One/web/_d.less", "a { color: @color }");
    assert_eq!(shop.text("css/a.css"), "a{color:#010203}");
    let uncompressed = shop.request("css/a.css").var("MAGE_MODE", "developer");
    assert_eq!(
        uncompressed.cgi("static").text(),
        "a {\n  color: #010203;\n}\n"
    );
}

#[test]
fn a_css_file_anywhere_beats_a_less_file_unless_it_is_blank() {
    let shop = Themed::new("default");
    shop.put("lib/web/a.css", "a { from: css }")
        .put("child/web/a.less", "a { from: less }");
    shop.put("child/web/b.css", " \n")
        .put("lib/web/b.less", "b { from: less }");
    assert_eq!(
        [shop.text("a.css"), shop.text("b.css")],
        ["a { from: css }", "b{from:less}"]
    );
}

#[test]
fn a_magento_import_takes_modules_in_order_and_moves_overridden_ones_last() {
    let shop = Themed::new("default");
    shop.put("parent/web/a.less", "//@magento_import '_m.less';");
    for (folder, name) in [
        ("parent/web", "theme"),
        ("Two/view/frontend/web", "two"),
        ("One/view/base/web", "one"),
        ("Off/view/base/web", "off"),
    ] {
        shop.put(&format!("{folder}/_m.less"), format!("{name}{{a:b}}"));
    }
    assert_eq!(shop.text("a.css"), "theme{a:b}two{a:b}one{a:b}");
    shop.put("parent/Acme_Two/web/_m.less", "over{a:b}")
        .put("child/Acme_Gone/web/_m.less", "gone{a:b}");
    assert_eq!(
        shop.delete("pub/static").text("a.css"),
        "theme{a:b}one{a:b}over{a:b}gone{a:b}"
    );
    shop.env("'static_content_only_enabled_modules' => true");
    assert_eq!(
        shop.delete("pub/static").text("a.css"),
        "theme{a:b}one{a:b}over{a:b}"
    );
}

#[test]
fn a_magento_import_by_reference_adds_mixins_but_no_rules() {
    let shop = Themed::new("default");
    shop.put(
        "parent/web/a.less",
        "//@magento_import (reference) '_m.less';\na { .m }",
    )
    .put("One/view/base/web/_m.less", ".m { b: c }");
    assert_eq!(shop.text("a.css"), "a{b:c}");
}

#[test]
fn module_and_variable_notation_become_urls() {
    let shop = Themed::new("default");
    let less = "a { b: url('Acme_Two::i.png?1'); c: url('{{base_url_path}}/f.css') }";
    shop.put("One/view/base/web/css/a.less", less);
    assert_eq!(
        shop.text("Acme_One/css/a.css"),
        "a{b:url('../../Acme_Two/i.png?1');c:url('{{base_url_path}}frontend/Acme/child/{{locale}}/f.css')}"
    );
}

#[test]
fn an_import_reaches_nothing_outside_the_web_folders() {
    let shop = Themed::new("developer");
    shop.put("child/secret.txt", "secret")
        .put("child/web/secret.php", "secret");
    let absolute = shop.path("app/etc/env.php").display().to_string();
    for path in [
        "../secret.txt",
        "..::secret.txt",
        "Acme_One::../../secret.txt",
        "secret.php",
        &absolute,
    ] {
        shop.put("child/web/a.less", format!("@import (inline) '{path}';"));
        assert_eq!(shop.get("a.css").status, 404, "{path}");
    }
    shop.put("child/web/a.less", "@import (inline) 'a.css';");
    assert_has(
        &shop.get("a.css").text(),
        "imports the stylesheet that is compiled from it",
    );
}

#[test]
fn in_developer_mode_an_edit_an_override_and_a_deletion_show_at_once() {
    let shop = Themed::new("developer");
    shop.put(
        "parent/web/css/a.less",
        "@v: none;\n//@magento_import 'source/_m.less';\na { b: @v }",
    );
    let daemon = Daemon::start("static", &[]);
    let expect = |value| {
        // The second request comes when the result can be kept.
        for _ in 0..2 {
            assert_has(
                &daemon.send(&shop.request("css/a.css")).text(),
                &format!("b: {value};"),
            );
            settle();
        }
    };
    expect("none");
    for (file, value) in [
        ("One/view/base/web/css/source/_m.less", "added"),
        ("One/view/base/web/css/source/_m.less", "other"),
        ("child/Acme_One/web/css/source/_m.less", "theme"),
        ("child/Acme_New/web/css/source/_m.less", "new"),
    ] {
        shop.put(file, format!("@v: {value};"));
        expect(if value == "new" { "theme" } else { value });
    }
    shop.delete("child/Acme_One");
    expect("new");
    shop.put("child/web/css/a.css", "a { b: plain; }");
    expect("plain");
}

#[test]
fn an_unchanged_stylesheet_is_not_compiled_again_even_by_another_process() {
    let shop = Themed::new("developer");
    shop.put("child/web/a.less", "a { b: c }");
    let kept = || {
        settle();
        shop.text("a.css");
        let memos = shop.tree("var/portico").into_keys();
        let name = memos
            .into_iter()
            .find(|name| name.contains("css-"))
            .unwrap();
        shop.path("var/portico")
            .join(name)
            .metadata()
            .unwrap()
            .ino()
    };
    let first = kept();
    assert_eq!(kept(), first);
    shop.put("child/web/a.less", "a { b: d }");
    assert_ne!(kept(), first);
}

#[test]
fn an_error_names_the_authors_file_and_line_and_shows_on_the_page() {
    let shop = Themed::new("developer");
    shop.put("child/web/a.less", "@import '_b';").put("child/web/_c.less", "").put(
        "parent/web/_b.less",
        "/*\n * Gone with the import below.\n */\n\n// And this.\n@import '_c';\na { b: @missing; c: \"</style>\" }",
    );
    let reply = shop.get("a.css");
    assert_eq!(reply.status, 404);
    assert_has(
        &reply.text(),
        "app/design/frontend/Acme/parent/web/_b.less:7:",
    );

    shop.put(
        "pub/static/page.html",
        format!("<link rel=stylesheet href='{PACKAGE}/a.css'><p style='height:9000px'>"),
    );
    let (site, browser) = (
        Site::start(shop.root(), None, &[]),
        Chromium::start(800, 600),
    );
    browser.open(&site.url("/static/page.html"));
    let shown = browser.eval("getComputedStyle(document.documentElement, '::before').content");
    assert_has(shown.as_str().unwrap(), "_b.less:7:");
    assert_has(shown.as_str().unwrap(), "</style>");
    // A reload restores the place to which the page was scrolled. The banner is part of <html>.
    let in_sight = browser.eval("scrollTo(0, 3000), document.elementFromPoint(400, 20).tagName");
    assert_eq!(in_sight, "HTML");
}

#[test]
fn a_module_name_that_climbs_out_of_a_theme_leads_to_the_library_and_nowhere_else() {
    let shop = Themed::new("developer");
    let files = "<?php return ['a' => dirname(__DIR__) . '/acme/base/registration.php'];";
    shop.register("vendor/acme/base", "THEME", "frontend/Acme/base")
        .file("vendor/acme/base/theme.xml", "<theme/>")
        .file("vendor/composer/autoload_files.php", files)
        .theme("frontend/Acme/parent", Some("Acme/base"));
    let import = |path| format!("@import (reference) '../../../{path}'; a {{ .m() }}");
    shop.put("lib/web/css/_lib.less", "@import 'more/_m.less';")
        .put("lib/web/css/more/_m.less", ".m() { from: library }")
        .put("child/web/css/more/_m.less", ".m() { from: theme }")
        .put("other/web/_m.less", ".m() { from: elsewhere }")
        .put(
            "One/view/frontend/web/css/box/a.less",
            import("lib::css/_lib.less"),
        )
        .put(
            "One/view/frontend/web/css/box/b.less",
            import("other::_m.less"),
        );
    assert_has(&shop.text("Acme_One/css/box/a.css"), "from: library");
    assert_eq!(shop.get("Acme_One/css/box/b.css").status, 404);
}

#[test]
fn a_source_map_is_a_setting_for_developer_mode() {
    let shop = Themed::with("developer", "'portico' => ['source_maps' => true]");
    shop.put("child/web/a.less", "a { b: c }");
    let css = shop.text("a.css");
    let encoded = css
        .split_once("base64,")
        .unwrap()
        .1
        .split(' ')
        .next()
        .unwrap();
    let map = String::from_utf8(BASE64_STANDARD.decode(encoded).unwrap()).unwrap();
    assert_has(&map, "child/web/a.less");
    assert_eq!(
        shop.request("a.css")
            .var("MAGE_MODE", "default")
            .cgi("static")
            .text(),
        "a{b:c}"
    );
}

#[test]
fn the_installed_less_php_decides_the_dialect() {
    let shop = Themed::new("developer");
    shop.put("child/web/a.less", "a { b: calc(3px + 1px) }");
    let with = |release| {
        let class = format!("<?php class Less_Version {{ public const version = '{release}'; }}");
        shop.put("vendor/wikimedia/less.php/lib/Less/Version.php", class)
            .get("a.css")
            .text()
    };
    assert_has(&with("3.1.0"), "calc(4px)");
    assert_has(&with("3.2.1"), "calc(4px)");
    assert_has(&with("5.4.0"), "calc(3px + 1px)");
    assert_has(&with("9.0.0"), "does not match less.php 9.0.0");
}

#[test]
fn a_less_file_reads_the_same_whichever_editor_saved_it() {
    let shop = Themed::new("developer");
    let less = "\u{FEFF}// note\r\n//@magento_import '_m.less';\r\na {\r\n  b: 'é';\r\n}\r\n";
    for saved in [
        less.into(),
        less.replace("\r\n", "\r").into(),
        Vec::from_iter(less.encode_utf16().flat_map(u16::to_le_bytes)),
    ] {
        assert_eq!(
            shop.put("child/web/a.less", saved).text("a.css"),
            "a {\n  b: 'é';\n}\n"
        );
    }
}
