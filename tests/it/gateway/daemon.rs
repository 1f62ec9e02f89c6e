//! The daemon as the FastCGI specification describes it, and its limits.

use std::io::Write;
use std::process::Command;

use super::PhpShop;
use super::config::succeed;
use crate::support::fastcgi::{
    ABORT_REQUEST, BEGIN_REQUEST, Connection, END_REQUEST, GET_VALUES, GET_VALUES_RESULT, PARAMS,
    STDIN, UNKNOWN_TYPE, head, pairs, record, stream,
};
use crate::support::http::Client;
use crate::support::php::PhpFpm;
use crate::support::process::wait_until;
use crate::support::programs::{self, Daemon};

/// A daemon whose every answer is the maintenance page.
fn closed_shop(arguments: &[&str]) -> (PhpShop, Daemon) {
    let (shop, mut command) = (PhpShop::new(), programs::command("index"));
    shop.start_maintenance();
    command.args(arguments);
    (shop, Daemon::from_command(command))
}

fn begin(id: u16, role: u8, flags: u8) -> Vec<u8> {
    record(BEGIN_REQUEST, id, &[0, role, flags, 0, 0, 0, 0, 0])
}

#[test]
fn management_records_and_other_roles_get_the_specified_replies() {
    let (_shop, daemon) = closed_shop(&["--workers=7"]);
    let mut connection = Connection::open(&daemon.socket);
    let mut exchange = |records: &[u8]| {
        connection.write(records);
        connection.next_record().unwrap()
    };
    let values = |values: &[(&str, &str)]| {
        pairs(
            &values
                .iter()
                .map(|&(name, value)| (name.into(), value.into()))
                .collect(),
        )
    };
    let asked = values(&[
        ("FCGI_MAX_REQS", ""),
        ("FCGI_MPXS_CONNS", ""),
        ("UNKNOWN", ""),
    ]);
    let told = values(&[("FCGI_MAX_REQS", "7"), ("FCGI_MPXS_CONNS", "0")]);
    assert_eq!(
        exchange(&record(GET_VALUES, 0, &asked)),
        (GET_VALUES_RESULT, 0, told)
    );
    assert_eq!(
        exchange(&record(42, 0, b"")),
        (UNKNOWN_TYPE, 0, vec![42, 0, 0, 0, 0, 0, 0, 0])
    );

    let end = |id, exit_code, status| (END_REQUEST, id, vec![0, 0, 0, exit_code, status, 0, 0, 0]);
    assert_eq!(exchange(&begin(1, 2, 1)), end(1, 0, 3));
    assert_eq!(
        exchange(&[begin(1, 1, 1), begin(2, 1, 1)].concat()),
        end(2, 0, 1)
    );
    exchange(&record(ABORT_REQUEST, 1, b""));
    assert_eq!(exchange(b""), end(1, 1, 0));
}

#[test]
fn a_connection_is_kept_only_on_request_even_after_an_unread_body() {
    let (shop, daemon) = closed_shop(&[]);
    let (mut connection, body) = (Connection::open(&daemon.socket), vec![b'a'; 3 << 20]);
    let vars = shop.visit("/").post("text/plain", body.clone()).vars;
    for _ in 0..3 {
        connection.start(&vars, &body);
        assert_eq!(connection.reply().unwrap().status, 503);
    }
    connection.write(
        &[
            begin(9, 1, 0),
            stream(PARAMS, 9, &pairs(&vars)),
            stream(STDIN, 9, &body),
        ]
        .concat(),
    );
    assert_eq!(connection.reply().unwrap().status, 503);
    connection.expect_close();
}

#[test]
fn parameters_are_taken_up_to_one_mebibyte() {
    let (shop, daemon) = closed_shop(&[]);
    let with_cookie = |size| shop.visit("/").header("Cookie", vec![b'a'; size]);
    let room = (1 << 20) - (pairs(&with_cookie(1000).vars).len() - 1000);
    assert_eq!(daemon.send(&with_cookie(room)).status, 503);
    for size in [room + 1, 20 << 20] {
        let reply = daemon.send(&with_cookie(size));
        assert!(
            reply.status == 431 && reply.text().contains("1 MiB"),
            "{reply:?}"
        );
    }
}

#[test]
fn what_is_not_fastcgi_costs_only_its_own_connection() {
    let (shop, daemon) = closed_shop(&[]);
    let mut cut_short = Connection::open(&daemon.socket);
    cut_short.write(&[begin(1, 1, 1), stream(PARAMS, 1, b"\x05\x05abc")].concat());
    assert_eq!(cut_short.reply().unwrap().status, 400);
    let mut browser = Connection::open(&daemon.socket);
    browser.write(b"GET / HTTP/1.1\r\n\r\n");
    browser.expect_close();
    wait_until("the cause is logged", || {
        daemon.process.log().contains("is no FastCGI record")
    });
    assert_eq!(daemon.send(&shop.visit("/")).status, 503);
}

#[test]
fn a_thousand_slow_connections_hold_no_worker() {
    raise_descriptor_limit();
    let (shop, daemon) = closed_shop(&["--workers=2"]);
    let request = [head(1, &shop.visit("/").vars), stream(STDIN, 1, b"")].concat();
    let (start, rest) = request.split_at(50);
    let mut slow: Vec<_> = (0..1000)
        .map(|_| Connection::open(&daemon.socket))
        .collect();
    slow.iter_mut()
        .for_each(|connection| connection.write(start));
    assert_eq!(daemon.send(&shop.visit("/")).status, 503);
    slow.iter_mut()
        .for_each(|connection| connection.write(rest));
    assert!(
        slow.iter_mut()
            .all(|connection| connection.reply().unwrap().status == 503)
    );
    assert!(daemon.process.status("Threads") <= 3);
}

fn raise_descriptor_limit() {
    use nix::sys::resource::{Resource::RLIMIT_NOFILE, getrlimit, setrlimit};
    let (_, hard) = getrlimit(RLIMIT_NOFILE).unwrap();
    setrlimit(RLIMIT_NOFILE, hard, hard).unwrap();
}

#[test]
fn a_client_that_trickles_or_never_reads_is_cut_off() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let mut command = programs::command("index");
    command.arg("--timeout=1").env("PORTICO_PHP", php.address());
    let daemon = Daemon::from_command(command);
    let [mut idle, mut deaf, mut trickling, mut mute] =
        [(); 4].map(|()| Connection::open(&daemon.socket));
    deaf.start(&shop.visit("/download?mib=1000").vars, b"");
    mute.write(&head(
        1,
        &shop.visit("/").post("text/plain", "never sent").vars,
    ));
    trickling.write(&begin(1, 1, 1));
    wait_until("the trickle is cut off", || {
        trickling.0.write_all(&record(PARAMS, 1, b"a")).is_err()
    });
    idle.expect_close();
    assert_eq!(mute.reply().unwrap().status, 503);
    wait_until("both are logged", || {
        daemon.process.log().matches("stalled").count() == 2
    });
    assert!(deaf.reply().is_err());
}

#[test]
fn a_daemon_without_descriptors_says_so_and_recovers() {
    let (shop, daemon) = closed_shop(&[]);
    let allow = |count: u32| {
        let arguments = [
            format!("--pid={}", daemon.process.pid()),
            format!("--nofile={count}:"),
        ];
        succeed(Command::new("prlimit").args(arguments));
    };
    allow(3);
    let mut waiting = Connection::open(&daemon.socket);
    waiting.start(&shop.visit("/").vars, b"");
    wait_until("the cause is logged", || {
        daemon.process.log().contains("Too many open files")
    });
    allow(256);
    assert_eq!(waiting.reply().unwrap().status, 503);
}

#[test]
fn idle_connections_make_way_when_the_limit_is_reached() {
    let (shop, mut command) = (PhpShop::new(), Command::new("prlimit"));
    command
        .env_clear()
        .arg("--nofile=30")
        .arg(programs::path("index"));
    let daemon = Daemon::from_command(command);
    let _idle: Vec<_> = (0..15).map(|_| Connection::open(&daemon.socket)).collect();
    assert_eq!(daemon.send(&shop.visit("/")).status, 404);
    assert!(
        daemon
            .process
            .log()
            .contains("the limit of 10 open connections")
    );
}

#[test]
fn metrics_count_requests_by_who_answered() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let mut command = programs::command("index");
    command
        .arg("--metrics=127.0.0.1:0")
        .env("PORTICO_PHP", php.address());
    let mut daemon = Daemon::from_command(command);
    let address = daemon.process.announced("metrics at http://127.0.0.1:");
    let port = address.trim_end_matches("/metrics").parse().unwrap();
    daemon.send(&shop.visit("/"));
    daemon.send(&shop.visit("/headers"));
    shop.start_maintenance();
    daemon.send(&shop.visit("/"));
    let page = Client { port }.get("/metrics").text();
    for line in [
        r#"portico_requests_total{source="php",status="2xx"} 1"#,
        r#"portico_requests_total{source="php",status="4xx"} 1"#,
        r#"portico_requests_total{source="portico",status="5xx"} 1"#,
        r#"portico_request_duration_seconds_bucket{source="php",le="+Inf"} 2"#,
        r#"portico_request_duration_seconds_count{source="portico"} 1"#,
        r#"portico_results_total{result="pass"} 2"#,
        r#"portico_results_total{result="own"} 1"#,
        r#"portico_results_total{result="hit"} 0"#,
        "portico_php_waiting 0",
    ] {
        assert!(
            page.lines().any(|other| other == line),
            "no {line} in:\n{page}"
        );
    }
}
