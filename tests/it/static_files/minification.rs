//! Minified files and bundles.

use super::{PACKAGE, Themed, assert_has};
use crate::support::chromium::Chromium;
use crate::support::nginx::Site;

const SCRIPT: &str = "var  a = 1 ; // note";

fn minifying(mode: &str) -> Themed {
    let on = "['minify_files' => '1', 'minify_exclude' => ['raw' => '/raw/', 'dot' => 'x[.]y']]";
    let shop = Themed::with(
        mode,
        &format!("'system' => ['default' => ['dev' => ['js' => {on}, 'css' => {on}]]]"),
    );
    shop.put("child/web/a.js", SCRIPT)
        .put("child/web/js/raw/b.js", SCRIPT)
        .put("child/web/c.js", SCRIPT)
        .put("lib/web/c.min.js", "ready  made")
        .put("child/web/d.css", "d { e: url(Acme_One::f.css) }");
    shop
}

#[test]
fn a_min_file_is_made_unless_it_is_excluded_or_ready_made() {
    let shop = minifying("default");
    assert_eq!(shop.text("a.min.js"), "var a=1;");
    assert_eq!(shop.text("js/raw/b.js"), SCRIPT);
    assert_eq!(shop.get("js/raw/b.min.js").status, 404);
    assert_eq!(shop.text("c.min.js"), "ready  made");
    assert_eq!(shop.text("d.min.css"), "d{e:url(Acme_One/f.min.css)}");
}

#[test]
fn a_minified_stylesheet_keeps_every_value_and_licence() {
    let shop = minifying("default");
    for (name, source, minified) in [
        (
            "e",
            "a { b: -webkit-linear-gradient(top, #fff, #000) }",
            "a{b:-webkit-linear-gradient(top,#fff,#000)}",
        ),
        (
            "f",
            "@media (max-width: 767) { a { width: 100 } }",
            "@media (max-width: 767){a{width:100}}",
        ),
        ("g", "a { top: 0 } /*! MIT */", "a{top:0}/*! MIT */"),
        (
            "h",
            r#"a { content: "\f101"; *zoom: 1 }"#,
            r#"a{content:"\f101";*zoom:1}"#,
        ),
    ] {
        shop.put(&format!("child/web/{name}.css"), source);
        assert_eq!(shop.text(&format!("{name}.min.css")), minified);
    }
}

#[test]
fn with_minification_off_only_a_real_min_file_exists() {
    let off = minifying("default");
    off.env("");
    for shop in [off, minifying("developer")] {
        assert_eq!(
            [shop.get("a.min.js").status, shop.get("c.min.js").status],
            [404, 200]
        );
        assert_eq!(shop.text("c.js"), SCRIPT);
    }
}

#[test]
fn a_deploy_holds_only_the_names_that_pages_use() {
    let shop = minifying("production");
    shop.deploy("");
    assert_eq!(
        shop.names("live/"),
        "a.min.js c.min.js d.min.css js-translation.json js/bundle/bundle0.min.js js/raw/b.js \
         requirejs-config.min.js requirejs-min-resolver.min.js"
    );
    shop.env("'MAGE_MODE' => 'production'");
    shop.deploy("--no-js-bundle");
    assert_eq!(
        shop.names("live/"),
        "a.js c.js c.min.js d.css js-translation.json js/raw/b.js requirejs-config.js \
         requirejs-min-resolver.js"
    );
}

#[test]
fn bundles_keep_to_the_size_and_the_excludes_of_the_theme() {
    let shop = Themed::new("production");
    let view = "<view><vars module='Js_Bundle'><var name='bundle_size'>1KB</var></vars><exclude>
        <item type='file'>Lib::no.js</item><item type='directory'>Acme_One::no</item>
        <item type='directory'>Lib::requirejs</item></exclude></view>";
    shop.put("parent/etc/view.xml", view)
        .put("lib/web/latin.js", b"\xE9")
        .put("lib/web/t.html", "<é>");
    for file in [
        "lib/web/a.js",
        "lib/web/b.js",
        "lib/web/c.js",
        "lib/web/no.js",
        "One/view/base/web/no/d.js",
    ] {
        shop.put(file, "x".repeat(400));
    }
    shop.deploy("");
    let bundles = Vec::from_iter(shop.tree("live/js/bundle").into_values());
    let pools = bundles.iter().map(|bundle| {
        let json = bundle
            .lines()
            .next()
            .unwrap()
            .trim_start_matches("require.config(");
        let config: serde_json::Value = serde_json::from_str(json.trim_end_matches(");")).unwrap();
        config["config"].to_string().replace(&"x".repeat(400), "x")
    });
    assert_eq!(
        Vec::from_iter(pools),
        [
            r#"{"jsbuild":{"a.js":"x","b.js":"x"}}"#,
            r#"{"jsbuild":{"c.js":"x"}}"#,
            r#"{"text":{"t.html":"<é>"}}"#
        ]
    );
    assert_has(&bundles[2], "mage/requirejs/static");
}

#[test]
fn small_scripts_fill_the_gaps_that_large_ones_leave_in_bundles() {
    let shop = Themed::new("production");
    let view = "<view><vars module='Js_Bundle'><var name='bundle_size'>1KB</var></vars>
        <exclude><item type='directory'>Lib::requirejs</item></exclude></view>";
    shop.put("parent/etc/view.xml", view);
    for (name, size) in [("a", 600), ("b", 600), ("c", 400), ("d", 400)] {
        shop.put(&format!("lib/web/{name}.js"), "x".repeat(size));
    }
    shop.deploy("");
    assert_eq!(shop.names("live/js/bundle"), "bundle0.js bundle1.js");
}

#[test]
fn the_min_resolver_redirects_only_the_shops_own_scripts() {
    let shop = minifying("default");
    let page = format!(
        "<script>var context = {{config: {{baseUrl: '/s/'}}, nameToUrl: name => name}};
         var require = {{s: {{contexts: {{_: context}}}}}}</script>
         <script src='{PACKAGE}/requirejs-min-resolver.min.js'></script>"
    );
    shop.put("pub/static/page.html", page);
    let (site, browser) = (
        Site::start(shop.root(), None, &[]),
        Chromium::start(800, 600),
    );
    browser.open(&site.url("/static/page.html"));
    let urls = "'/s/a.js /s/a.min.js /s/a.html /s/raw/a.js /s/x.y.js //other/a.js'.split(' ')";
    assert_eq!(
        browser.eval(&format!(
            "{urls}.map(url => context.nameToUrl(url)).join(' ')"
        )),
        "/s/a.min.js /s/a.min.js /s/a.html /s/raw/a.js /s/x.y.js //other/a.js"
    );
}

#[test]
fn a_deployed_email_stylesheet_names_the_minified_files() {
    let on = "'system' => ['default' => ['dev' => ['css' => ['minify_files' => 1]]]]";
    let shop = Themed::with("production", on);
    let css = "@import url('{{base_url_path}}/fonts.css');a{b:url('{{base_url_path}}/a.png')}";
    shop.put("child/web/email.css", css).deploy("");
    let deployed = &shop.tree("live/")["email.min.css"];
    assert_has(deployed, "Acme/child/{{locale}}/fonts.min.css");
    assert_has(deployed, "{{locale}}/a.png");
}
