//! The relay to PHP-FPM and to php-cgi, seen from the daemon's socket.

use serde_json::Value;

use super::PhpShop;
use crate::support::fastcgi::{self, Connection, STDIN, STDOUT};
use crate::support::php::{PhpFpm, php_cgi};
use crate::support::process::wait_until;
use crate::support::programs::Daemon;

/// Runs `check` on a fresh shop with each kind of backend.
fn with_each_backend(check: impl Fn(&PhpShop, &Daemon)) {
    let php = PhpFpm::start();
    for backend in [php.address(), php_cgi()] {
        check(
            &PhpShop::new(),
            &Daemon::start("index", &[("PORTICO_PHP", &backend)]),
        );
    }
}

#[test]
fn a_response_is_the_one_that_php_gives_directly() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let daemon = Daemon::start("index", &[("PORTICO_PHP", &php.address())]);
    for method in ["GET", "HEAD", "DELETE"] {
        for uri in ["/", "/headers", "/redirect", "/download?mib=1"] {
            let visit = shop.visit(uri).method(method).header("X-Latin", b"\xff");
            let (ours, theirs) = (daemon.send(&visit), visit.fastcgi(&php.socket()));
            assert!(
                ours.headers == theirs.headers && ours.body == theirs.body,
                "{ours:?}\n{theirs:?}"
            );
        }
    }
}

#[test]
fn parameters_that_fill_several_records_all_arrive() {
    with_each_backend(|shop, daemon| {
        let long = "v".repeat(30_000);
        let names = ["HTTP_A", "HTTP_B", "HTTP_C", "HTTP_D", "HTTP_E"];
        let visit = names
            .iter()
            .fold(shop.visit("/server"), |visit, name| visit.var(name, &long));
        let server: Value = serde_json::from_slice(&daemon.send(&visit).body).unwrap();
        assert!(names.iter().all(|name| server[name] == long));
    });
}

#[test]
fn php_gets_our_run_code_and_its_script_but_not_our_directories() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let daemon = Daemon::start(
        "index",
        &[("PORTICO_PHP", &php.address()), ("MAGE_RUN_CODE", "de")],
    );
    let visit = shop
        .visit("/server")
        .var("MAGE_DIRS", "{}")
        .var("SCRIPT_FILENAME", "/bin/index");
    let server: Value = serde_json::from_slice(&daemon.send(&visit).body).unwrap();
    assert_eq!(server["MAGE_RUN_CODE"], "de");
    assert_eq!(server["SCRIPT_NAME"], "/index.php");
    assert_eq!(server["MAGE_DIRS"], Value::Null);
}

#[test]
fn output_is_passed_on_while_php_still_runs() {
    with_each_backend(|shop, daemon| {
        let mut connection = Connection::open(&daemon.socket);
        connection.start(&shop.visit("/halves").vars, b"");
        while !matches!(connection.next_record().unwrap(), (STDOUT, _, piece) if piece.ends_with(b"first half"))
        {
        }
        shop.end_pause();
        let mut rest = Vec::<u8>::new();
        connection.read_output(|piece| rest.extend(piece)).unwrap();
        assert_eq!(rest, b", second half");
    });
}

#[test]
fn php_may_answer_at_length_before_it_reads_the_body() {
    with_each_backend(|shop, daemon| {
        let visit = shop
            .visit("/download?mib=4")
            .post("application/json", vec![b' '; 4 << 20]);
        assert_eq!(daemon.send(&visit.method("PUT")).body.len(), 4 << 20);
    });
}

#[test]
fn a_form_that_arrives_in_part_is_never_run() {
    with_each_backend(|shop, daemon| {
        let visit = shop
            .visit("/")
            .post("application/x-www-form-urlencoded", "quantity=1");
        assert_eq!(
            daemon
                .send(&visit.clone().var("CONTENT_LENGTH", "12"))
                .status,
            503
        );
        assert_eq!(shop.posts(), 0);
        assert_eq!(daemon.send(&visit).status, 200);
        assert_eq!(shop.posts(), 1);
    });
}

#[test]
fn a_visitor_who_leaves_leaves_no_php_cgi_behind() {
    let shop = PhpShop::new();
    let daemon = Daemon::start("index", &[("PORTICO_PHP", &php_cgi())]);
    let mut connection = Connection::open(&daemon.socket);
    connection.start(&shop.visit("/download?mib=100000").vars, b"");
    connection.next_record().unwrap();
    assert_eq!(daemon.process.children(), 1);
    drop(connection);
    wait_until("php-cgi is reaped", || daemon.process.children() == 0);
}

#[test]
fn a_gigabyte_passes_each_way_in_flat_memory() {
    const GIB: u64 = 1 << 30;
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let daemon = Daemon::start("index", &[("PORTICO_PHP", &php.address())]);
    daemon.send(&shop.visit("/"));
    let before = daemon.process.status("VmHWM");
    let mut connection = Connection::open(&daemon.socket);

    let upload = shop
        .visit("/count")
        .method("PUT")
        .var("CONTENT_LENGTH", GIB.to_string());
    connection.write(&fastcgi::head(1, &upload.vars));
    let piece = fastcgi::record(STDIN, 1, &[0; 1 << 15]);
    (0..GIB >> 15).for_each(|_| connection.write(&piece));
    connection.write(&fastcgi::record(STDIN, 1, b""));
    assert_eq!(connection.reply().unwrap().text(), GIB.to_string());

    connection.start(&shop.visit("/download?mib=1024").vars, b"");
    let (_, _, head) = connection.next_record().unwrap();
    assert!(head.ends_with(b"\r\n\r\n"));
    let mut received = 0;
    connection
        .read_output(|piece| received += piece.len() as u64)
        .unwrap();
    assert_eq!(received, GIB);

    let grown = daemon.process.status("VmHWM") - before;
    assert!(grown < 16 << 10, "grew by {grown} KiB");
}

#[test]
fn a_mistyped_timeout_is_logged_and_php_still_answers() {
    let shop = PhpShop::new();
    let visit = shop.visit("/").var("PORTICO_PHP", php_cgi());
    let reply = visit.var("PORTICO_PHP_TIMEOUT", "10m").cgi("index");
    assert!(
        reply.status == 200 && reply.stderr.contains("php_timeout"),
        "{reply:?}"
    );
}
