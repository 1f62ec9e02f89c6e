//! Leaving a real Varnish, and going back to it.

use super::stage::*;
use crate::support::process::free_port;
use crate::support::varnish::Varnish;

/// A shop that uses Varnish, with Portico enabled behind it.
fn behind_varnish() -> (CacheStage, Varnish) {
    let port = free_port();
    let store = CacheStage::with(&format!(
        "'cache_types' => ['full_page' => 1], 'portico' => ['http_cache_purge_pause' => 0],
        'http_cache_hosts' => [['host' => '127.0.0.1', 'port' => {port}]]"
    ));
    let varnish = Varnish::start(port, &store);
    send_shoppers_to(&store, varnish.port);
    store.set_application("2");
    store.succeed("enable", &[]);
    (store, varnish)
}

fn send_shoppers_to(store: &CacheStage, port: u16) {
    store.database.execute(&format!(
        "UPDATE core_config_data SET value = 'http://127.0.0.1:{port}/' WHERE path LIKE '%base_url'"
    ));
}

/// The page is whole, shows a save at once, and is cached by Varnish or not, as `is_cached` says.
#[track_caller]
fn assert_fresh(store: &CacheStage, varnish: &Varnish, is_cached: bool) {
    assert_eq!(store.flaw_at(varnish), None);
    store.magento("save");
    assert_eq!(store.flaw_at(varnish), None);
    assert_eq!(varnish.is_hit("/cup.html"), is_cached);
}

#[test]
fn varnish_gets_a_last_purge_and_then_none_and_can_go() {
    let (store, varnish) = behind_varnish();
    assert_fresh(&store, &varnish, true);
    store.assert_healthy();
    let plan = store.succeed("cache enable", &[]);
    assert!(
        plan.contains(&format!("Take Varnish at 127.0.0.1:{}", varnish.port)),
        "{plan}"
    );
    assert_fresh(&store, &varnish, false);

    drop(varnish);
    send_shoppers_to(&store, store.port);
    store.magento("cache:clean config");
    store.assert_healthy();
    store.get("/other");
    store.magento("save");
    assert_eq!(store.verdict("/other", ""), "HIT");

    let report = store.succeed("disable", &[]);
    assert!(report.contains("--varnish HOST:PORT"), "{report}");
    assert_eq!(store.application_in_use(), "1");
    store.assert_whole();
}

#[test]
fn a_varnish_that_is_still_in_front_gets_its_pages_back_also_with_the_daemon_down() {
    let (store, varnish) = behind_varnish();
    for undo in ["cache disable", "disable"] {
        store.succeed("cache enable", &[]);
        if undo == "disable" {
            store.operator.kill_daemons();
        }
        store.succeed(undo, &[]);
        assert_eq!(store.read(ENV), store.first_env);
        assert_fresh(&store, &varnish, true);
    }
    // Neither command finds anything to undo now, and the daemon leaves Varnish its ESI.
    for command in ["enable", "cache disable", "disable", "enable"] {
        store.succeed(command, &[]);
        assert_fresh(&store, &varnish, true);
    }
}

#[test]
fn pages_go_to_a_named_varnish_only_once_shoppers_pass_through_it() {
    let store = CacheStage::with("'cache_types' => ['full_page' => 1]");
    store.succeed("enable", &[]);
    store.succeed("cache enable", &[]);
    let port = free_port();
    let flags = ["--varnish", &format!("127.0.0.1:{port}")];
    store.fail("cache disable", &flags, "no Varnish answers");
    let varnish = Varnish::start(port, &store);
    store.fail("cache disable", &flags, "do not pass through Varnish");
    send_shoppers_to(&store, port);
    store.succeed("cache disable", &flags);
    assert_fresh(&store, &varnish, true);
    store.assert_healthy();
    assert!(
        !store
            .read("var/log/portico.log")
            .contains("none is in front")
    );
}

#[test]
fn a_varnish_that_has_stopped_is_reported_and_gets_no_last_purge() {
    let (store, varnish) = behind_varnish();
    let dead = format!("the purge address 127.0.0.1:{} does not", varnish.port);
    drop(varnish);
    store.assert_reported(&dead);
    send_shoppers_to(&store, store.port);
    let report = store.succeed("cache enable", &[]);
    assert!(
        !report.contains("last purge") && !report.contains("in front"),
        "{report}"
    );
    store.assert_healthy();
}

#[test]
fn a_varnish_that_runs_beside_the_shop_gets_no_pages() {
    let (store, _varnish) = behind_varnish();
    store.succeed("cache enable", &[]);
    send_shoppers_to(&store, store.port);
    store.succeed("disable", &[]);
    assert_eq!(store.application_in_use(), "1");
    store.assert_whole();
}

#[test]
fn a_dead_address_that_a_deploy_brings_back_is_reported_and_empties_no_cache() {
    let store = CacheStage::caching();
    let enabled = store.read(ENV);
    store
        .deploy_env(&enabled.replace("[['host'", "[['host' => '127.0.0.1', 'port' => 1], ['host'"));
    store.assert_reported("the purge address 127.0.0.1:1 does not answer");
    store.get("/other");
    store.magento("save");
    assert_eq!(store.verdict("/other", ""), "HIT");
    store.assert_whole();
    store.succeed("cache enable", &[]);
    assert_eq!(store.read(ENV), enabled);
}

#[test]
fn a_purge_that_is_lost_is_logged() {
    let store = CacheStage::caching();
    store.write("var/log/portico.log", "");
    store.deploy_env(
        &store
            .read(ENV)
            .replace("'port' => '6", "'port' => '1', 'was' => '"),
    );
    store.assert_whole();
    store.magento("save");
    store.assert_whole();
    assert!(
        store
            .read("var/log/portico.log")
            .contains("a purge did not reach Portico")
    );
}
