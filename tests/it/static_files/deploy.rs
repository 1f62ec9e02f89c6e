//! What a deploy holds, its flags, and what a second one does.

use std::os::unix::fs::MetadataExt;

use super::{PACKAGE, Themed, assert_has, place};
use crate::support::shop::settle;

const GENERATED: &str = "js-translation.json requirejs-config.js requirejs-min-resolver.js";

#[test]
fn a_deploy_holds_what_static_would_serve_and_nothing_else() {
    let shop = Themed::new("production");
    let left_out = "lib/web/css/docs/a.html lib/web/.hidden lib/web/a.php child/web/css/_part.less \
        child/web/i18n/de_DE/de.txt child/Acme_Off/web/a.js Off/view/base/web/a.js One/view/adminhtml/web/b.js";
    let deployed = "lib/web/LICENSE parent/web/css/a.less child/web/i18n/en_US/us.txt One/view/base/web/a.js \
        child/Acme_One/web/a.js Two/view/frontend/web/i18n/en_US/b.txt";
    for file in left_out.split(' ').chain(deployed.split(' ')) {
        shop.put(file, format!("a {{ b: '{file}' }}"));
    }
    shop.deploy("--out build --no-js-bundle en_US");
    assert_eq!(
        shop.names(&format!("build/{PACKAGE}")),
        format!(
            "Acme_One/a.js Acme_Two/b.txt Acme_Two/i18n/en_US/b.txt LICENSE css/a.css {GENERATED} us.txt"
        )
    );
    assert!(!shop.path("pub/static").exists());
    shop.env("");
    for (file, text) in shop.tree(&format!("build/{PACKAGE}")) {
        assert_eq!(shop.text(&file), text, "{file}");
    }
}

#[test]
fn a_skipped_kind_is_neither_made_nor_removed() {
    let shop = Themed::new("production");
    for file in [
        "a.css", "a.html", "a.js", "a.png", "a.ts", "a.txt", "a.woff",
    ] {
        shop.put(&format!("child/web/{file}"), "a");
    }
    let skip_all = "--no-css --no-html --no-javascript --no-images --no-misc --no-fonts";
    shop.deploy(skip_all);
    assert_eq!(shop.names("live/"), "a.ts");
    shop.deploy("");
    let all = shop.tree("live/");
    shop.delete("child/web/a.png")
        .put("child/web/a.js", "b")
        .deploy(skip_all);
    assert_eq!(shop.tree("live/"), all);
}

#[test]
fn a_second_deploy_redoes_only_what_changed() {
    let shop = Themed::new("production");
    shop.put(
        "parent/web/a.less",
        "@import '_b.less';\n//@magento_import '_m.less';",
    )
    .put("parent/web/_b.less", "b { c: 1 }")
    .put("parent/web/kept.png", "kept")
    .put("parent/web/a.js", "1");
    let deploy = |expected| {
        settle();
        assert_has(&shop.deploy("-t Acme/child --no-parent"), expected);
    };
    let inode = || shop.path(&place("live/kept.png")).metadata().unwrap().ino();
    deploy("7 files 7 written");
    let first = inode();
    deploy("7 files 0 written 0 removed");
    for (file, content, written, css) in [
        (
            "parent/web/_b.less",
            "b { c: 2 }",
            "files 1 written",
            "b{c:2}",
        ),
        (
            "child/web/_b.less",
            "b { c: 3 }",
            "files 1 written",
            "b{c:3}",
        ),
        (
            "child/Acme_Gone/web/_m.less",
            "m { n: 4 }",
            "files 1 written",
            "b{c:3}m{n:4}",
        ),
        (
            "live/a.css",
            "edited by hand",
            "files 1 written",
            "b{c:3}m{n:4}",
        ),
        ("parent/web/a.js", "2", "files 2 written", "b{c:3}m{n:4}"),
    ] {
        shop.put(file, content);
        deploy(written);
        assert_eq!(shop.tree("live/")["a.css"], css);
    }
    shop.delete("var");
    deploy("7 files 0 written 0 removed");
    assert_eq!(inode(), first);
}

#[test]
fn stale_files_go_but_other_packages_and_folders_stay() {
    let shop = Themed::new("production");
    shop.theme("frontend/Acme/lost", None);
    shop.put("child/web/old/a.txt", "")
        .put("child/web/was-file", "")
        .put("child/web/was-folder/a", "");
    shop.deploy("en_US de_DE");
    shop.delete("child/web")
        .delete("app/design/frontend/Acme/lost");
    shop.put("child/web/was-file/a", "")
        .put("child/web/was-folder", "");
    shop.put("live/js/bundle/bundle9.js", "")
        .put("live/.htaccess", "")
        .put("pub/static/_cache/a.css", "");
    shop.deploy("--no-js-bundle en_US");
    assert_eq!(
        shop.names("live/"),
        format!(".htaccess {GENERATED} was-file/a was-folder")
    );
    let exists = |path| shop.path(&place(path)).exists();
    assert!(!exists("live/old") && !exists("pub/static/frontend/Acme/lost"));
    assert!(
        exists("pub/static/_cache/a.css")
            && exists("pub/static/frontend/Acme/child/de_DE/old/a.txt")
    );
}

#[test]
fn locales_share_a_stylesheet_only_while_neither_has_styles_of_its_own() {
    let shop = Themed::new("production");
    shop.put("child/web/a.less", "@import '_b.less';")
        .put("child/web/_b.less", "b { c: all }")
        .put("child/web/i18n/de_DE/_b.less", "b { c: de }")
        .deploy("de_DE en_US fr_FR");
    let files = shop.tree("pub/static/frontend/Acme/child");
    let css = ["de_DE", "en_US", "fr_FR"].map(|locale| &files[&format!("{locale}/a.css")]);
    assert_eq!(css, ["b{c:de}", "b{c:all}", "b{c:all}"]);
}

#[test]
fn a_data_uri_that_misses_its_file_names_magentos_scratch_folder_for_each_locale() {
    let shop = Themed::new("production");
    shop.put("child/web/css/a.less", "a { b: data-uri('..//i.svg') }")
        .put("child/web/i.svg", "<svg/>")
        .deploy("de_DE en_US");
    for package in ["frontend/Acme/child/de_DE", PACKAGE] {
        let scratch = shop.path("var/view_preprocessed/pub/static").join(package);
        assert_eq!(
            shop.read(&format!("pub/static/{package}/css/a.css")),
            format!("a{{b:url({}//i.svg)}}", scratch.display())
        );
    }
}

#[test]
fn a_themes_files_for_a_module_that_is_enabled_but_not_installed_are_deployed() {
    let shop = Themed::new("production");
    shop.remove("app/code/Acme/One");
    shop.put("child/Acme_One/web/a.txt", "kept")
        .put("child/Acme_One/requirejs-config.js", "var config = 'kept';");
    shop.deploy("");
    let files = shop.tree("live/");
    assert_eq!(files["Acme_One/a.txt"], "kept");
    assert!(files["requirejs-config.js"].contains("'kept'"));
}

#[test]
fn a_url_that_leads_nowhere_is_pointed_at_a_modules_file_of_that_name() {
    let shop = Themed::new("production");
    shop.put(
        "child/web/css/a.css",
        "url(../i/lost.png) url(../i/here.png) url(../i/none.png)",
    );
    for file in [
        "One/view/frontend/web/i/lost.png",
        "One/view/frontend/web/i/here.png",
        "lib/web/i/here.png",
    ] {
        shop.put(file, "");
    }
    shop.deploy("");
    assert_eq!(
        shop.tree("live/")["css/a.css"],
        "url(../../../../../frontend/Acme/parent/en_US/Acme_One/i/lost.png) url(../i/here.png) url(../i/none.png)"
    );
}

#[test]
fn among_several_such_modules_the_first_on_disk_wins_as_in_magento() {
    let shop = Themed::new("production");
    let modules = ["C", "F", "A", "H", "B", "G", "E", "D"].map(|name| format!("Own_{name}"));
    shop.modules(&modules.each_ref().map(String::as_str));
    shop.put("child/web/css/a.css", "url(../i/a.png) url(../i/b.png)");
    for module in &modules {
        let folder = module.replace('_', "/");
        shop.put(&format!("app/code/{folder}/view/frontend/web/i/a.png"), "")
            .put(&format!("child/{module}/web/i/b.png"), "");
    }
    let first = |folder| {
        let entries = shop.path(&place(folder)).read_dir().unwrap();
        let mut names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        names
            .find(|name| name.ends_with(char::is_uppercase))
            .unwrap()
    };
    shop.deploy("");
    let css = &shop.tree("live/")["css/a.css"];
    assert_has(css, &format!("/Own_{}/i/a.png", first("app/code/Own")));
    assert_has(css, &format!("/{}/i/b.png", first("child/")));
}

#[test]
fn every_deploy_has_a_new_version_unless_one_is_named() {
    let shop = Themed::new("production");
    let version = |arguments| {
        shop.deploy(arguments);
        shop.read("pub/static/deployed_version.txt")
    };
    let [first, second] = ["", ""].map(|arguments| version(arguments).parse::<u64>().unwrap());
    assert!(second > first);
    shop.put("child/web/new.txt", "");
    assert_eq!(
        version("--refresh-content-version-only --content-version 1.a_B"),
        "1.a_B"
    );
    assert!(!shop.names("live/").contains("new.txt"));
}

#[test]
fn templates_are_minified_where_production_mode_looks_for_them() {
    let shop = Themed::new("production");
    let folder = "var/view_preprocessed/pub/static";
    shop.put("One/view/base/templates/a.phtml", "<p>\n  a\n</p>\n")
        .put("child/Acme_One/templates/x/b.phtml", "b")
        .put(&format!("{folder}/frontend/a.less"), "Magento's");
    shop.deploy("--no-html-minify");
    shop.deploy("--out build");
    assert_eq!(shop.names(folder), "frontend/a.less");
    shop.deploy("");
    assert_eq!(
        shop.tree(folder)[&place("child/Acme_One/templates/x/b.phtml")],
        "b"
    );
    shop.delete("child/Acme_One").deploy("");
    assert_eq!(
        Vec::from_iter(shop.tree(folder).into_values()),
        ["<p> a</p>", "Magento's"]
    );
}
