//! Hyvä is known by its code. These classes only borrow its names.

use super::*;
use crate::files::Watch;
use crate::shop::extensions::{classes::Classes, hyva};
use crate::shop::{Part, Theme};

const PLUGIN: &str = r"Hyva\Theme\Plugin\Deploy\Package\ExcludeTailwindPlugin";
const HELPER: &str = r"Hyva\Theme\Helper";

fn with_hyva(settings: &str, more: &str) -> Fixture {
    let fixture = shop_with(settings);
    fixture.modules(&["Hyva_Theme"]);
    let plugin = format!(
        r"<type name='Magento\Deploy\Package\Package'><plugin name='a' type='{PLUGIN}'/></type>"
    );
    wire(&fixture, "Hyva/Theme", "di.xml", &(plugin + more));
    class(
        &fixture,
        PLUGIN,
        &format!(r"function afterGetFiles() {{ \{HELPER}::f(); }}"),
    );
    class(&fixture, HELPER, "function f() {}");
    fixture
}

fn class(fixture: &Fixture, name: &str, members: &str) {
    let path = format!("app/code/{}.php", name.replace('\\', "/"));
    fixture.file(&path, format!("<?php class Own {{ {members} }}"));
}

#[test]
fn a_plugin_is_known_only_while_it_and_its_helpers_have_the_listed_code() {
    let fixture = with_hyva("", "");
    let (components, mut watch) = (fixture.shop().components().unwrap(), Watch::default());
    let mut classes = Classes::new(fixture.root(), &components, &mut watch);
    let [plugin, helper] = [PLUGIN, HELPER].map(|name| classes.get(name).unwrap().digest.clone());
    let mut is_known = |list: &[(&str, &str)]| hyva::is_listed(PLUGIN, list, &mut classes);
    assert!(is_known(&[
        (PLUGIN, &format!("{helper} {plugin}")),
        (HELPER, &helper)
    ]));
    assert!(!is_known(&[(PLUGIN, &plugin), (HELPER, &plugin)]));
    assert!(!is_known(&[(PLUGIN, &plugin)]));
}

#[test]
fn another_version_is_a_doubt_until_it_is_trusted_and_then_does_as_before() {
    let state = |settings| {
        let fixture = with_hyva(settings, "");
        let shop = fixture.shop();
        (
            shop.doubt(Part::Packages).is_some(),
            shop.hyva().drops_tailwind,
        )
    };
    assert_eq!(state(""), (true, false));
    assert_eq!(state("'trusted_extensions' => 'Hyva_Theme'"), (false, true));
}

#[test]
fn a_theme_is_hyvas_by_the_listed_base_themes_or_else_by_its_vendor() {
    let are_hyvas = |wiring: &str| {
        let fixture = with_hyva("", wiring);
        fixture
            .theme("frontend/Hyva/old", None)
            .theme("frontend/Acme/base", None);
        let (themes, hyva) = (fixture.shop().themes().unwrap(), fixture.shop().hyva());
        Vec::from_iter(
            themes
                .iter()
                .map(|theme: &Theme| hyva.is_hyva_theme(&[theme])),
        )
    };
    assert_eq!(are_hyvas(""), [false, true]);
    let list = r"<type name='Hyva\Theme\Service\HyvaThemes'><arguments><argument name='hyvaBaseThemes'>
        <item name='Acme/base'>true</item><item name='Hyva/old'>false</item></argument></arguments></type>";
    assert_eq!(are_hyvas(list), [true, false]);
}
