//! `js-translation.json`.

use super::{Themed, assert_has};
use crate::support::mariadb::MariaDb;

const DICTIONARY: &str = "js-translation.json";

fn with_phrases(shop: Themed, phrases: &str) -> Themed {
    let calls: Vec<_> = phrases
        .split(' ')
        .map(|phrase| format!("$t('{phrase}');"))
        .collect();
    shop.put("One/view/frontend/web/js/a.js", calls.concat());
    shop
}

fn add_pack(shop: &Themed, name: &str, locale: &str, more: &str, csv: &str) {
    let folder = format!("app/i18n/acme/{name}");
    let declaration = format!(
        "<language><code>{locale}</code><vendor>Acme</vendor><package>{name}</package>{more}</language>"
    );
    shop.register(&folder, "LANGUAGE", &format!("acme_{name}"))
        .file(&format!("{folder}/language.xml"), declaration)
        .file(&format!("{folder}/any.csv"), csv);
}

#[test]
fn only_phrases_that_are_used_and_differ_are_listed_in_phps_order() {
    let shop = with_phrases(Themed::new("developer"), "b 10 9 same a/é");
    assert_eq!(shop.text(DICTIONARY), "[]");
    shop.put(
        "Two/i18n/en_US.csv",
        "b,B\n10,ten\n9,nine\nsame,same\nunused,U\na/é,\"\"\"\"",
    );
    assert_eq!(
        shop.text(DICTIONARY),
        r#"{"9":"nine","10":"ten","a\/\u00e9":"\"","b":"B"}"#
    );
}

#[test]
fn packs_beat_modules_and_themes_beat_packs() {
    let shop = with_phrases(Themed::new("developer"), "a b c d e f g");
    let all = |from: char, text| {
        (from..='g')
            .map(|key| format!("{key},{text}\n"))
            .collect::<String>()
    };
    shop.put("Two/i18n/en_US.csv", all('a', "two"))
        .put("One/i18n/en_US.csv", all('b', "one"));
    add_pack(&shop, "base", "en_GB", "", &all('c', "base"));
    add_pack(
        &shop,
        "us",
        "en_US",
        "<use vendor='Acme' package='base'/>",
        &all('d', "us"),
    );
    shop.put("parent/i18n/en_US.csv", all('e', "parent"))
        .put("child/i18n/en_US.csv", "f,child\ng,g");
    shop.put("Off/i18n/en_US.csv", all('a', "off"));
    assert_eq!(
        shop.text(DICTIONARY),
        r#"{"a":"two","b":"one","c":"base","d":"us","e":"parent","f":"child"}"#
    );
}

#[test]
fn phrases_are_found_by_the_shops_own_patterns_where_magento_looks() {
    let shop = Themed::new("developer");
    let patterns = r#"<config><type name="Magento\Translation\Model\Js\Config"><arguments>
        <argument name="patterns"><item name="say">~say\((['"])(.+?)\1~</item></argument>
        </arguments></type></config>"#;
    shop.put("One/etc/di.xml", patterns)
        .put("lib/web/mage/a.js", "say('a' +\n 'b'); $t('no')")
        .put("Off/view/base/web/templates/x/a.html", "say('c')")
        .put("parent/Acme_One/web/template/a.html", "say(\"d\")")
        .put("lib/web/other/a.js", "say('no')")
        .put("One/view/frontend/web/a.html", "say('no')")
        .put("One/view/adminhtml/web/a.js", "say('no')")
        .put("child/i18n/en_US.csv", "ab,1\nc,2\nd,3\nno,4");
    assert_eq!(shop.text(DICTIONARY), r#"{"ab":"1","c":"2","d":"3"}"#);
}

#[test]
fn a_file_in_a_code_page_or_with_semicolons_is_named() {
    let shop = with_phrases(Themed::new("developer"), "a");
    shop.put("child/i18n/en_US.csv", b"unused,\xE9\na,b");
    assert_eq!(shop.text(DICTIONARY), r#"{"a":"b"}"#);
    shop.put("child/i18n/en_US.csv", b"\na,\xE9");
    assert_has(&shop.failed_deploy("-f"), "en_US.csv:2: this is not UTF-8");
    shop.put("child/i18n/en_US.csv", "a;b");
    assert_has(
        &shop.deploy("-f"),
        "en_US.csv: Magento ignores fields that are separated by semicolons",
    );
}

#[test]
fn the_database_gives_inline_translations_and_the_locales_in_use() {
    let mut database = MariaDb::start();
    database.execute(
        "CREATE TABLE store_website AS SELECT 1 website_id, 'base' code, 1 default_group_id, 1 is_default;
         CREATE TABLE store_group AS SELECT 1 group_id, 1 default_store_id;
         CREATE TABLE store AS SELECT 1 store_id, 'one' code, 1 website_id UNION SELECT 2, 'two', 1;
         CREATE TABLE core_config_data AS
            SELECT 'stores' scope, 2 scope_id, 'general/locale/code' path, 'de_DE' value;
         CREATE TABLE admin_user AS SELECT 'fr_FR' interface_locale;
         CREATE TABLE translation AS
            SELECT 'a' `string`, 'store &amp;lt;' `translate`, 1 store_id, 'en_US' locale
            UNION SELECT 'a', 'all', 0, 'en_US' UNION SELECT 'b', 'second', 2, 'en_US'",
    );
    let env = format!(
        "'db' => ['connection' => ['default' => {}]], 'i18n' => ['en_US' => ['one' => ['c' => 'dump']]]",
        database.connection_php()
    );
    let shop = with_phrases(Themed::with("developer", &env), "a b c");
    shop.theme("adminhtml/Acme/admin", None);
    assert_eq!(shop.text(DICTIONARY), r#"{"a":"store <","c":"dump"}"#);
    let second = shop
        .request(DICTIONARY)
        .var("MAGE_RUN_CODE", "two")
        .cgi("static");
    assert_eq!(second.text(), r#"{"a":"all","b":"second"}"#);
    let printed = shop.deploy("-f");
    for package in ["admin/en_US", "admin/fr_FR", "child/en_US", "child/de_DE"] {
        assert_has(&printed, package);
    }

    database.stop();
    assert_has(&shop.failed_deploy("-f"), "--no-database");
    assert_has(
        &shop.deploy("--out build"),
        "using only the settings in files",
    );
    assert_has(&shop.deploy("-f --no-database"), "child/en_US");
    assert_has(&shop.text("Acme_One/js/a.js"), "$t('a')");
}
