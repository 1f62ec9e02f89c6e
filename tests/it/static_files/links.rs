//! Symlinks and files that stand where a deploy needs a folder.

use std::fs;
use std::os::unix::fs::symlink;

use super::{CHILD, PACKAGE, Themed, place};

const THEME: &str = "pub/static/frontend/Acme/child";
/// Each folder on the way to a deployed file.
const FOLDERS: [&str; 5] = [
    "pub/static/frontend",
    "pub/static/frontend/Acme",
    THEME,
    "pub/static/frontend/Acme/child/en_US",
    "pub/static/frontend/Acme/child/en_US/css",
];

/// Its one source says which locale it is for.
fn bilingual() -> Themed {
    let shop = Themed::new("production");
    shop.put("child/web/css/a.css", "en")
        .put("child/web/i18n/nl_NL/css/a.css", "nl");
    shop
}

fn link(shop: &Themed, target: &str, at: &str) {
    let at = shop.path(&place(at));
    fs::create_dir_all(at.parent().unwrap()).unwrap();
    symlink(target, at).unwrap();
}

/// The symlinks and unfinished work below `pub/static`.
fn leftovers(shop: &Themed) -> Vec<String> {
    let entries = walkdir::WalkDir::new(shop.path("pub/static")).into_iter();
    (entries.map(Result::unwrap))
        .map(|entry| {
            (
                entry.path_is_symlink(),
                entry.file_name().display().to_string(),
            )
        })
        .filter_map(|(is_link, name)| (is_link || name.starts_with('.')).then_some(name))
        .collect()
}

fn stylesheets(shop: &Themed) -> [String; 2] {
    ["en_US", "nl_NL"].map(|locale| shop.read(&format!("{THEME}/{locale}/css/a.css")))
}

#[test]
fn a_locale_that_links_to_another_gets_its_own_folder() {
    for locales in ["en_US nl_NL", "nl_NL"] {
        let shop = bilingual();
        shop.deploy("en_US");
        link(&shop, "en_US", &format!("{THEME}/nl_NL"));
        shop.deploy("en_US");
        assert_eq!(leftovers(&shop), ["nl_NL"]);
        shop.deploy(locales);
        assert_eq!(stylesheets(&shop), ["en", "nl"]);
        assert_eq!(leftovers(&shop), [""; 0]);
    }
}

#[test]
fn a_link_at_any_level_is_replaced_and_what_it_led_to_is_untouched() {
    for folder in FOLDERS {
        let shop = bilingual();
        shop.deploy(CHILD);
        let elsewhere = shop.path("elsewhere");
        fs::rename(shop.path(folder), &elsewhere).unwrap();
        link(&shop, elsewhere.to_str().unwrap(), folder);
        let before = shop.tree("elsewhere");
        shop.put("child/web/css/a.css", "new").deploy(CHILD);
        assert_eq!(shop.tree("live/")["css/a.css"], "new", "{folder}");
        assert_eq!(shop.tree("elsewhere"), before, "{folder}");
        assert_eq!(leftovers(&shop), [""; 0], "{folder}");
    }
}

#[test]
fn a_link_that_leads_to_no_folder_is_replaced() {
    for folder in FOLDERS {
        let itself = folder.rsplit('/').next().unwrap();
        for target in ["nowhere", itself, "/dev/null"] {
            let shop = bilingual();
            link(&shop, target, folder);
            shop.deploy(CHILD);
            assert_eq!(shop.tree("live/")["css/a.css"], "en", "{folder} {target}");
            assert_eq!(leftovers(&shop), [""; 0], "{folder} {target}");
        }
    }
}

#[test]
fn a_file_inside_an_area_gives_way_to_a_folder() {
    for folder in &FOLDERS[1..] {
        let shop = bilingual();
        shop.put(folder, "in the way").deploy("en_US nl_NL");
        assert_eq!(stylesheets(&shop), ["en", "nl"], "{folder}");
        assert_eq!(leftovers(&shop), [""; 0], "{folder}");
    }
}

#[test]
fn the_other_locales_of_a_linked_theme_are_still_served() {
    let shop = bilingual();
    shop.put("parent/web/css/a.css", "parent")
        .deploy("-t Acme/parent en_US nl_NL");
    let parent = shop.tree("pub/static/frontend/Acme/parent");
    link(&shop, "parent", THEME);
    shop.deploy(&format!("{CHILD} nl_NL"));
    assert_eq!(stylesheets(&shop), ["parent", "nl"]);
    assert_eq!(shop.tree("pub/static/frontend/Acme/parent"), parent);
}

#[test]
fn a_skipped_kind_is_still_served_once_its_link_is_gone() {
    let shop = bilingual();
    shop.deploy("en_US");
    link(&shop, "en_US", &format!("{THEME}/nl_NL"));
    shop.deploy("nl_NL --no-css");
    assert_eq!(stylesheets(&shop), ["en", "en"]);
    assert_eq!(leftovers(&shop), [""; 0]);
}

#[test]
fn a_link_stays_until_a_deploy_succeeds() {
    let shop = bilingual();
    shop.deploy("en_US");
    link(&shop, "en_US", &format!("{THEME}/nl_NL"));
    shop.put("child/web/b.less", "b { c: @missing }")
        .failed_deploy("nl_NL");
    assert_eq!(leftovers(&shop), ["nl_NL"]);
    shop.delete("child/web/b.less").deploy("nl_NL");
    assert_eq!(stylesheets(&shop), ["en", "nl"]);
}

#[test]
fn a_lost_theme_that_links_to_another_does_not_take_its_files_along() {
    let shop = bilingual();
    shop.theme("frontend/Acme/lost", None);
    shop.deploy("");
    shop.delete("app/design/frontend/Acme/lost")
        .delete("pub/static/frontend/Acme/lost");
    link(&shop, "child", "pub/static/frontend/Acme/lost");
    shop.deploy("");
    assert_eq!(shop.read(&format!("pub/static/{PACKAGE}/css/a.css")), "en");
}

#[test]
fn the_static_folder_itself_may_be_a_link() {
    let shop = bilingual();
    shop.put("other-disk/.htaccess", "");
    link(&shop, "../other-disk", "pub/static");
    shop.deploy("");
    assert_eq!(shop.read(&format!("other-disk/{PACKAGE}/css/a.css")), "en");
}
