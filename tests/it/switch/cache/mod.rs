//! `portico cache`, on a shop that `portico enable` has switched over behind nginx.

mod review;

use std::fs;
use std::ops::Deref;

use mysql::prelude::Queryable;

use super::{PARAMETERS, Stage};
use crate::support::mariadb::MariaDb;

const GUARD: &str = "app/code/Portico";
const ENV: &str = "app/etc/env.php";

struct CacheStage {
    stage: Stage,
    database: MariaDb,
}

impl CacheStage {
    /// `entries` go into `env.php`.
    fn with(entries: &str) -> Self {
        let stage = Stage::new(&format!(
            "server {{\n listen LISTEN;\n root ROOT/pub;\n location / {{ try_files $uri /index.php$is_args$args; }}\n\
             location ~ \\.php$ {{\n fastcgi_pass PHP;\n {PARAMETERS}\n }}\n}}\n"
        ));
        let (database, base) = (MariaDb::start(), stage.url("/"));
        database.execute(&format!(
            "CREATE TABLE core_config_data (scope TEXT, scope_id INT, path TEXT, value TEXT);
             INSERT INTO core_config_data VALUES ('default', 0, 'web/unsecure/base_url', '{base}');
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
        let shop = &stage.shop;
        shop.modules(&["Magento_PageCache", "Magento_CacheInvalidate"]);
        shop.env(&format!(
            "// The operator's note.\n 'secret' => getenv('SECRET'), 'db' => ['connection' => ['default' => {connection}]], {entries}"
        ));
        shop.file("bin/magento", include_str!("magento.php"));
        shop.file("pub/index.php", include_str!("index.php"));
        Self { stage, database }
    }

    /// With Portico and its cache enabled.
    fn caching() -> Self {
        let store = Self::with("'portico' => ['http_cache_purge_pause' => 0]");
        store.succeed("enable", &[]);
        store.succeed("cache enable", &[]);
        store
    }

    fn application(&self) -> Option<String> {
        let sql = "SELECT value FROM core_config_data WHERE path LIKE '%caching_application'";
        self.database.connect().query_first(sql).unwrap()
    }

    fn verdict(&self, path: &str, cookies: &str) -> String {
        let reply = self.request("GET", path).header("Cookie", cookies).send();
        reply
            .header("X-Magento-Cache-Debug")
            .unwrap_or_default()
            .into()
    }

    fn purge(&self, arguments: &[&str]) {
        let mut command = crate::support::programs::command("portico");
        command
            .current_dir(self.shop.root())
            .args(["cache", "purge"]);
        let output = command.args(arguments).output().unwrap();
        assert!(output.status.success(), "{output:?}");
    }
}

impl Deref for CacheStage {
    type Target = Stage;

    fn deref(&self) -> &Stage {
        &self.stage
    }
}

#[test]
fn the_cache_is_enabled_twice_and_undone_to_the_byte_by_either_command() {
    let store = CacheStage::with(
        "'portico' => ['http_cache_purge_pause' => 0], 'cache_types' => ['full_page' => 0]",
    );
    let env = store.shop.read(ENV);
    store.succeed("enable", &[]);
    for undo in ["cache disable", "disable"] {
        let server = store.files();
        for _ in 0..2 {
            store.succeed("cache enable", &[]);
        }
        assert_eq!(store.application().as_deref(), Some("2"));
        assert!(store.shop.path(GUARD).exists());
        assert_eq!(
            [(); 2].map(|()| store.verdict("/cup.html", "")),
            ["MISS", "HIT"]
        );

        store.succeed(undo, &[]);
        assert_eq!(store.shop.read(ENV), env);
        assert_eq!(store.application(), None);
        assert_eq!(store.shop.read("var/config"), "");
        assert!(!store.shop.path(GUARD).exists());
        assert_eq!(store.files() == server, undo == "cache disable");
    }
}

#[test]
fn nothing_stays_changed_if_a_purge_does_not_arrive() {
    let store = CacheStage::with("");
    store.database.execute("INSERT INTO core_config_data VALUES ('default', 0, 'system/full_page_cache/caching_application', '1')");
    let env = store.shop.read(ENV);
    store.fail("cache enable", &[], "Run `portico enable` first");
    assert_eq!(store.shop.read(ENV), env);

    store.succeed("enable", &[]);
    let server = store.files();
    store.shop.file("var/lose-purges", "");
    store.fail("cache enable", &[], "Magento's own purge did not arrive");
    assert_eq!((store.shop.read(ENV), store.files()), (env, server));
    assert_eq!(store.application().as_deref(), Some("1"));
    assert!(!store.shop.path(GUARD).exists());
}

#[test]
fn undoing_needs_no_folder_for_records_as_in_a_container() {
    let store = CacheStage::with("");
    let mut command = crate::support::programs::command("portico");
    command.args(["cache", "enable", "--state", "/dev/null/state"]);
    let output = command.current_dir(store.shop.root()).output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(
        error.starts_with("error: the cache is not enabled"),
        "{error}"
    );
}

#[test]
fn a_locked_setting_is_imported_and_other_nodes_and_later_edits_are_kept() {
    let store = CacheStage::with(
        "'http_cache_hosts' => [['host' => '127.0.0.1', 'port' => 1]], \
         'system' => ['default' => ['system' => ['full_page_cache' => ['caching_application' => 1]]]]",
    );
    let env = store.shop.read(ENV);
    store.succeed("enable", &[]);
    store.succeed("cache enable", &[]);
    assert_eq!(
        (store.application(), &*store.shop.read("var/config")),
        (None, "2")
    );
    let enabled = store.shop.read(ENV);
    assert!(
        enabled.contains("[['host' => '127.0.0.1', 'port' => '1'], ["),
        "{enabled}"
    );

    store.shop.file(
        ENV,
        enabled.replace(
            "'http_cache' => true,",
            "'http_cache' => true, 'media_webp' => 1,",
        ),
    );
    store.succeed("cache disable", &[]);
    let kept = "return [\n    'portico' => [ 'media_webp' => 1,\n    ],";
    assert_eq!(store.shop.read(ENV), env.replace("return [", kept));
    assert_eq!(
        store
            .shop
            .read("var/commands")
            .matches("app:config:import")
            .count(),
        2
    );
}

#[test]
fn pages_are_purged_by_url_by_tag_or_all_at_once() {
    let store = CacheStage::caching();
    let verdicts = || ["/a", "/b", "/c"].map(|path| store.verdict(path, ""));
    assert_eq!(verdicts(), ["MISS"; 3]);
    store.purge(&[&store.url("/a")]);
    assert_eq!(verdicts(), ["MISS", "HIT", "HIT"]);
    store.purge(&["--tag", "tag_b", "--tag", "tag_c"]);
    assert_eq!(verdicts(), ["HIT", "MISS", "MISS"]);
    store.purge(&["--all"]);
    assert_eq!(verdicts(), ["MISS"; 3]);
}

#[test]
fn warming_caches_each_store_views_own_pages_from_the_database() {
    let store = CacheStage::caching();
    let report = store.succeed("cache warm", &["--rate", "1000"]);
    assert!(
        report.contains("cached now: 5. Cached already: 0. Not cacheable: 1."),
        "{report}"
    );
    for path in ["/", "/pots.html", "/cup.html"] {
        assert_eq!(store.verdict(path, ""), "HIT", "{path}");
    }
    let french = "store=french; X-Magento-Vary=of-french";
    assert_eq!(store.verdict("/th%C3%A9.html", french), "HIT");
    assert_eq!(store.verdict("/pots/cup.html", ""), "MISS");
    store.fail("cache warm", &["--store", "off"], "only default, french");
}

#[test]
fn warming_prefers_the_sitemap_and_asks_no_other_host() {
    let store = CacheStage::caching();
    let sitemap = |paths: &[&str]| {
        let urls = paths
            .iter()
            .map(|path| store.url(path))
            .chain(["http://127.0.0.1:1/other".into()]);
        let entries = String::from_iter(urls.map(|url| format!("<url><loc>{url}</loc></url>")));
        format!("<urlset>{entries}</urlset>")
    };
    store.database.execute(
        "CREATE TABLE sitemap SELECT 1 store_id, '/maps/' sitemap_path, 'all.xml' sitemap_filename",
    );
    let index = format!(
        "<sitemapindex><sitemap><loc>{}</loc></sitemap></sitemapindex>",
        store.url("/maps/1.xml")
    );
    store
        .shop
        .file("pub/maps/all.xml", index)
        .file("pub/maps/1.xml", sitemap(&["/listed"]));
    let flags = ["--rate", "1000", "--store", "default", "--jobs", "1"];
    fs::remove_file(store.shop.path("var/requests")).unwrap();
    store.succeed("cache warm", &flags);
    assert_eq!(
        store.shop.read("var/requests"),
        "default /\ndefault /listed\n"
    );

    store
        .shop
        .file("pub/maps/1.xml", sitemap(&["/broken", "/later"]));
    let url = store.url("/maps/all.xml");
    store.fail(
        "cache warm",
        &[&flags[..], &["--sitemap", &url]].concat(),
        "/broken in default: the status is 500",
    );
    assert_eq!(store.verdict("/later", ""), "HIT");
}

#[test]
fn warming_visits_a_second_websites_default_store_view_without_a_cookie() {
    let store = CacheStage::caching();
    store.database.execute(&format!(
        "INSERT INTO store_website VALUES (2, 'b2b', 0, 2);
         INSERT INTO store_group VALUES (2, 5);
         INSERT INTO store VALUES (4, 'older', 2, 1), (5, 'main', 2, 1);
         INSERT INTO core_config_data VALUES ('websites', 2, 'web/unsecure/base_url', '{}')",
        store.url("/b2b/")
    ));
    store.succeed("cache warm", &["--rate", "1000", "--store", "main"]);
    assert_eq!(store.verdict("/b2b/", ""), "HIT");
}
