//! What Hyvä's plugins do to static files, done without PHP. `Acme/parent` is a Hyvä theme here.

use super::Themed;

/// Trusted plugins with the names of Hyvä's count as its own, whatever their code.
const WIRING: &str = r"<config>
    <type name='Magento\Deploy\Package\Package'>
        <plugin name='a' type='Hyva\Theme\Plugin\Deploy\Package\ExcludeTailwindPlugin'/></type>
    <type name='Magento\Framework\View\Asset\PreProcessor\Minify'>
        <plugin name='a' type='Hyva\Theme\Plugin\Theme\DisableJsAndCssMinifierForHyvaPlugin'/></type>
    <type name='Magento\Framework\View\Template\Html\Minifier'>
        <plugin name='a' type='Hyva\Theme\Plugin\Theme\DisableHtmlMinifierForHyvaPlugin'/></type>
    <type name='Magento\Framework\View\Design\Fallback\Rule\ModularSwitch'>
        <plugin name='a' type='Hyva\Email\Plugin\FallbackRulePlugin'/></type>
    <type name='Magento\Deploy\Package\PackageFile'>
        <plugin name='a' type='Hyva\Email\Plugin\PackageFilePlugin'/></type>
    <type name='Hyva\Theme\Service\HyvaThemes'><arguments><argument name='hyvaBaseThemes'>
        <item name='Acme/parent'>true</item></argument></arguments></type>
</config>";
const OTHER: &str = "pub/static/frontend/Acme/other/en_US";

fn with_hyva(env: &str) -> Themed {
    let settings = "'portico' => ['trusted_extensions' => ['Hyva_Theme'], 'php_cli' => '/none']";
    let shop = Themed::with("production", &format!("{settings}, {env}"));
    shop.modules(&["Acme_One", "Hyva_Theme", "Hyva_Email"])
        .theme("frontend/Acme/other", None)
        .file("app/code/Hyva/Theme/etc/di.xml", WIRING);
    shop
}

#[test]
fn no_theme_publishes_its_tailwind_folder_but_a_module_does() {
    let shop = with_hyva("");
    shop.put("parent/web/tailwind/node_modules/a/b.less", "not LESS")
        .put("app/design/frontend/Acme/other/web/tailwind/a.txt", "")
        .put("child/web/css/tailwind/a.txt", "")
        .put("One/view/frontend/web/tailwind/a.txt", "")
        .deploy("--no-javascript");
    assert_eq!(
        shop.names("live/"),
        "Acme_One/tailwind/a.txt css/tailwind/a.txt"
    );
    assert_eq!(shop.names(OTHER), "Acme_One/tailwind/a.txt");
}

#[test]
fn code_in_a_hyva_theme_gets_its_min_name_and_keeps_its_content() {
    let on = "['minify_files' => 1]";
    let shop = with_hyva(&format!(
        "'static_content_on_demand_in_production' => 1,
        'system' => ['default' => ['dev' => ['js' => {on}, 'css' => {on}]]]"
    ));
    let (names, sources) = (["a.min.js", "a.min.css"], ["a ( )", "a { b: c }"]);
    shop.put("lib/web/a.js", sources[0])
        .put("lib/web/a.css", sources[1]);
    assert_eq!(names.map(|name| shop.text(name)), sources);
    shop.deploy("");
    let (hyva, other) = (shop.tree("live/"), shop.tree(OTHER));
    assert_eq!(names.map(|name| &hyva[name]), sources);
    assert!(names.iter().all(|name| !other[*name].contains(' ')));
}

#[test]
fn templates_in_a_hyva_themes_folder_are_only_trimmed() {
    let shop = with_hyva("");
    let places = [
        ("app/design/frontend/Acme/child/Acme_One", "<p> a  b </p>"),
        ("app/design/frontend/Acme/other/Acme_One", "<p> a b</p>"),
        ("app/code/Acme/One/view/frontend", "<p> a b</p>"),
    ];
    for (place, _) in places {
        shop.put(&format!("{place}/templates/a.phtml"), "<p> a  b </p>\n");
    }
    shop.deploy("");
    let made = shop.tree("var/view_preprocessed/pub/static");
    for (place, expected) in places {
        assert_eq!(made[&format!("{place}/templates/a.phtml")], expected);
    }
}

#[test]
fn the_email_modules_files_stand_behind_all_others_and_are_published_without_its_name() {
    let shop = with_hyva("");
    let web = "app/code/Hyva/Email/view/frontend/web";
    shop.theme("adminhtml/Acme/admin", None);
    shop.put(
        &format!("{web}/css/email.less"),
        "@import '_a'; @import '_b';",
    )
    .put(&format!("{web}/css/_a.less"), "a { from: module }")
    .put(&format!("{web}/css/_b.less"), "b { from: module }")
    .put("lib/web/css/_b.less", "b { from: library }")
    .deploy("--no-javascript");
    let css = "a{from:module}b{from:library}";
    assert_eq!(
        shop.tree("live/"),
        [("css/email.css".into(), css.into())].into()
    );
    assert_eq!(shop.names("pub/static/adminhtml"), "");
}
