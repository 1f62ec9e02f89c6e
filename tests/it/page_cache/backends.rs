//! The ways in which `env.php` can name a Redis server.

use super::storefront::{Storefront, verdict};
use crate::support::redis::Redis;

fn use_options(shop: &Storefront, frontend: &str, quirks: &str) {
    shop.configure(&format!(
        "'cache' => ['frontend' => ['page_cache' => [{frontend}]]], 'quirks' => [{quirks}]"
    ));
}

#[test]
fn redis_is_reached_by_its_socket_and_without_compression() {
    let mut shop = Storefront::on_redis("");
    let socket = shop.redis().socket();
    let options = format!(
        "'server' => '{}', 'port' => '0', 'compress_data' => '0'",
        socket.display()
    );
    use_options(&shop, &format!("'backend_options' => [{options}]"), "");
    assert!(shop.warm(&shop.visit("/")).text().contains("filler"));
}

#[test]
fn the_two_level_cache_is_read_from_its_remote_level() {
    let mut shop = Storefront::on_redis("");
    let remote = shop.redis().options_php(7);
    let frontend = format!(
        r"'backend' => '\Magento\Framework\Cache\Backend\RemoteSynchronizedCache',
        'backend_options' => ['remote_backend' => '\Magento\Framework\Cache\Backend\Redis',
        'remote_backend_options' => [{remote}], 'local_backend' => 'Cm_Cache_Backend_File']"
    );
    use_options(&shop, &frontend, "");
    shop.warm(&shop.visit("/"));
    shop.redis().query::<()>(7, &["FLUSHDB"]);
    assert_eq!(verdict(&shop.get("/")), "miss");
}

#[test]
fn the_master_is_asked_for_at_the_first_sentinel_that_answers() {
    let mut shop = Storefront::on_redis("");
    let (_sentinel, port) = shop.redis().sentinel("pages");
    let dead = shop.path("no-socket");
    let servers = format!("unix://{}, tcp://127.0.0.1:{port}", dead.display());
    let frontend =
        format!("'backend_options' => ['server' => '{servers}', 'sentinel_master' => 'pages']");
    use_options(&shop, &frontend, "'redis' => '127.0.0.1'");
    assert!(shop.warm(&shop.visit("/")).text().contains("filler"));
}

#[test]
fn a_wrong_password_is_logged_without_being_shown_to_anyone() {
    let shop = Storefront::on_redis("");
    use_options(&shop, "'backend_options' => ['username' => 'nobody']", "");
    let reply = shop.get("/");
    assert_eq!(reply.status, 200);
    assert!(verdict(&reply).ends_with("the log says why"));
    let log = shop.index.process.log();
    assert!(log.contains("cannot ask Redis at 127.0.0.1"), "{log}");
    assert!(!log.contains(Redis::PASSWORD));
}
