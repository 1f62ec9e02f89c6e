//! How a program tells in which way it was started, and what it says when it cannot start.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::fd::OwnedFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::process::{Command, Stdio};

use super::PhpShop;
use super::config::fail;
use crate::support::fastcgi::{self, STDIN};
use crate::support::http::Reply;
use crate::support::php::php_cgi;
use crate::support::process::{Process, open_folder};
use crate::support::programs::{self, Daemon};
use crate::support::shop::settle;

#[test]
fn with_no_request_each_program_prints_its_usage() {
    for name in ["index", "static", "media"] {
        let usage = fail(&mut programs::command(name));
        assert!(
            usage.contains(&format!("Usage: {name}")) && usage.contains("--listen"),
            "{usage}"
        );
    }
}

#[test]
fn cgi_ignores_arguments_and_reads_no_body_that_was_not_announced() {
    let shop = PhpShop::new();
    let visit = shop
        .visit("/count")
        .method("PUT")
        .var("PORTICO_PHP", php_cgi());
    let mut command = visit.cgi_command("index");
    command
        .arg("--help")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let _never_closed = child.stdin.take();
    let output = child.wait_with_output().unwrap();
    assert_eq!(Reply::from_cgi(&output.stdout, 0).text(), "0");
    assert!(output.status.success());
}

#[test]
fn a_listening_socket_on_descriptor_0_is_served_as_fastcgi() {
    let shop = PhpShop::new();
    let socket = shop.path("socket");
    let listener = OwnedFd::from(UnixListener::bind(&socket).unwrap());
    let _process = Process::spawn(
        programs::command("index")
            .env("PORTICO_PHP", php_cgi())
            .stdin(listener),
    );
    assert_eq!(
        shop.visit("/count")
            .post("text/plain", "four")
            .fastcgi(&socket)
            .text(),
        "4"
    );
    let huge = shop.visit("/").header("Cookie", vec![b'a'; 1 << 20]);
    assert_eq!(huge.fastcgi(&socket).status, 431);
}

#[test]
fn a_socket_is_private_and_is_removed_at_the_end() {
    let mut daemon = Daemon::start("index", &[]);
    assert_eq!(
        fs::metadata(&daemon.socket).unwrap().permissions().mode() & 0o777,
        0o660
    );
    daemon.stop();
    assert!(!daemon.socket.exists());
}

#[test]
fn a_daemon_that_cannot_listen_says_why_and_harms_nothing() {
    let (shop, running) = (PhpShop::new(), Daemon::start("index", &[]));
    for (address, cause) in [
        (
            format!("unix:{}", running.socket.display()),
            "another program is listening",
        ),
        (
            format!("unix:{}", shop.path("pub/index.php").display()),
            "not a socket",
        ),
        (
            format!("unix:{}", shop.path("no/folder").display()),
            "No such file",
        ),
        ("fd:0".into(), "not a listening socket"),
        ("fd:999".into(), "not a listening socket"),
        ("9000".into(), "unix:PATH, HOST:PORT or fd:N"),
    ] {
        let message = fail(programs::command("index").args(["--listen", &address]));
        assert!(
            message.contains(cause) && message.contains(&address),
            "{message}"
        );
    }
    assert!(shop.path("pub/index.php").is_file());
    assert_eq!(running.send(&shop.visit("/")).status, 404);
}

#[test]
fn over_tcp_only_the_named_web_servers_are_served() {
    let shop = PhpShop::new();
    let request = [
        fastcgi::head(1, &shop.visit("/").vars),
        fastcgi::stream(STDIN, 1, b""),
    ]
    .concat();
    for (allowed, is_served) in [("192.0.2.1, 127.0.0.1", true), ("192.0.2.1", false)] {
        let mut command = programs::command("index");
        let mut daemon = Process::spawn(
            command
                .args(["--listen", "127.0.0.1:0"])
                .env("FCGI_WEB_SERVER_ADDRS", allowed),
        );
        let mut stream = TcpStream::connect(daemon.announced("listening on ")).unwrap();
        let answer = stream
            .write_all(&request)
            .and_then(|()| stream.read_exact(&mut [0; 8]));
        assert_eq!(answer.is_ok(), is_served, "{allowed}");
        assert!(!daemon.log().contains("beyond loopback"));
    }
}

#[test]
fn what_a_program_has_kept_does_not_outlive_it_even_if_it_was_replaced_while_running() {
    let (shop, folder) = (PhpShop::new(), open_folder());
    shop.file("app/bootstrap.php", "<?php");
    let program = folder.path().join("index");
    // A lasting problem is logged once for each program.
    let times_logged = || {
        let copied = Command::new("cp")
            .arg(programs::path("index"))
            .arg(&program)
            .status();
        assert!(copied.unwrap().success());
        let mut command = Command::new(&program);
        command.env_clear();
        let daemon = Daemon::from_command(command);
        fs::remove_file(&program).unwrap();
        settle();
        daemon.send(&shop.visit("/health_check.php"));
        shop.read("var/log/portico.log")
            .matches("is missing")
            .count()
    };
    assert_eq!([times_logged(), times_logged()], [1, 2]);
}
