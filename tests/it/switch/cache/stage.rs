//! A shop with a database and release folders, behind an nginx of its own.

use std::fs;
use std::ops::Deref;
use std::path::PathBuf;
use std::process::Command;

use mysql::prelude::Queryable;

use super::super::{PARAMETERS, Stage};
use crate::support::http::Client;
use crate::support::mariadb::MariaDb;
use crate::support::process::installed;
use crate::support::programs;

pub const GUARD: &str = "app/code/Portico";
pub const ENV: &str = "app/etc/env.php";

pub const PHP_INI: &str = "extension=mysqlnd\nextension=pdo\nextension=pdo_mysql\n";

pub(super) struct CacheStage {
    pub(super) stage: Stage,
    pub database: MariaDb,
    /// What a deploy would write.
    pub first_env: String,
}

impl CacheStage {
    /// `entries` go into `env.php`.
    pub fn with(entries: &str) -> Self {
        let mut stage = Stage::new(&format!(
            "server {{\n listen LISTEN;\n root ROOT/current/pub;\n location / {{ try_files $uri /index.php$is_args$args; }}\n\
             location ~ \\.php$ {{\n fastcgi_pass PHP;\n {PARAMETERS}\n }}\n}}\n"
        ).replace("$document_root", "$realpath_root"));
        stage.php.restart_with_ini(PHP_INI);
        std::os::unix::fs::symlink(".", stage.shop.path("current")).unwrap();
        let database = install(&stage.shop, &stage.url("/"), entries);
        Self {
            first_env: stage.shop.read(ENV),
            stage,
            database,
        }
    }

    /// With Portico and its cache enabled.
    pub fn caching() -> Self {
        let store = Self::with("'portico' => ['http_cache_purge_pause' => 0]");
        store.succeed("enable", &[]);
        store.succeed("cache enable", &[]);
        store
    }

    /// A path in the current release.
    pub fn path(&self, path: &str) -> PathBuf {
        self.shop.path("current").join(path)
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap_or_default()
    }

    pub fn write(&self, path: &str, text: &str) {
        self.shop.file(&format!("current/{path}"), text);
    }

    pub fn run(&self, name: &str, flags: &[&str]) -> (bool, String) {
        self.operator.run(name, &self.path(""), flags)
    }

    #[track_caller]
    pub fn succeed(&self, name: &str, flags: &[&str]) -> String {
        self.operator.succeed(name, &self.path(""), flags)
    }

    #[track_caller]
    pub fn fail(&self, name: &str, flags: &[&str], cause: &str) -> String {
        self.operator.fail(name, &self.path(""), flags, cause)
    }

    /// For the commands that take no `--state`.
    pub fn run_plain(&self, arguments: &[&str]) -> (bool, String) {
        let mut command = programs::command("portico");
        let output = command
            .args(arguments)
            .current_dir(self.path(""))
            .output()
            .unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        (output.status.success(), text)
    }

    #[track_caller]
    pub fn assert_healthy(&self) {
        let (succeeded, text) = self.run_plain(&["status"]);
        assert!(succeeded, "{text}");
        self.succeed("doctor", &[]);
    }

    /// Both `status` and `doctor` fail, and name `cause`.
    #[track_caller]
    pub fn assert_reported(&self, cause: &str) {
        let (succeeded, text) = self.run_plain(&["status"]);
        assert!(
            !succeeded && text.contains(cause),
            "no {cause:?} in:\n{text}"
        );
        self.fail("doctor", &[], cause);
    }

    pub fn magento(&self, command: &str) {
        let mut php = Command::new(installed("php"));
        php.arg(self.path("bin/magento")).args(command.split(' '));
        assert!(php.status().unwrap().success());
    }

    /// Writes `env.php` as a pipeline does, and runs what every deploy runs.
    pub fn deploy_env(&self, text: &str) {
        self.write(ENV, text);
        self.magento("app:config:import");
    }

    /// A copy of the current release, with an empty `var/` of its own.
    pub fn release(&self, has_guard: bool) {
        let new = self.shop.path(&format!("releases/{}", fastrand::u64(..)));
        fs::create_dir_all(new.join("var")).unwrap();
        let mut copy = Command::new("cp");
        copy.arg("-a")
            .args(["app", "bin", "pub", "vendor"].map(|it| self.path(it)));
        assert!(copy.arg(&new).status().unwrap().success());
        if !has_guard {
            fs::remove_dir_all(new.join(GUARD)).ok();
        }
        std::os::unix::fs::symlink(&new, self.shop.path("next")).unwrap();
        fs::rename(self.shop.path("next"), self.shop.path("current")).unwrap();
    }

    /// The row of Magento's kind of page cache.
    pub fn application(&self) -> Option<String> {
        let sql = "SELECT value FROM core_config_data WHERE path LIKE '%caching_application'";
        self.database.connect().query_first(sql).unwrap()
    }

    pub fn set_application(&self, value: &str) {
        self.database.execute(&format!(
            "DELETE FROM core_config_data WHERE path LIKE '%application';
             INSERT INTO core_config_data VALUES ('default', 0, 'system/full_page_cache/caching_application', '{value}')"
        ));
        self.magento("cache:clean config");
    }

    /// The kind that Magento's pages are rendered for, with its cache of the config as it is.
    pub fn application_in_use(&self) -> String {
        let mut php = Command::new(installed("php"));
        let code = "require 'vendor/magento.php'; echo application();";
        let output = php.args(["-r", code]).current_dir(self.path("")).output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    }

    pub fn verdict(&self, path: &str, cookies: &str) -> String {
        let reply = self.request("GET", path).header("Cookie", cookies).send();
        reply
            .header("X-Magento-Cache-Debug")
            .unwrap_or_default()
            .into()
    }

    /// What is wrong with the page that a shopper gets at `front`, if anything.
    pub fn flaw_at(&self, front: &Client) -> Option<String> {
        let price: Option<u32> = self
            .database
            .connect()
            .query_first("SELECT price FROM product")
            .unwrap();
        let whole = format!(
            "<nav>menu</nav>/cup.html in default, price {}",
            price.unwrap()
        );
        let reply = front.get("/cup.html");
        let is_private = reply
            .header("Cache-Control")
            .is_some_and(|it| it.contains("no-store"));
        (reply.text() != whole || !is_private).then(|| format!("{reply:?}"))
    }

    #[track_caller]
    pub fn assert_whole(&self) {
        assert_eq!([self.flaw_at(self), self.flaw_at(self)], [None, None]);
    }
}

impl Deref for CacheStage {
    type Target = Stage;

    fn deref(&self) -> &Stage {
        &self.stage
    }
}

/// Puts the stand-in for Magento into `shop`. Its PHP needs [`PHP_INI`].
pub fn install(shop: &crate::support::shop::Shop, base_url: &str, entries: &str) -> MariaDb {
    let database = MariaDb::start();
    database.execute(&format!(
        "CREATE TABLE core_config_data (scope TEXT, scope_id INT, path TEXT, value TEXT);
         INSERT INTO core_config_data VALUES ('default', 0, 'web/unsecure/base_url', '{base_url}');
         CREATE TABLE flag (flag_id SERIAL, flag_code TEXT, flag_data TEXT);
         CREATE TABLE product SELECT 1 price;
         CREATE TABLE store_website SELECT 1 website_id, 'base' code, 1 is_default, 1 default_group_id;
         CREATE TABLE store_group SELECT 1 group_id, 1 default_store_id;
         CREATE TABLE store (store_id INT, code TEXT, website_id INT, is_active INT);
         INSERT INTO store VALUES (0, 'admin', 0, 1), (1, 'default', 1, 1), (2, 'french', 1, 1), (3, 'off', 1, 0);
         CREATE TABLE url_rewrite (url_rewrite_id SERIAL, store_id INT, entity_type TEXT,
             request_path TEXT, redirect_type INT, metadata TEXT);
         INSERT INTO url_rewrite VALUES (1, 1, 'product', 'cup.html', 0, NULL),
             (2, 1, 'product', 'old.html', 301, NULL), (3, 1, 'product', 'pots/cup.html', 0, '{{}}'),
             (4, 1, 'category', 'pots.html', 0, NULL), (5, 1, 'product', 'gone.html', 0, NULL),
             (6, 2, 'product', 'thé.html', 0, NULL)"
    ));
    let connection = database.connection_php_at(database.socket().to_str().unwrap());
    shop.modules(&["Magento_PageCache", "Magento_CacheInvalidate"]);
    shop.env(&format!(
        "// The operator's note.\n 'secret' => getenv('SECRET'), 'db' => ['connection' => ['default' => {connection}]],
        'cache' => ['frontend' => ['default' => ['id_prefix' => 't_']]], {entries}"
    ));
    let start = "<?php require __DIR__ . '/../vendor/autoload.php';";
    shop.file("vendor/magento.php", include_str!("magento.php"))
        .file(
            "vendor/autoload.php",
            "<?php require __DIR__ . '/magento.php';",
        )
        .file(
            "bin/magento",
            format!("{start} command(array_slice($argv, 1));"),
        )
        .file("pub/index.php", format!("{start} page();"));
    let mut import = Command::new(installed("php"));
    import
        .arg(shop.path("bin/magento"))
        .arg("app:config:import");
    assert!(import.status().unwrap().success());
    shop.remove("var/commands");
    database
}
