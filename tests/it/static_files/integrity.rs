//! Which scripts get an integrity hash, and where the hashes are kept.
//!
//! Magento neither merges a script that has a hash nor leaves it in its place in the page, so one
//! hash too many changes what the browser runs.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use super::hand_over::with_magento;
use super::{CHILD, PACKAGE, Themed, assert_has};
use crate::support::redis::Redis;

const MINIFIED: &str = "'system' => ['default' => ['dev' => ['js' =>
    ['minify_files' => 1, 'minify_exclude' => ['own' => '/spared']]]]]";
const FILE_STORAGE: &str = "app/code/Magento/Csp/Model/SubresourceIntegrity/Storage/File.php";
const HASH_OF_ABC: &str = r#"en_US\/a.js":"sha256-ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD\/YfIAFa0=""#;

/// A shop whose pages state the hashes of their scripts, as 2.4.7 does.
fn with_integrity(env: &str) -> Themed {
    let shop = Themed::with("production", env);
    shop.modules(&["Magento_Csp"]);
    shop.put(
        "app/code/Magento/Csp/Model/SubresourceIntegrityRepository.php",
        "",
    );
    shop
}

#[test]
fn the_hashes_of_scripts_are_replaced_in_redis_under_their_tag() {
    let redis = Redis::start();
    let shop = with_integrity(&format!(
        "'cache' => ['frontend' => ['default' => ['id_prefix' => 'p_',
            'backend' => 'Cm_Cache_Backend_Redis', 'backend_options' => [{}]]]]",
        redis.options_php(3)
    ));
    shop.put("child/web/a.js", "old").deploy("");
    shop.put("child/web/a.js", "abc").deploy("");
    let entry: String = redis.query(3, &["HGET", "zc:k:p_INTEGRITY_FRONTEND", "d"]);
    assert_has(&entry, HASH_OF_ABC);
    assert!(redis.query::<bool>(
        3,
        &["SISMEMBER", "zc:ti:p_INTEGRITY", "p_INTEGRITY_FRONTEND"]
    ));
}

#[test]
fn the_hashes_of_scripts_are_replaced_where_this_magento_keeps_them() {
    let shop = with_integrity("");
    shop.put("child/web/a.js", "old").deploy("");
    shop.put("child/web/a.js", "abc").deploy("");
    let cache = shop.tree("var/cache");
    let (_, entry) = cache
        .iter()
        .find(|(name, _)| name.ends_with("INTEGRITY_FRONTEND"))
        .unwrap();
    assert_has(entry, HASH_OF_ABC);
    shop.put(
        "app/code/Magento/Csp/Model/SubresourceIntegrity/Storage/File.php",
        "",
    )
    .deploy("");
    assert_has(
        &shop.read("pub/static/frontend/sri-hashes.json"),
        HASH_OF_ABC,
    );
}

#[test]
fn from_2_4_9_each_package_has_its_own_hashes_which_no_flag_leaves_stale() {
    let shop = with_integrity("");
    let model = "app/code/Magento/Csp/Model/SubresourceIntegrity";
    shop.put(&format!("{model}/Storage/File.php"), "")
        .put(&format!("{model}/HashResolver/HashResolver.php"), "");
    shop.put("child/web/a.js", "old").deploy("en_US de_DE");
    shop.put("child/web/a.js", "abc").deploy("en_US --no-misc");
    let hashes = |locale| {
        shop.read(&format!(
            "pub/static/frontend/Acme/child/{locale}/sri-hashes.json"
        ))
    };
    let english = hashes("en_US");
    assert_has(&english, HASH_OF_ABC);
    assert_has(&english, "bundle0.js");
    assert!(!english.contains("parent") && !english.contains("de_DE"));
    assert_has(&hashes("de_DE"), "de_DE");
    assert!(!shop.path("pub/static/frontend/sri-hashes.json").exists());
    shop.deploy("en_US --no-javascript");
    assert_eq!(hashes("en_US"), english);
}

/// The same shop on 2.4.7 and on 2.4.8.
fn on_both_releases(env: &str) -> [Themed; 2] {
    let shops = [with_integrity(env), with_integrity(env)];
    shops[1].put(FILE_STORAGE, "");
    for shop in &shops {
        shop.put("child/web/a.js", "a ( )")
            .put("lib/web/ready.js", "ready ( )")
            .put("lib/web/ready.min.js", "ready()")
            .put("parent/web/spared.js", "spared ( )");
    }
    shops
}

/// The stored hashes, by path in the package.
fn stored(shop: &Themed) -> BTreeMap<String, String> {
    let json = if shop.path(FILE_STORAGE).exists() {
        shop.read("pub/static/frontend/sri-hashes.json")
    } else {
        let mut cache = shop.tree("var/cache").into_iter();
        let entry = cache.find(|(name, _)| name.ends_with("INTEGRITY_FRONTEND"));
        entry.unwrap().1.split_once('\n').unwrap().1.to_owned()
    };
    serde_json::from_str(&json.replace(&format!("{PACKAGE}/").replace('/', r"\/"), "")).unwrap()
}

fn listed(shop: &Themed) -> String {
    Vec::from_iter(stored(shop).into_keys()).join(" ")
}

fn hash(script: &str) -> String {
    format!("sha256-{}", BASE64_STANDARD.encode(Sha256::digest(script)))
}

#[test]
fn bundles_and_the_min_resolver_have_no_hash() {
    for shop in on_both_releases("") {
        shop.deploy(CHILD);
        assert_has(&shop.names("live/"), "js/bundle/bundle0.js");
        assert_eq!(
            listed(&shop),
            "a.js ready.js ready.min.js requirejs-config.js spared.js"
        );
    }
}

#[test]
fn a_script_that_minification_renames_is_listed_only_as_its_source() {
    for shop in on_both_releases(MINIFIED) {
        shop.deploy(CHILD);
        let expected = [
            ("a.js", "a ( )"),
            ("ready.js", "ready ( )"),
            ("ready.min.js", "ready()"),
            (
                "requirejs-config.min.js",
                &shop.tree("live/")["requirejs-config.min.js"],
            ),
            ("spared.js", "spared ( )"),
        ];
        assert_eq!(
            stored(&shop),
            expected
                .map(|(path, text)| (path.into(), hash(text)))
                .into()
        );
    }
}

#[test]
fn hashes_that_an_earlier_release_stored_go_even_if_no_file_changes() {
    let [_, shop] = on_both_releases(MINIFIED);
    shop.deploy(CHILD);
    let right = stored(&shop);
    let too_many = format!(r#"{{"{PACKAGE}/a.min.js":"{}"}}"#, hash("a()"));
    shop.put("pub/static/frontend/sri-hashes.json", too_many);
    assert_has(&shop.deploy(CHILD), " 0 written");
    assert_eq!(stored(&shop), right);
    assert!(!right.contains_key("a.min.js"));
}

#[test]
fn with_several_jobs_the_sources_have_hashes_only_if_magentos_forks_save_theirs() {
    let processor =
        "app/code/Magento/Csp/Model/Deploy/Package/Processor/PostProcessor/Integrity.php";
    for shop in on_both_releases("") {
        shop.deploy(&format!("{CHILD} -j 1"));
        let all = listed(&shop);
        shop.deploy(&format!("{CHILD} -j 2"));
        assert_eq!(listed(&shop), "requirejs-config.js");
        shop.put(processor, "<?php $list->saveBunch($all);")
            .deploy(&format!("{CHILD} -j 2"));
        assert_eq!(listed(&shop), all);
    }
}

#[test]
fn a_script_that_is_skipped_has_the_hash_of_the_file_that_stays() {
    for shop in on_both_releases("") {
        shop.deploy(CHILD);
        shop.put("child/web/a.js", "newer")
            .put("live/spared.js", "edited")
            .deploy(&format!("{CHILD} --no-javascript"));
        assert_eq!(listed(&shop), "a.js ready.js ready.min.js spared.js");
        assert_eq!(stored(&shop)["a.js"], hash("a ( )"));
        assert_eq!(stored(&shop)["spared.js"], hash("edited"));
    }
}

#[test]
fn a_deploy_by_magento_has_hashes_for_the_scripts_that_magento_names() {
    for storage in [
        FILE_STORAGE,
        "app/code/Magento/Csp/Model/SubresourceIntegrityRepository.php",
    ] {
        let shop = with_magento("production", "");
        shop.modules(&["Magento_Csp"]);
        shop.put(storage, "")
            .put("has-hashes", "")
            .deploy("-s compact");
        assert_has(&shop.names("live/"), "listed.js renamed.min.js");
        let expected = [
            ("listed.js", hash("Magento")),
            ("renamed.js", "of the source".into()),
        ];
        assert_eq!(
            stored(&shop),
            expected.map(|(path, hash)| (path.into(), hash)).into()
        );
    }
}
