//! `portico enable` and `portico config apache`, with each way in which Apache reaches PHP.

use std::fs;
use std::path::PathBuf;

use super::{Operator, is_from, is_portico, shop};
use crate::support::apache::Apache;
use crate::support::php::PhpFpm;
use crate::support::process::open_folder;
use crate::support::programs::{self, Daemon};
use crate::support::shop::Shop;

/// The virtual host's own ways to PHP. Each must win over the server's handler.
const WAYS: [&str; 4] = [
    "<FilesMatch \\.php$>\nSetHandler \"proxy:PHP|fcgi://localhost\"\n</FilesMatch>",
    "<FilesMatch \\.php$>\n<If \"-f %{REQUEST_FILENAME}\">\nSetHandler \"proxy:PHP|fcgi://localhost\"\n</If>\n</FilesMatch>",
    "<Proxy \"PHP|fcgi://own\">\nProxySet timeout=600\n</Proxy>\n<Files *.php>\nSetHandler proxy:fcgi://own\n</Files>",
    "ProxyPassMatch ^/(.*\\.php(/.*)?)$ PHP|fcgi://localhostROOT/pub/$1",
];

const RULES: &str = "SetEnv MAGE_RUN_CODE de
<Files health_check.php>\nRequire all denied\n</Files>
<Location /health_check.php>\nRequire all denied\n</Location>";

struct Stage {
    operator: Operator,
    apache: Apache,
    own_pool: PhpFpm,
    _server_pool: PhpFpm,
    shop: Shop,
}

impl Stage {
    fn new(directives: &str, more: impl FnOnce(&Shop) -> String) -> Self {
        let (shop, own_pool, server_pool) = (shop(), PhpFpm::start(), PhpFpm::start());
        Apache::add_shop_rules(shop.root());
        shop.file(
            "pub/.htaccess",
            shop.read("pub/.htaccess").replace("ErrorDocument", "#"),
        );
        let directives = directives.replace("PHP|", &format!("{}|", own_pool.address()));
        let directives = directives.replace("ROOT", shop.root().to_str().unwrap());
        let directives = format!("{directives}\n{}", more(&shop));
        Self {
            operator: Operator::new(),
            apache: Apache::start(shop.root(), &server_pool, &["setenvif"], &directives),
            own_pool,
            _server_pool: server_pool,
            shop,
        }
    }

    fn succeed(&self, name: &str, flags: &[&str]) -> String {
        self.operator.succeed(name, self.shop.root(), flags)
    }

    fn config_file(&self) -> PathBuf {
        let plan = self.succeed("enable", &["--dry-run"]);
        plan.split(['(', ')']).nth(1).unwrap().into()
    }

    #[track_caller]
    fn assert_own_rules_hold(&self) {
        let reply = self.apache.request("POST", "/page?a=%20b").body("a").send();
        assert_eq!(reply.text(), "index.php store=de");
        assert!(is_from(&self.own_pool, &reply));
        assert_eq!(
            self.apache.get("/index.php/rest").text(),
            "index.php store=de"
        );
        assert_eq!(self.apache.get("/health_check.php").status, 403);
    }
}

#[test]
fn each_way_to_php_fpm_is_switched_over_and_is_the_fallback() {
    for way in WAYS {
        let stage = Stage::new(way, |_| RULES.into());
        let file = stage.config_file();
        let before = fs::read(&file).unwrap();
        stage.succeed("enable", &[]);
        assert!(is_portico(&stage.apache, "shop.test"), "{way}");
        assert!(stage.succeed("enable", &[]).contains("up to date"));
        stage.assert_own_rules_hold();

        stage.operator.kill_daemons();
        assert!(!is_portico(&stage.apache, "shop.test"));
        stage.assert_own_rules_hold();

        stage.succeed("disable", &[]);
        assert_eq!(fs::read(&file).unwrap(), before);
        assert!(!file.with_file_name("portico.d").exists());
        stage.operator.assert_nothing_is_left();
    }
}

#[test]
fn a_condition_goes_on_choosing_the_pool() {
    let way = WAYS[1].replace("-f %{REQUEST_FILENAME}", r"%{QUERY_STRING} =~ /^own\b/");
    let stage = Stage::new(&way, |_| String::new());
    stage.succeed("enable", &[]);
    assert_eq!(stage.operator.daemons().len(), 2);
    for (path, is_own) in [("/page?own", true), ("/page?owner", false)] {
        assert_eq!(is_from(&stage.own_pool, &stage.apache.get(path)), is_own);
        let probe = stage
            .apache
            .request("GET", format!("{path}&portico-probe"))
            .header("X-Portico-Probe", "1");
        assert!(probe.send().header("X-Portico").is_some());
    }
}

#[test]
fn a_timeout_that_is_longer_than_the_servers_holds() {
    for way in [WAYS[2], &format!("{} timeout=600", WAYS[3])] {
        let stage = Stage::new(way, |_| "ProxyTimeout 1".into());
        stage.succeed("enable", &[]);
        assert_eq!(stage.apache.get("/page?sleep=2").status, 200, "{way}");
    }
}

#[test]
fn the_printed_config_wins_over_each_way_to_php_fpm() {
    for way in WAYS {
        let sockets = open_folder();
        let stage = Stage::new(way, |shop| {
            let mut command = programs::command("portico");
            command
                .args(["config", "apache", "--root"])
                .arg(shop.root());
            let printed = command
                .arg("--sockets")
                .arg(sockets.path())
                .output()
                .unwrap();
            String::from_utf8(printed.stdout).unwrap() + RULES
        });
        stage.assert_own_rules_hold();
        let mut command = programs::command("index");
        command.env("PORTICO_PHP", stage.own_pool.address());
        let daemon = Daemon::on_socket(command, sockets.path().join("index.sock"));
        Apache::share(&daemon.socket);
        assert!(is_portico(&stage.apache, "shop.test"), "{way}");
        stage.assert_own_rules_hold();
    }
}

#[test]
fn a_stores_own_script_is_switched_over_too_and_a_blogs_is_not() {
    for way in [WAYS[0], WAYS[3]] {
        let stage = Stage::new(way, |shop| {
            let store = "<?php $_SERVER['MAGE_RUN_CODE'] = 'de'; require '../index.php';";
            shop.file("pub/de/index.php", store)
                .file("pub/blog/index.php", "<?php echo 'blog';");
            String::new()
        });
        stage.succeed("enable", &[]);
        for (folder, expected) in [("de", Some("daemon")), ("blog", None)] {
            let path = format!("/{folder}/index.php?portico-probe");
            let probe = stage.apache.request("GET", &path);
            let reply = probe.header("X-Portico-Probe", "1").send();
            assert_eq!(reply.header("X-Portico"), expected, "{way}");
        }
    }
}
