//! `portico cache`, on a shop that `portico enable` has switched over behind nginx.

mod purge_ports;
mod review;
mod root;
mod sequences;
mod settings;
mod stage;
mod varnish;

use std::fs;

use stage::{CacheStage, ENV, GUARD};

fn purge(store: &CacheStage, arguments: &[&str]) {
    let (succeeded, text) = store.run_plain(&[&["cache", "purge"], arguments].concat());
    assert!(succeeded, "{text}");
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
        assert_eq!(store.application_in_use(), "1");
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
         'portico' => ['http_cache_purge_from' => '10.0.0.1'], \
         'system' => ['default' => ['system' => ['full_page_cache' => ['caching_application' => 1]]]]",
    );
    let env = store.shop.read(ENV);
    store.succeed("enable", &[]);
    store.succeed("cache enable", &[]);
    assert_eq!(
        (store.application(), &*store.application_in_use()),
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
    let kept = "'portico' => [ 'media_webp' => 1,";
    assert_eq!(store.shop.read(ENV), env.replace("'portico' => [", kept));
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
    purge(&store, &[&store.url("/a")]);
    assert_eq!(verdicts(), ["MISS", "HIT", "HIT"]);
    purge(&store, &["--tag", "tag_b", "--tag", "tag_c"]);
    assert_eq!(verdicts(), ["HIT", "MISS", "MISS"]);
    purge(&store, &["--all"]);
    assert_eq!(verdicts(), ["MISS"; 3]);
}

#[test]
fn warming_caches_each_store_views_own_pages_from_the_database() {
    let store = CacheStage::caching();
    purge(&store, &["--all"]);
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
    purge(&store, &["--all"]);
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
