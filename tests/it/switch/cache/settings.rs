//! Pages stay whole, and the commands say what is wrong, whatever becomes of the settings.

use std::fs;

use nix::sys::signal::{Signal, kill};

use super::stage::*;
use crate::support::process::{Process, wait_until};

const LOCKED: &str =
    "'system' => ['default' => ['system' => ['full_page_cache' => ['caching_application' => 1]]]]";

fn hosts(store: &CacheStage) -> String {
    let env = store.read(ENV);
    let line = env.lines().find(|line| line.contains("http_cache_hosts"));
    line.unwrap().into()
}

#[test]
fn a_deploys_own_env_php_leaves_pages_whole_by_the_guard_or_the_daemon_alone() {
    let store = CacheStage::caching();
    store.deploy_env(&store.first_env);
    store.assert_whole();
    store.assert_reported("env.php lacks `http_cache`");

    store.operator.kill_daemons();
    store.assert_whole();
    store.succeed("enable", &[]);
    store.release(false);
    store.assert_whole();
    assert!(!store.path(GUARD).exists());

    store.succeed("disable", &[]);
    store.assert_whole();
    assert_eq!(store.application_in_use(), "1");
    assert_eq!(store.read(ENV), store.first_env);
}

#[test]
fn enabling_again_mends_a_deploys_own_env_php_and_still_knows_the_way_back() {
    let store = CacheStage::caching();
    let enabled = store.read(ENV);
    store.deploy_env(&store.first_env);
    store.succeed("cache enable", &[]);
    assert_eq!(store.read(ENV), enabled);
    store.assert_healthy();
    store.succeed("cache disable", &[]);
    assert_eq!(
        (store.application(), store.read(ENV)),
        (None, store.first_env.clone())
    );
}

#[test]
fn a_deploy_can_enable_the_cache_again_without_the_records_of_enable() {
    let store = CacheStage::caching();
    let enabled = store.read(ENV);
    store.deploy_env(&store.first_env);
    let (succeeded, text) = store.run_plain(&["cache", "enable", "--state", "/dev/null/state"]);
    assert!(succeeded, "{text}");
    assert_eq!(store.read(ENV), enabled);
}

#[test]
fn the_daemon_finishes_pages_even_if_only_php_can_read_the_new_env_php() {
    let store = CacheStage::caching();
    store.assert_whole();
    store.deploy_env(
        &store
            .first_env
            .replace("getenv('SECRET')", "$_SERVER['HTTP_HOST'] ?? time()"),
    );
    store.shop.remove(GUARD);
    store.assert_whole();
}

#[test]
fn disable_leaves_a_working_cache_even_if_only_php_can_read_env_php() {
    let store = CacheStage::caching();
    store.assert_whole();
    store.deploy_env(&store.read(ENV).replace("getenv('SECRET')", "time()"));
    let report = store.fail("disable", &[], "env.php uses time");
    assert!(report.contains("built-in cache meanwhile"), "{report}");
    assert_eq!(store.application_in_use(), "1");
    store.assert_whole();
}

#[test]
fn the_setting_switched_off_by_hand_leaves_pages_whole() {
    let store = CacheStage::caching();
    store.deploy_env(
        &store
            .read(ENV)
            .replace("'http_cache' => true", "'http_cache' => false"),
    );
    store.assert_whole();
    store.operator.kill_daemons();
    store.assert_whole();
}

#[test]
fn a_dumped_config_is_overruled_and_a_deploy_that_brings_it_back_breaks_nothing() {
    let store = CacheStage::caching();
    store.magento("app:config:dump");
    let report = store.succeed("cache disable", &[]);
    assert!(
        report.contains("config.php sets caching_application"),
        "{report}"
    );
    assert_eq!(store.application_in_use(), "1");
    store.assert_whole();

    store.release(false);
    store.deploy_env(&store.first_env);
    store.assert_whole();
    store.assert_reported("caches no page");
    store.succeed("disable", &[]);
    store.assert_whole();
    assert_eq!(store.application_in_use(), "1");
}

#[test]
fn the_purge_port_stays_the_same_after_either_way_back() {
    let store = CacheStage::caching();
    let (pipelines, first) = (store.read(ENV), hosts(&store));
    for undo in ["cache disable", "disable"] {
        store.succeed(undo, &[]);
        store.succeed("enable", &[]);
        store.succeed("cache enable", &[]);
        assert_eq!(hosts(&store), first);
    }
    store.succeed("disable", &[]);
    store.deploy_env(&pipelines);
    store.set_application("2");
    store.succeed("enable", &[]);
    store.assert_healthy();
}

#[test]
fn a_second_enable_that_fails_leaves_the_first_one_working() {
    let store = CacheStage::caching();
    let (server, env) = (store.files(), store.read(ENV));
    // The daemon cannot start, since this port is nginx's.
    let taken = format!("127.0.0.1:{}", store.port);
    store.fail(
        "enable",
        &["--metrics", &taken],
        "Portico answers as it did before",
    );
    assert_eq!(store.files(), server);
    store.assert_healthy();

    store.fail(
        "cache enable",
        &["--purge-address", "127.0.0.1:1"],
        "the cache stays as it was",
    );
    assert_eq!((store.files(), store.read(ENV)), (server, env));
    store.assert_healthy();
    assert_eq!([(); 2].map(|()| store.verdict("/new", "")), ["MISS", "HIT"]);
    store.succeed("disable", &[]);
    store.operator.assert_nothing_is_left();
}

#[test]
fn a_switch_that_breaks_the_page_is_undone() {
    let store = CacheStage::with("");
    store.succeed("enable", &[]);
    store.write("var/break-with-varnish", "");
    store.fail("cache enable", &[], "a shopper's page is broken");
    assert_eq!(store.read(ENV), store.first_env);
    store.assert_whole();
}

#[test]
fn maintenance_a_password_or_a_page_that_was_broken_before_undoes_nothing() {
    let store = CacheStage::with("");
    store.succeed("enable", &[]);
    let switch = |expected: &str| {
        let report = store.succeed("cache enable", &[]);
        assert!(report.contains(expected), "{report}");
        assert_eq!(store.application_in_use(), "2");
        store.run("cache disable", &[]);
        assert_eq!(store.application_in_use(), "1");
    };
    store.write("var/.maintenance.flag", "");
    switch("maintenance mode is on");
    store.shop.remove("var/.maintenance.flag");

    let index = store.read("pub/index.php");
    store.write("pub/index.php", "<?php http_response_code(500);");
    switch("broken before");
    store.write("pub/index.php", &index);

    let password = format!(
        "auth_basic x; auth_basic_user_file {}; listen",
        store.path("passwords").display()
    );
    store.edit("site", "listen", &password);
    switch("gives 401");
}

#[test]
fn no_shopper_sees_an_error_while_a_locked_setting_is_imported_or_after_a_kill_there() {
    let store = CacheStage::with(LOCKED);
    store.succeed("enable", &[]);
    store.write("var/hold-import", "");
    let mut run = Process::spawn(&mut store.operator.command("cache enable", &store.path("")));
    wait_until("the import begins", || {
        store.read("var/commands").contains("import")
    });
    store.assert_whole();
    run.kill();
    store.assert_whole();
    store.assert_reported("has not finished");
    store.shop.remove("var/hold-import");
    store.succeed("cache disable", &[]);
    assert_eq!(store.read(ENV), store.first_env);
    store.assert_whole();
}

#[test]
fn disable_needs_no_working_bin_magento() {
    let store = CacheStage::caching();
    store.assert_whole();
    store.write("var/no-commands", "");
    let report = store.succeed("disable", &[]);
    assert!(
        report.contains("bin/magento cache:clean failed"),
        "{report}"
    );
    assert_eq!(store.application_in_use(), "1");
    store.assert_whole();
}

#[test]
fn disable_finishes_without_the_database_and_leaves_the_guard() {
    let mut store = CacheStage::caching();
    store.release(false);
    store.database.stop();
    store.fail("disable", &[], "The guard stays");
    store.operator.assert_nothing_is_left();
    store.database.restart();
    store.assert_whole();
    store.succeed("cache disable", &[]);
    assert_eq!(store.application_in_use(), "1");
    assert!(!store.path(GUARD).exists());
}

#[test]
fn disabling_all_gets_past_a_damaged_record_and_a_frozen_daemon() {
    let store = CacheStage::caching();
    fs::write(store.operator.state.path().join("state/a.json"), "{").unwrap();
    let daemon = store.operator.daemons()[0];
    kill(daemon, Signal::SIGSTOP).unwrap();
    store.write("var/lose-purges", "");
    store.fail("disable", &["--all"], "a.json");
    assert_eq!(
        (store.operator.daemons(), store.application()),
        (vec![], None)
    );
    store.assert_whole();
}

#[test]
fn the_record_of_an_earlier_release_is_read_and_moved_out_of_env_php() {
    let record = r#"{"entries":[{"path":"portico/http_cache","code":null,"depth":0},
        {"path":"http_cache_hosts","code":null,"depth":0},
        {"path":"cache_types/full_page","code":"0","depth":2}],"application":{"row":"1"}}"#;
    for first in ["enable", "cache enable"] {
        let store = CacheStage::with("'cache_types' => ['full_page' => 0]");
        store.succeed("enable", &[]);
        let added = format!(
            "return [\n'portico_cache_undo' => '{record}',\n'portico' => ['http_cache' => true],\n\
             'http_cache_hosts' => [['host' => '127.0.0.1', 'port' => '6599']],"
        );
        let env = store.first_env.replace("return [", &added);
        store.write(ENV, &env.replace("'full_page' => 0", "'full_page' => 1"));
        store.set_application("2");
        store.succeed(first, &[]);
        assert_eq!(
            store.read(ENV).contains("portico_cache_undo"),
            first == "enable"
        );
        store.succeed("disable", &[]);
        assert_eq!(store.read(ENV), store.first_env);
        assert_eq!(store.application().as_deref(), Some("1"));
    }
}

#[test]
fn fastly_and_litemage_are_named_and_come_back_only_if_their_module_is_on() {
    let store = CacheStage::with("");
    store
        .shop
        .modules(&["Magento_PageCache", "Magento_CacheInvalidate", "Fastly_Cdn"]);
    store.succeed("enable", &[]);
    for (value, name, afterwards) in [("42", "Fastly", "42"), ("168", "LiteMage", "1")] {
        store.set_application(value);
        assert!(store.fail("cache enable", &[], "--force").contains(name));
        store.succeed("cache enable", &["--force", "--dry-run"]);
        assert_eq!(store.read(ENV), store.first_env);
        store.succeed("cache enable", &["--force"]);
        let guard = store.read(&format!("{GUARD}/HttpCache/cli_commands.php"));
        store.run("cache disable", &[]);
        assert_eq!(store.application_in_use(), afterwards);
        // The repository still has the guard, which must leave such a cache its answers.
        store.write(&format!("{GUARD}/HttpCache/cli_commands.php"), &guard);
        assert_eq!(
            store.get("/").text().contains("<esi:include"),
            afterwards == "42"
        );
    }
}

#[test]
fn a_page_without_its_menu_and_a_missing_guard_are_reported() {
    let store = CacheStage::caching();
    store.assert_healthy();
    store.write("var/no-menu", "");
    store.run_plain(&["cache", "purge", "--all"]);
    store.assert_reported("lacks a block");
    store.shop.remove("var/no-menu").remove(GUARD);
    store.assert_reported("cli_commands.php is missing");
}

#[test]
fn a_frozen_daemon_is_not_live_even_behind_a_password() {
    let store = CacheStage::caching();
    store.get("/");
    let password = format!(
        "auth_basic x; auth_basic_user_file {}; listen",
        store.path("passwords").display()
    );
    store.edit("site", "listen", &password);
    assert!(store.run_plain(&["status"]).0);
    kill(store.operator.daemons()[0], Signal::SIGSTOP).unwrap();
    let (succeeded, text) = store.run_plain(&["status"]);
    assert!(!succeeded && text.contains("frozen"), "{text}");
    store.fail("doctor", &[], "is frozen");
}

#[test]
fn doctor_sends_no_request_to_wait_on_a_frozen_daemon() {
    let store = CacheStage::caching();
    kill(store.operator.daemons()[0], Signal::SIGSTOP).unwrap();
    let report = store.fail("doctor", &[], "is frozen");
    assert!(report.contains("1 thing is broken"), "{report}");
}
