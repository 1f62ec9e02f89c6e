//! PHP and the daemon stopped, hung and restarted while visitors wait.

use std::fs;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use nix::sys::signal::Signal;

use super::PhpShop;
use crate::support::fastcgi::Connection;
use crate::support::http::Client;
use crate::support::nginx::{Nginx, Site};
use crate::support::php::{PhpFpm, php_cgi};
use crate::support::process::{Process, wait_until};
use crate::support::programs::{self, Daemon};

fn reports(shop: &PhpShop) -> String {
    let files = fs::read_dir(shop.path("var/report")).unwrap();
    files
        .map(|file| fs::read_to_string(file.unwrap().path()).unwrap())
        .collect()
}

/// Calls `disturb` eight times, with requests before, during and after each. All must succeed, and
/// PHP must run each POST once.
fn under_load(client: Client, shop: &PhpShop, mut disturb: impl FnMut()) {
    let (answered, rounds_left) = (&AtomicUsize::new(0), &AtomicUsize::new(8));
    let visit = move |method| {
        let mut count = 0;
        while rounds_left.load(SeqCst) > 0 {
            let reply = client.request(method, "/").body("").send();
            assert_eq!(reply.text(), "PHP ran /index.php", "{method}: {reply:?}");
            answered.fetch_add(1, SeqCst);
            count += usize::from(method == "POST");
        }
        count
    };
    let posts: usize = thread::scope(|scope| {
        let visitors =
            ["GET", "GET", "GET", "POST", "POST"].map(|method| scope.spawn(move || visit(method)));
        while rounds_left.load(SeqCst) > 0 {
            disturb();
            let goal = answered.load(SeqCst) + 50;
            wait_until("requests flow", || {
                answered.load(SeqCst) > goal || visitors[0].is_finished()
            });
            rounds_left.fetch_sub(1, SeqCst);
        }
        visitors.map(|visitor| visitor.join().unwrap()).iter().sum()
    });
    assert_eq!(shop.posts(), posts);
}

/// Holds a socket as systemd does, and returns a way to start a daemon on it.
fn activator(socket: &Path, php: &PhpFpm) -> impl Fn() -> Process + use<> {
    let (listener, php) = (UnixListener::bind(socket).unwrap(), php.address());
    move || {
        let mut command = programs::command("index");
        command.arg("--listen=fd:0").env("PORTICO_PHP", &php);
        let mut daemon =
            Process::spawn(command.stdin(OwnedFd::from(listener.try_clone().unwrap())));
        daemon.announced("listening on ");
        daemon
    }
}

#[test]
fn an_upgrade_on_an_inherited_socket_loses_no_request() {
    let (shop, php, folder) = (PhpShop::new(), PhpFpm::start(), Nginx::config_folder());
    let start = activator(&folder.path().join("index.sock"), &php);
    let nginx = Nginx::in_front_of(shop.root(), folder, None, "");
    let mut daemon = start();
    under_load(*nginx, &shop, || {
        daemon.signal(Signal::SIGTERM);
        assert!(daemon.wait().success());
        daemon = start();
    });
}

#[test]
fn a_restart_without_systemd_loses_no_request_either() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let mut site = Site::start(shop.root(), Some(&php), &[]);
    under_load(*site, &shop, || {
        site.index.stop();
        site.index.restart();
    });
}

#[test]
fn a_slow_request_is_finished_after_sigterm_and_holds_no_other_up() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let socket = shop.path("socket");
    let mut daemon = activator(&socket, &php)();
    let (mut slow, _idle) = (Connection::open(&socket), Connection::open(&socket));
    slow.start(&shop.visit("/pause").vars, b"");
    shop.wait_for_pause();
    daemon.signal(Signal::SIGTERM);
    wait_until("the daemon is stopping", || {
        daemon.log().contains("stopping")
    });
    assert_eq!(shop.visit("/").fastcgi(&socket).status, 200);
    shop.end_pause();
    assert_eq!(slow.reply().unwrap().text(), "done");
    assert!(daemon.wait().success());
}

#[test]
fn a_post_is_never_repeated_when_php_or_the_daemon_dies_over_it() {
    for (kills_php, status) in [(true, 503), (false, 502)] {
        let (shop, mut php) = (PhpShop::new(), PhpFpm::start());
        let mut site = Site::start(shop.root(), Some(&php), &[]);
        let call = site.request("POST", "/pause").body("a=1");
        let visitor = thread::spawn(|| call.send());
        shop.wait_for_pause();
        if kills_php {
            php.restart();
        } else {
            site.index.restart();
        }
        shop.end_pause();
        assert_eq!(visitor.join().unwrap().status, status);
        assert_eq!(site.get("/").status, 200);
        assert_eq!(shop.posts(), 1);
    }
}

#[test]
fn a_page_that_php_dies_over_is_never_passed_off_as_whole() {
    let (shop, mut php) = (PhpShop::new(), PhpFpm::start());
    let daemon = Daemon::start("index", &[("PORTICO_PHP", &php.address())]);
    let mut connection = Connection::open(&daemon.socket);
    connection.start(&shop.visit("/halves").vars, b"");
    shop.wait_for_pause();
    php.stop();
    assert!(connection.reply().is_err());
}

#[test]
fn php_that_is_stopped_or_hung_gives_a_report_until_it_is_back() {
    let (shop, mut php) = (PhpShop::new(), PhpFpm::start());
    let daemon = Daemon::start(
        "index",
        &[
            ("PORTICO_PHP", &php.address()),
            ("PORTICO_PHP_TIMEOUT", "2"),
        ],
    );
    let status = || daemon.send(&shop.visit("/")).status;
    php.stop();
    assert_eq!(status(), 503);
    assert!(reports(&shop).contains("cannot reach PHP at unix:"));
    php.restart();
    assert_eq!(status(), 200);
    php.hang();
    assert_eq!(status(), 503);
    assert!(reports(&shop).contains("the limit of 2 s"));
    php.resume();
    assert_eq!(status(), 200);
}

#[test]
fn a_php_cgi_that_hangs_is_killed() {
    let shop = PhpShop::new();
    let daemon = Daemon::start(
        "index",
        &[("PORTICO_PHP", &php_cgi()), ("PORTICO_PHP_TIMEOUT", "0.5")],
    );
    assert_eq!(daemon.send(&shop.visit("/pause")).status, 503);
    assert_eq!(daemon.process.children(), 0);
}

#[test]
fn hanging_php_leaves_workers_for_the_health_check_and_for_another_shop() {
    let ([shop, other], [php, other_php]) = (
        [(); 2].map(|()| PhpShop::new()),
        [(); 2].map(|()| PhpFpm::start()),
    );
    for (shop, php) in [(&shop, &php), (&other, &other_php)] {
        shop.env(&format!("'portico' => ['php' => '{}']", php.address()));
    }
    let mut command = programs::command("index");
    command.arg("--workers=8");
    let daemon = Daemon::from_command(command);
    assert_eq!(daemon.send(&shop.visit("/")).status, 200);
    php.hang();
    let (refused, visit, socket) = (&AtomicUsize::new(0), &shop.visit("/"), &daemon.socket);
    thread::scope(|scope| {
        for _ in 0..20 {
            scope.spawn(|| {
                refused.fetch_add(usize::from(visit.fastcgi(socket).status == 503), SeqCst)
            });
        }
        wait_until("all but four are refused", || refused.load(SeqCst) >= 16);
        let statuses = [shop.visit("/health_check.php"), other.visit("/")]
            .map(|visit| daemon.send(&visit).status);
        php.resume();
        assert_eq!(statuses, [200, 200]);
    });
    assert_eq!(refused.load(SeqCst), 16);
    assert!(reports(&shop).contains("half of 8 workers"));
}
