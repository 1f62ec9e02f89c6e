//! Portico connects where PHP does. No PHP answers the check here, so a 200 is Portico's own.

use std::fs::Permissions;
use std::io;
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::{frontend, shop_with};
use crate::support::mariadb::MariaDb;
use crate::support::process::{installed, wait_until};
use crate::support::programs::Daemon;
use crate::support::redis::Redis;
use crate::support::shop::settle;

fn database_entry(host: &str, more: &str) -> String {
    let (name, user, password) = (MariaDb::DATABASE, MariaDb::USER, MariaDb::PASSWORD);
    format!(
        "'db' => ['connection' => ['default' => ['host' => '{host}', 'dbname' => '{name}', \
         'username' => '{user}', 'password' => '{password}', {more}]]]"
    )
}

fn redis_entry(backend: &str, options: &str) -> String {
    frontend(&format!(
        "'backend' => '{backend}', 'backend_options' => [{options}]"
    ))
}

fn health(entries: &str) -> u16 {
    let (_shop, visit) = shop_with(entries);
    visit.cgi("index").status
}

#[test]
fn localhost_is_the_socket_whatever_its_port() {
    let database = MariaDb::start();
    let socket = format!("'unix_socket' => '{}'", database.socket().display());
    for host in ["localhost", "localhost:1"] {
        assert_eq!(health(&database_entry(host, &socket)), 200, "{host}");
    }
}

#[test]
fn tls_takes_a_folder_of_authorities_or_none_at_all() {
    let database = MariaDb::start_with_tls();
    let folder = tempfile::tempdir().unwrap();
    let with = |options: &str| {
        let options = format!("'driver_options' => [{options}]");
        health(&database_entry(&database.address(), &options))
    };
    let in_folder = format!(
        "PDO::MYSQL_ATTR_SSL_CAPATH => '{}'",
        folder.path().display()
    );
    assert_eq!(with(&in_folder), 500);
    std::fs::copy(database.ca(), folder.path().join("ca.pem")).unwrap();
    let rehashed = Command::new("openssl")
        .arg("rehash")
        .arg(folder.path())
        .status();
    assert!(rehashed.unwrap().success());
    assert_eq!(with(&in_folder), 200);

    let switched_on = "PDO::MYSQL_ATTR_SSL_CA => true";
    assert_eq!(with(switched_on), 500);
    let unverified = format!("{switched_on}, PDO::MYSQL_ATTR_SSL_VERIFY_SERVER_CERT => false");
    assert_eq!(with(&unverified), 200);
}

/// Forwards connections, and silently drops what the first `forgotten` of them send.
struct Firewall {
    address: String,
    accepted: Arc<AtomicUsize>,
    forgotten: Arc<AtomicUsize>,
}

impl Firewall {
    fn before(server: String) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let firewall = Self {
            address: listener.local_addr().unwrap().to_string(),
            accepted: Arc::default(),
            forgotten: Arc::default(),
        };
        let (accepted, forgotten) = (firewall.accepted.clone(), firewall.forgotten.clone());
        std::thread::spawn(move || {
            for mut client in listener.incoming().flatten() {
                let (number, forgotten) = (accepted.fetch_add(1, SeqCst), forgotten.clone());
                let mut server = TcpStream::connect(&server).unwrap();
                let mut back = (server.try_clone().unwrap(), client.try_clone().unwrap());
                std::thread::spawn(move || io::copy(&mut back.0, &mut back.1));
                std::thread::spawn(move || {
                    let mut buffer = [0; 4096];
                    while let Ok(length @ 1..) = io::Read::read(&mut client, &mut buffer) {
                        if number >= forgotten.load(SeqCst) {
                            io::Write::write_all(&mut server, &buffer[..length]).ok();
                        }
                    }
                });
            }
        });
        firewall
    }
}

#[test]
fn one_connection_that_a_firewall_forgot_empties_the_pool() {
    let database = MariaDb::start();
    let firewall = Firewall::before(database.address());
    let (shop, visit) = shop_with(&database_entry(&firewall.address, ""));
    let index = Daemon::start("index", &[("PORTICO_DATABASE_TIMEOUT", "3")]);
    // A new folder in the root would have the shop read afresh, with a new pool.
    shop.file("var/log/portico.log", "");
    settle();
    assert_eq!(index.send(&visit).status, 200);
    database.hang();
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| assert_eq!(index.send(&visit).status, 200));
        }
        wait_until("each has a connection", || {
            firewall.accepted.load(SeqCst) == 3
        });
        database.resume();
    });
    firewall.forgotten.store(3, SeqCst);
    assert_eq!([(); 3].map(|()| index.send(&visit).status), [500, 200, 200]);
}

#[test]
fn redis_is_asked_as_magento_asks_it() {
    const CLASS: &str = "Cm_Cache_Backend_Redis";
    let redis = Redis::start();
    let password = Redis::PASSWORD;
    let rights = format!("ACL SETUSER shop on >{password} ~* +@all -select");
    let () = redis.query(0, &Vec::from_iter(rights.split(' ')));
    let as_user = |database| format!("{}, 'username' => 'shop'", redis.options_php(database));
    assert_eq!(health(&redis_entry(CLASS, &as_user(0))), 200);
    assert_eq!(health(&redis_entry(CLASS, &as_user(1))), 500);

    let no_sentinel = format!("{}, 'sentinel_master' => '0'", redis.options_php(1));
    assert_eq!(health(&redis_entry(CLASS, &no_sentinel)), 200);
    let (_sentinel, port) = redis.sentinel("main");
    let by_sentinel = format!(
        "'server' => 'tcp://127.0.0.1:{port}', 'sentinel_master' => 'main', \
         'username' => 'shop', 'password' => '{password}'"
    );
    assert_eq!(health(&redis_entry(CLASS, &by_sentinel)), 200);
}

#[test]
fn the_backend_names_of_2_4_9_are_understood() {
    let mut redis = Redis::start();
    let entries = ["redis", "valkey"].map(|name| redis_entry(name, &redis.options_php(1)));
    assert_eq!(entries.each_ref().map(|entry| health(entry)), [200, 200]);
    redis.stop();
    assert_eq!(entries.each_ref().map(|entry| health(entry)), [500, 500]);
}

#[test]
fn redis_over_tls_needs_an_authority_that_the_system_trusts() {
    let redis = Redis::start();
    let (port, authority) = redis.add_tls_port();
    let password = Redis::PASSWORD;
    let options =
        format!("'server' => 'tls://127.0.0.1', 'port' => {port}, 'password' => '{password}'");
    let (_shop, visit) = shop_with(&redis_entry("Cm_Cache_Backend_Redis", &options));
    assert_eq!(visit.cgi("index").status, 500);
    let trusting = visit.var("SSL_CERT_FILE", authority.to_str().unwrap());
    assert_eq!(trusting.cgi("index").status, 200);
}

#[test]
fn localhost_is_the_socket_that_php_is_set_to() {
    let (database, folder) = (MariaDb::start(), tempfile::tempdir().unwrap());
    let (shop, visit) = shop_with(&database_entry("localhost:3306", ""));
    shop.file("pub/health_check.php", "<?php http_response_code(500);");
    let (php, socket) = (folder.path().join("php"), database.socket());
    let program = installed("php-cgi");
    let script = format!(
        "#!/bin/sh\nexec {} -d pdo_mysql.default_socket={}\n",
        program.display(),
        socket.display()
    );
    std::fs::write(&php, script).unwrap();
    std::fs::set_permissions(&php, Permissions::from_mode(0o755)).unwrap();
    let visit = visit.var("PORTICO_PHP", format!("cgi:{}", php.display()));
    assert_eq!(visit.cgi("index").status, 200);
}
