//! An `.htaccess` alone, with the host's own PHP behind it.

use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::PhpShop;
use super::config::succeed;
use super::status::{set_base_url, status};
use super::ways::{STYLESHEET, apache_shop, check_all, check_php_alone, check_relay, config};
use crate::support::apache::Apache;
use crate::support::http::Client;
use crate::support::php::{PhpFpm, php_cgi};
use crate::support::process::wait_until;

pub(super) struct Host {
    pub(super) shop: PhpShop,
    php: PhpFpm,
    programs: TempDir,
}

impl Host {
    fn new() -> Self {
        let ((shop, php), programs) = (apache_shop(), Apache::reachable_programs());
        Self {
            shop,
            php,
            programs,
        }
    }

    pub(super) fn switched() -> Self {
        let host = Self::new();
        host.config(&["--out", "pub"]);
        host
    }

    fn config(&self, arguments: &[&str]) -> String {
        config(
            self.programs.path(),
            &self.shop,
            &[&["htaccess"], arguments].concat(),
        )
    }

    pub(super) fn with_fpm(&self, directives: &str) -> Apache {
        Apache::start(self.shop.root(), &self.php, &["cgid"], directives)
    }

    pub(super) fn with_mod_php(&self, directives: &str) -> Apache {
        Apache::with_mod_php(self.shop.root(), &["cgi"], directives)
    }

    fn copy_programs(&self) {
        fs::create_dir(self.shop.path("pub/portico")).unwrap();
        for name in ["index", "static", "media"] {
            let copy = self.shop.path(&format!("pub/portico/{name}.cgi"));
            fs::copy(self.programs.path().join(name), copy).unwrap();
        }
    }

    /// PHP cannot read a range in the list, so each request must reach it with a variable of ours.
    fn ask_php_through_the_site(&self) {
        self.shop.start_maintenance();
        self.shop.file("var/.maintenance.ip", "127.0.0.0/8");
    }
}

/// The script ignores maintenance, so an error shows that Portico answered.
fn check_who_answers(client: &Client, shop: &PhpShop) {
    shop.start_maintenance();
    for path in [
        "/",
        "/a.html",
        "/index.php/a",
        "/?--version",
        "/customer-service",
    ] {
        assert_eq!(client.get(path).status, 503, "{path}");
    }
    assert_eq!(client.request("PURGE", "/").send().status, 503);
    assert_eq!(client.get(STYLESHEET).status, 404);
    assert_eq!(client.get("/media/catalog/a.jpg").status, 404);
    for call in [
        client.request("POST", "/").body("a=1"),
        client.request("POST", "/a").body(""),
        client.request("DELETE", "/a"),
        client.request("GET", "/a").body("a=1"),
        client.request("GET", "/checkout/cart/"),
        client.request("GET", "/de/customer/section/load/?sections=cart"),
        client.request("GET", "/index.php/rest/V1/a"),
        client
            .request("GET", "/backend")
            .header("Cookie", "a=1; admin=2"),
    ] {
        let reply = call.send();
        assert_eq!(
            (&*reply.text(), reply.header("Vary")),
            ("PHP ran /index.php", None)
        );
    }
    shop.remove("var/.maintenance.flag");
}

/// `$_SERVER` for a visitor at 127.0.0.2.
fn seen_by_php(url: &str, headers: &[&str]) -> Value {
    let mut curl = Command::new("curl");
    curl.args(["-sSk", "--noproxy", "*", "--interface", "127.0.0.2", url]);
    curl.args(headers.iter().flat_map(|header| ["-H", header]));
    serde_json::from_str(&succeed(&mut curl)).unwrap()
}

/// On a busy machine, PHP may be too slow for the way through the site.
fn seen_through_the_site(url: &str, headers: &[&str]) -> Value {
    let mut seen = Value::Null;
    wait_until("PHP gets our variable", || {
        seen = seen_by_php(url, headers);
        seen["MAGE_REQUIRE_MAINTENANCE"] == "1"
    });
    seen
}

fn check_same_visitor(one: &Value, other: &Value) {
    let names = "REMOTE_ADDR REQUEST_URI QUERY_STRING REQUEST_METHOD HTTPS HTTP_HOST SERVER_PORT \
                 SCRIPT_NAME PATH_INFO PHP_SELF HTTP_USER_AGENT HTTP_COOKIE MAGE_RUN_CODE";
    for name in names.split_whitespace() {
        assert_eq!(one[name], other[name], "{name}");
    }
    assert_eq!(one["REMOTE_ADDR"], "127.0.0.2");
}

fn check_each_way_to_php(start: fn(&Host, &str) -> Apache) {
    let host = Host::new();
    let apache = start(&host, "SetEnv MAGE_RUN_CODE de");
    let urls = ["/a%20b/server?q=1+%26", "/index.php/a%3F/server"].map(|path| apache.url(path));
    let alone = urls
        .each_ref()
        .map(|url| seen_by_php(url, &["Cookie: a=1"]));

    host.config(&["--out", "pub"]);
    check_who_answers(&apache, &host.shop);
    check_relay(&apache);
    for (url, alone) in urls.iter().zip(&alone) {
        check_same_visitor(alone, &seen_by_php(url, &["Cookie: a=1"]));
    }

    host.ask_php_through_the_site();
    for (url, alone) in urls.iter().zip(&alone) {
        check_same_visitor(alone, &seen_through_the_site(url, &["Cookie: a=1"]));
    }
    check_relay(&apache);
    wait_until("PHP gets the query, the cookies and our variable", || {
        let reply = apache
            .request("GET", "/input?a[]=\"é\"")
            .header("Cookie", "b=1")
            .send();
        assert_eq!(reply.header("X-Long").map(str::len), Some(7000));
        serde_json::from_slice::<Value>(&reply.body).unwrap()
            == json!([{"a": ["\"é\""]}, {"b": "1"}, "1", "pub"])
    });
}

#[test]
fn php_fpm_sees_the_visitor_on_each_way() {
    check_each_way_to_php(Host::with_fpm);
}

#[test]
fn mod_php_sees_the_visitor_on_each_way() {
    check_each_way_to_php(Host::with_mod_php);
}

#[test]
fn under_mod_php_the_framing_header_is_sent_once() {
    let host = Host::switched();
    host.shop.start_maintenance();
    for directives in ["Header set X-Frame-Options SAMEORIGIN", ""] {
        let reply = host.with_mod_php(directives).get("/");
        assert_eq!((reply.status, reply.all("X-Frame-Options").len()), (503, 1));
    }
}

#[test]
fn the_way_through_the_site_works_over_tls() {
    let host = Host::switched();
    let arguments = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=own -keyout key -out crt";
    succeed(
        Command::new("openssl")
            .args(arguments.split(' '))
            .current_dir(host.shop.root()),
    );
    let root = host.shop.root().display();
    let directives =
        format!("SSLEngine on\nSSLCertificateFile {root}/crt\nSSLCertificateKeyFile {root}/key");
    let apache = Apache::start(host.shop.root(), &host.php, &["cgid", "ssl"], &directives);
    host.ask_php_through_the_site();
    let url = apache.url("/server").replace("http:", "https:");
    let seen = seen_through_the_site(&url, &["Host: shop.test:8443"]);
    assert_eq!(
        [&seen["HTTPS"], &seen["HTTP_HOST"]],
        ["on", "shop.test:8443"]
    );
}

#[test]
fn a_host_header_cannot_send_us_to_another_port() {
    let (host, other) = (Host::switched(), TcpListener::bind("127.0.0.1:0").unwrap());
    let apache = host.with_fpm("");
    host.ask_php_through_the_site();
    let header = format!("Host: {}", other.local_addr().unwrap());
    seen_through_the_site(&apache.url("/server"), &[&header]);
    other.set_nonblocking(true).unwrap();
    assert!(other.accept().is_err());
}

#[test]
fn php_answers_directly_where_the_way_through_the_site_is_shut() {
    let host = Host::switched();
    let apache = host.with_fpm("<Files run.php>\nRequire all denied\n</Files>");
    host.ask_php_through_the_site();
    check_relay(&apache);
    assert!(
        host.shop
            .read("var/log/portico.log")
            .contains("a request back to the site failed")
    );
    let probe = |path| {
        apache
            .request("GET", path)
            .header("X-Portico-Probe", "1")
            .send()
    };
    assert_eq!(probe("/").text(), "PHP ran /index.php");
    assert_eq!(
        probe("/portico-probe").header("X-Portico-Php"),
        Some("down")
    );
}

#[test]
fn no_visitor_runs_what_is_in_our_folder() {
    let host = Host::switched();
    let apache = host.with_fpm("");
    host.shop.start_maintenance();
    host.shop
        .file("var/portico/v1/tickets/other", "")
        .file("var/portico/v1/ticket", "");
    for ticket in ["../ticket", &"0".repeat(32), ""] {
        let call = apache
            .request("GET", "/portico/run.php")
            .header("X-Portico-Ticket", ticket);
        assert_eq!(call.send().status, 404);
    }
    let direct = apache.get("/portico/index.cgi");
    assert!(
        !direct.text().contains("#!") && direct.status != 503,
        "{direct:?}"
    );
    let mode = fs::metadata(host.shop.path("pub/portico"))
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(
        mode & 0o022,
        0,
        "suEXEC refuses a folder that others may write to"
    );
}

#[test]
fn the_mode_is_known_where_suexec_drops_variables() {
    let host = Host::switched();
    let program = host.programs.path().join("static");
    let launcher = format!(
        "#!/bin/sh\nunset MAGE_MODE REDIRECT_MAGE_MODE\nexec {}\n",
        program.display()
    );
    host.shop.file("pub/portico/static.cgi", launcher);
    let reply = host.with_fpm("SetEnv MAGE_MODE production").get(STYLESHEET);
    assert_eq!((reply.status, reply.text()), (404, String::new()));
}

#[test]
fn a_wrong_php_costs_nothing_and_status_finds_portico() {
    let host = Host::new();
    host.config(&["--out", "pub", "--php", "cgi:/no/such/php-cgi"]);
    let apache = host.with_fpm("");
    set_base_url(&host.shop, &apache.url("/"));
    assert_eq!(apache.get("/").text(), "PHP ran /index.php");
    wait_until("status is content", || {
        let (code, status) = status(&host.shop);
        code == 0 && status["reaches_php"] == true && status["passes"] == 1
    });
}

#[test]
fn php_answers_without_cgi_without_the_programs_and_without_our_folder() {
    let host = Host::switched();
    host.shop.start_maintenance();
    check_php_alone(&Apache::start(host.shop.root(), &host.php, &[], ""));
    let apache = host.with_fpm("");
    fs::remove_file(host.programs.path().join("index")).unwrap();
    assert_eq!(apache.get("/").text(), "PHP ran /index.php");
    host.shop.remove("pub/portico");
    check_php_alone(&apache);
}

#[test]
fn the_printed_rules_run_copies_of_the_programs() {
    let host = Host::new();
    host.shop.file(
        "pub/.htaccess",
        host.shop.read("pub/.htaccess") + &host.config(&[]),
    );
    host.copy_programs();
    let apache = host.with_mod_php("");
    check_relay(&apache);
    check_who_answers(&apache, &host.shop);
}

#[test]
fn the_rules_of_the_first_release_still_work_and_can_be_replaced() {
    let host = Host::new();
    let theirs = host.shop.read("pub/.htaccess");
    let setting = format!("SetEnv PORTICO_PHP {}\n", php_cgi());
    host.shop.file(
        "pub/.htaccess",
        theirs + &setting + &crate::support::release::read("deploy/apache/htaccess"),
    );
    host.copy_programs();
    let apache = host.with_fpm("");
    check_all(&apache, &host.shop);
    host.config(&["--out", "pub"]);
    assert_eq!(
        host.shop.read("pub/.htaccess").matches("# BEGIN").count(),
        1
    );
    check_who_answers(&apache, &host.shop);
}
