//! `health_check.php`, with real services that stop, hang and come back.

mod connecting;

use crate::support::mariadb::MariaDb;
use crate::support::php::PhpFpm;
use crate::support::process::wait_until;
use crate::support::programs::{Daemon, Visit};
use crate::support::redis::Redis;
use crate::support::shop::Shop;

fn shop_with(entries: &str) -> (Shop, Visit) {
    let shop = Shop::new(entries);
    let visit = shop.visit("/health_check.php");
    (shop, visit)
}

fn frontend(options: &str) -> String {
    format!("'cache' => ['frontend' => ['default' => [{options}]]]")
}

#[test]
fn health_follows_the_database_and_redis_without_a_restart() {
    let (mut database, mut redis) = (MariaDb::start(), Redis::start());
    let cache = frontend(&format!(
        "'backend' => 'Cm_Cache_Backend_Redis', 'backend_options' => [{}]",
        redis.options_php(1)
    ));
    let connection = database.connection_php();
    let (_shop, visit) = shop_with(&format!(
        "'db' => ['connection' => ['default' => {connection}]], {cache}"
    ));
    let index = Daemon::start("index", &[]);
    let health = || {
        let reply = index.send(&visit);
        assert_eq!(reply.text(), "");
        reply.status
    };
    assert_eq!(health(), 200);
    redis.stop();
    assert_eq!(health(), 500);
    redis.restart();
    assert_eq!(health(), 200);
    redis.hang();
    assert_eq!(health(), 500);
    redis.resume();
    wait_until("Redis counts as back", || health() == 200);
    database.stop();
    assert_eq!(health(), 500);
    database.restart();
    wait_until("the database counts as back", || health() == 200);
}

#[test]
fn a_shop_is_healthy_in_maintenance_and_while_php_hangs() {
    let php = PhpFpm::start();
    php.hang();
    let (shop, visit) = shop_with(&frontend("'id_prefix' => 'a_'"));
    shop.file("var/.maintenance.flag", "");
    assert_eq!(
        visit.var("PORTICO_PHP", php.address()).cgi("index").status,
        200
    );
}

#[test]
fn a_backend_without_options_is_unhealthy_and_the_log_says_so() {
    let (_shop, visit) = shop_with(&frontend("'backend' => 'Cm_Cache_Backend_Redis'"));
    let reply = visit.cgi("index");
    assert_eq!(reply.status, 500);
    assert!(
        reply.stderr.contains("cache/frontend/default"),
        "{}",
        reply.stderr
    );
}

#[test]
fn php_judges_a_backend_that_only_it_knows() {
    let php = PhpFpm::start();
    let (shop, visit) = shop_with(&frontend("'backend' => 'Acme', 'backend_options' => []"));
    shop.file("pub/health_check.php", "<?php echo 'asked';");
    assert_eq!(visit.cgi("index").status, 500);
    assert_eq!(
        visit.var("PORTICO_PHP", php.address()).cgi("index").text(),
        "asked"
    );
}

#[test]
fn php_judges_a_server_that_portico_cannot_reach() {
    let php = PhpFpm::start();
    let database = "'db' => ['connection' => ['default' => ['host' => '/no/socket']]]";
    let redis = frontend(
        "'backend' => 'Cm_Cache_Backend_Redis', 'backend_options' => ['server' => '/no/socket']",
    );
    for (entries, status) in [(database, 200), (database, 500), (&redis, 200)] {
        let (shop, visit) = shop_with(entries);
        let script = format!("<?php http_response_code({status}); echo 'asked';");
        shop.file("pub/health_check.php", script);
        let reply = visit.var("PORTICO_PHP", php.address()).cgi("index");
        assert_eq!((reply.status, &*reply.text()), (status, "asked"));
        let log = shop.read("var/log/portico.log");
        assert!(log.contains("/no/socket"), "{log}");
    }
}
