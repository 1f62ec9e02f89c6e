//! What Magento changes without a purge.

use std::os::unix::fs::symlink;

use super::shop::*;
use crate::support::process::{open_folder, wait_until};
use crate::support::redis::Redis;

#[test]
fn a_config_save_a_static_version_and_a_deploy_each_show_on_the_next_request() {
    let shop = CachedShop::new();
    shop.warm(&shop.visit("/"));
    shop.commit("config", 1);
    shop.remove("var/cache");
    assert_shows(&shop.warm(&shop.visit("/")), "config 1");
    for (file, content) in [
        ("pub/static/deployed_version.txt", "1"),
        ("pub/static/deployed_version.txt", "2"),
        ("vendor/composer/installed.json", "{}"),
        ("generated/metadata/global.php", ""),
        ("app/etc/config.php", "<?php return [];"),
    ] {
        shop.file(file, content);
        shop.warm(&shop.visit("/"));
    }
}

#[test]
fn where_magentos_cache_cannot_be_read_the_database_tells_of_a_config_save() {
    let shop = CachedShop::new();
    let database = rusqlite::Connection::open(shop.path("shop.db")).unwrap();
    let table = "CREATE TABLE core_config_data (scope, scope_id, path, value)";
    database.execute_batch(table).unwrap();
    shop.configure(
        NO_PAUSE,
        "'cache' => ['frontend' => ['default' => ['backend' => 'Acme']]],
        'db' => ['connection' => ['default' => ['model' => 'sqlite', 'dbname' => 'shop.db']]]",
    );
    shop.warm(&shop.visit("/"));
    let save = "INSERT INTO core_config_data VALUES ('default', 0, 'a/b/c', '1')";
    database.execute_batch(save).unwrap();
    wait_until("the page is rendered again", || !shop.is_hit("/"));
    assert!(shop.is_hit("/"));
}

#[test]
fn a_new_release_and_a_rollback_each_start_afresh() {
    assert_each_release_starts_afresh("current/pub");
    assert_each_release_starts_afresh("public_html");
}

fn assert_each_release_starts_afresh(document_root: &str) {
    let (old, new, folder) = (CachedShop::new(), CachedShop::new(), open_folder());
    let current = folder.path().join("current");
    symlink("current/pub", folder.path().join("public_html")).unwrap();
    let public = folder.path().join(document_root).display().to_string();
    let visit = old.visit("/").var("DOCUMENT_ROOT", &public);
    let visit = visit.var("SCRIPT_FILENAME", format!("{public}/index.php"));
    for release in [&old, &new, &old] {
        symlink(release.root(), folder.path().join("next")).unwrap();
        std::fs::rename(folder.path().join("next"), &current).unwrap();
        old.warm(&visit);
    }
}

#[test]
fn maintenance_ends_the_hits_at_once_and_purges_still_arrive() {
    let shop = CachedShop::new();
    shop.warm(&shop.visit("/product-1"));
    shop.warm(&shop.visit("/product-2"));
    shop.file("var/.maintenance.flag", "")
        .file("var/.maintenance.ip", "192.0.2.1");
    assert_eq!(shop.get("/product-1").status, 503);
    let operator = shop.visit("/product-1").var("REMOTE_ADDR", "192.0.2.1");
    shop.assert_never_kept(&operator, "maintenance");
    shop.purge(&tag("cat_p_1"));
    shop.remove("var/.maintenance.flag");
    assert!(!shop.is_hit("/product-1") && shop.is_hit("/product-2"));
}

#[test]
fn nothing_is_kept_while_magento_sends_its_purges_elsewhere_or_nowhere() {
    let shop = CachedShop::new();
    let fastly = "['system' => ['full_page_cache' => ['caching_application' => '42']]]";
    for entries in [
        &format!("'system' => ['default' => {fastly}]"),
        "'modules' => ['Magento_CacheInvalidate' => 0]",
    ] {
        shop.configure("", entries);
        shop.assert_never_kept(&shop.visit("/"), "no purges");
    }
}

#[test]
fn a_config_save_on_another_node_shows_through_redis_and_hits_outlast_redis() {
    let (shop, mut redis) = (CachedShop::new(), Redis::start());
    let backend = format!(
        "'backend' => 'Cm_Cache_Backend_Redis', 'backend_options' => [{}]",
        redis.options_php(1)
    );
    shop.configure(
        NO_PAUSE,
        &format!("'cache' => ['frontend' => ['default' => ['id_prefix' => 't_', {backend}]]]"),
    );
    for save in ["1", "2"] {
        redis.query::<()>(1, &["HSET", "zc:k:t_SYSTEM_SCOPES", "d", save, "m", save]);
        shop.warm(&shop.visit("/"));
    }
    redis.stop();
    assert!(shop.is_hit("/"));
}
