//! What `portico cache enable` looks for before it switches, and stores with a script of their own.

use std::os::unix::fs::symlink;

use super::{CacheStage, ENV, GUARD};
use crate::support::http::Reply;
use crate::support::shop::settle;

const RESPONSE: &str = r"Magento\Framework\App\Response\Http";
const CONTEXT: &str = r"Magento\Framework\App\Http\Context";
const PHONE: (&str, &str) = ("User-Agent", "Mozilla/5.0 (iPhone)");
const ONLY_LOCAL: &str =
    "if ($_SERVER['REMOTE_ADDR'] !== '127.0.0.1') { http_response_code(403); exit; }";

fn entry_script(root: &str, edit: &str) -> String {
    format!(
        r"<?php require __DIR__ . '/{root}/app/bootstrap.php'; {edit}
        $bootstrap = \Magento\Framework\App\Bootstrap::create(BP, $_SERVER);
        $bootstrap->run($bootstrap->createApplication(\Magento\Framework\App\Http::class));"
    )
}

/// A shop on which `portico enable` has run.
fn store() -> CacheStage {
    let store = CacheStage::with("'portico' => ['http_cache_purge_pause' => 0]");
    store.succeed("enable", &[]);
    let bootstrap = "<?php define('BP', dirname(__DIR__)); require BP . '/vendor/autoload.php';";
    (store.shop)
        .modules(&["Magento_PageCache", "Magento_CacheInvalidate", "Acme_Hook"])
        .file("vendor/autoload.php", include_str!("review/framework.php"))
        .file("app/bootstrap.php", bootstrap);
    edit_index(&store, "");
    store
}

fn edit_index(store: &CacheStage, edit: &str) {
    store.shop.file("pub/index.php", entry_script("..", edit));
}

fn add_plugin(store: &CacheStage, target: &str, method: &str) {
    let wiring = format!(
        r"<config><type name='{target}'><plugin name='p' type='Acme\Hook\Plugin'/></type></config>"
    );
    let class = format!(r"<?php namespace Acme\Hook; class Plugin {{ function {method} }}");
    (store.shop)
        .file("app/code/Acme/Hook/etc/frontend/di.xml", wiring)
        .file("app/code/Acme/Hook/Plugin.php", class);
}

fn plan(store: &CacheStage) -> String {
    store.succeed("cache enable", &["--dry-run"])
}

#[track_caller]
fn assert_no_finding(store: &CacheStage) {
    let plan = plan(store);
    let signs = ["differ", "skips", "compared", "looks at"];
    assert!(signs.iter().all(|sign| !plan.contains(sign)), "{plan}");
}

fn visit(store: &CacheStage, (name, value): (&str, &str)) -> Reply {
    store.request("GET", "/").header(name, value).send()
}

fn is_hit(reply: &Reply) -> bool {
    reply.header("X-Magento-Cache-Debug") == Some("HIT")
}

#[test]
fn harmless_code_and_random_ids_are_no_finding_and_a_dry_run_changes_nothing() {
    let store = store();
    let env = store.shop.read(ENV);
    assert_no_finding(&store);
    let by_host = "if ($_SERVER['HTTP_HOST'] == 'b.test') { $_SERVER['MAGE_RUN_CODE'] = 'b'; }";
    edit_index(&store, by_host);
    let logs = "beforeSendResponse($it) {
        file_put_contents(BP . '/var/visitors', $_SERVER['REMOTE_ADDR'] . ' ', FILE_APPEND); }";
    add_plugin(&store, RESPONSE, logs);
    assert_no_finding(&store);
    assert!(store.shop.read("var/visitors").contains("203.0.113.7"));
    assert_eq!(store.shop.read(ENV), env);

    store.succeed("cache enable", &[]);
    assert_no_finding(&store);
}

#[test]
fn a_cookie_that_a_plugin_puts_into_the_page_gets_pages_of_its_own() {
    let store = store();
    let greets = "beforeSendResponse($it) {
        $it->setBody(str_replace('NAME', $_COOKIE['first_name'] ?? 'guest', $it->body)); }";
    add_plugin(&store, RESPONSE, greets);
    let listed = "'portico' => ['http_cache_vary_cookies' => 'region', ";
    store.deploy_env(&store.first_env.replace("'portico' => [", listed));
    let plan = plan(&store);
    assert!(
        plan.contains("the cookie first_name") && plan.contains("Acme_Hook"),
        "{plan}"
    );
    assert!(
        plan.contains(&format!("Seen on {}", store.url("/"))),
        "{plan}"
    );

    store.succeed("cache enable", &[]);
    assert!(store.read(ENV).contains("['region', 'first_name']"));
    for name in ["Anna", "Ben"] {
        let ask = || visit(&store, ("Cookie", &format!("first_name={name}")));
        assert!(ask().text().contains(&format!("Hello {name}")));
        assert!(is_hit(&ask()));
    }
    assert_no_finding(&store);
    store.deploy_env(&store.read(ENV).replace(", 'first_name'", ""));
    for name in ["Anna", "Ben"] {
        let ask = || visit(&store, ("Cookie", &format!("first_name={name}")));
        assert!(ask().text().contains(&format!("Hello {name}")));
        assert!(is_hit(&ask()));
    }
    store.assert_reported("have lost the cookie first_name");
}

#[test]
fn code_that_comes_after_the_switch_is_a_fault_until_cache_enable_has_seen_it() {
    let store = store();
    store.succeed("cache enable", &[]);
    let greets = "beforeSendResponse($it) { $it->setBody($it->body . @$_COOKIE['first_name']); }";
    add_plugin(&store, RESPONSE, greets);
    store.assert_reported("may differ by the cookie first_name");
    store.succeed("cache enable", &[]);
    store.assert_healthy();

    edit_index(&store, ONLY_LOCAL);
    store.assert_reported("skips a rule");
    store.fail("cache enable", &[], "--force");
    store.assert_reported("skips a rule");
    store.succeed("cache enable", &["--force"]);
    store.assert_healthy();
}

#[test]
fn a_rule_about_the_address_is_refused_until_it_is_forced() {
    let store = store();
    edit_index(&store, ONLY_LOCAL);
    let env = store.shop.read(ENV);
    let refusal = store.fail("cache enable", &[], "--force");
    assert!(
        refusal.contains("the visitor's address: pub/index.php"),
        "{refusal}"
    );
    assert_eq!(store.shop.read(ENV), env);

    store.succeed("cache enable", &["--force"]);
    assert!(plan(&store).contains("The present cache does the same"));
    store.deploy_env(&store.first_env);
    store.fail("cache enable", &[], "--force");
}

#[test]
fn a_redirect_by_country_still_happens_for_a_cached_page() {
    let store = store();
    let rule =
        "if (($_SERVER['HTTP_CF_IPCOUNTRY'] ?? '') == 'CH') { header('Location: /ch/'); exit; }";
    edit_index(&store, rule);
    assert!(store.succeed("cache enable", &[]).contains("Seen on"));
    store.get("/");
    assert!(is_hit(&store.get("/")));
    assert_eq!(visit(&store, ("CF-IPCountry", "CH")).status, 302);
}

#[test]
fn phones_get_pages_of_their_own_only_if_they_get_other_pages() {
    let store = store();
    let plugin = |is_on| {
        format!(
            "beforeGetVaryString($it) {{ if ({is_on}) {{
            $it->setValue('phone', str_contains($_SERVER['HTTP_USER_AGENT'] ?? '', 'iPhone'), false); }} }}"
        )
    };
    add_plugin(&store, CONTEXT, &plugin(false));
    assert!(plan(&store).contains("each browser got the same pages"));

    add_plugin(&store, CONTEXT, &plugin(true));
    store.succeed("cache enable", &[]);
    assert!(store.get("/").text().contains("wide"));
    assert!(is_hit(&store.get("/")));
    assert!(visit(&store, PHONE).text().contains("small"));
}

#[test]
fn a_difference_that_no_code_of_the_shop_explains_is_found_by_asking() {
    let store = store();
    let patch = |code: &str| store.shop.file("var/patch.php", format!("<?php {code}"));
    let by_language = "$this->body .= substr($_SERVER['HTTP_ACCEPT_LANGUAGE'], 0, 2);";
    patch(by_language);
    let found = plan(&store);
    assert_eq!(found.matches("differs by").count(), 1, "{found}");
    assert!(found.contains("the header Accept-Language"), "{found}");

    patch(&format!("header('Vary: Accept-Language'); {by_language}"));
    assert_no_finding(&store);
    patch(ONLY_LOCAL);
    store.fail("cache enable", &[], "differs by the visitor's address");
}

#[test]
fn in_maintenance_pages_are_compared_only_from_an_allowed_address() {
    let store = store();
    store.shop.file(
        "var/patch.php",
        "<?php echo $_SERVER['HTTP_CF_IPCOUNTRY'] ?? '';",
    );
    store.shop.file("var/.maintenance.flag", "");
    assert!(plan(&store).contains("pages could not be compared"));
    store.shop.file("var/.maintenance.ip", "192.0.2.1");
    assert!(plan(&store).contains("differs by the header CF-IPCountry"));
}

#[test]
fn pages_are_compared_through_the_web_server_if_only_that_way_leads_to_them() {
    let store = store();
    store.succeed("cache enable", &[]);
    let needs_nginx = "<?php isset($_SERVER['SERVER_SOFTWARE']) || http_response_code(500);
        echo $_SERVER['HTTP_CF_IPCOUNTRY'] ?? '';";
    store.shop.file("var/patch.php", needs_nginx);
    assert!(plan(&store).contains("differs by the header CF-IPCountry"));
    store
        .shop
        .file("var/patch.php", "<?php http_response_code(401);");
    assert!(plan(&store).contains("it asks for a password"));
}

#[test]
fn a_store_with_its_own_script_is_read_and_cached_and_a_blog_is_relayed() {
    let store = store();
    let locations =
        "location ~ ^/(de|fr|blog)/(?!index\\.php) { rewrite ^/(\\w+) /$1/index.php last; }
        location ~ ^/fr/index\\.php$ { fastcgi_param MAGE_RUN_CODE fr; include fastcgi_params;
            fastcgi_param SCRIPT_FILENAME $document_root/fr/index.php; fastcgi_pass PHP; }
        location / {";
    store.edit(
        "site",
        "location / {",
        &locations.replace("PHP", &store.php.address()),
    );
    let german = |edit| {
        entry_script(
            "../..",
            &format!("$_SERVER['MAGE_RUN_CODE'] = 'de'; {edit}"),
        )
    };
    let blog =
        "<?php header('Cache-Control: public, s-maxage=60'); echo '<esi:include src=\"/\" />';";
    store
        .shop
        .file("pub/blog/index.php", blog)
        .file("pub/fr/a", "");
    store.shop.file("pub/de/index.php", german(ONLY_LOCAL));
    symlink("../index.php", store.shop.path("pub/fr/index.php")).unwrap();
    let refusal = store.fail("cache enable", &[], "address: pub/de/index.php");
    assert!(
        refusal.contains("does not send pub/fr/index.php to Portico"),
        "{refusal}"
    );

    store.shop.file("pub/de/index.php", german(""));
    store.succeed("enable", &[]);
    store.succeed("cache enable", &[]);
    settle();
    for (path, code) in [
        ("/cup.html", "default"),
        ("/de/", "de"),
        ("/fr/cup.html", "fr"),
    ] {
        let replies = [store.get(path), store.get(path)];
        assert_eq!(replies.each_ref().map(is_hit), [false, true], "{path}");
        for reply in replies {
            let text = reply.text();
            assert!(
                text.starts_with(&format!("<nav>menu of {code}</nav> Hello")),
                "{text}"
            );
        }
    }
    // With neither the setting nor the guard, the daemon still finishes such a store's pages.
    store.deploy_env(&store.first_env);
    store.shop.remove(GUARD);
    assert!(
        store
            .get("/de/")
            .text()
            .starts_with("<nav>menu of de</nav>")
    );
    let blog = store.get("/blog/");
    assert_eq!(blog.text(), "<esi:include src=\"/\" />");
    assert_eq!(blog.header("Cache-Control"), Some("public, s-maxage=60"));
}

#[test]
fn a_script_that_php_or_the_web_server_prepends_is_refused() {
    let store = store();
    store
        .shop
        .file("firewall.php", format!("<?php {ONLY_LOCAL}"));
    let setting = format!(
        "auto_prepend_file={}",
        store.shop.path("firewall.php").display()
    );
    store.shop.file("pub/.user.ini", &setting);
    store.fail("cache enable", &[], "firewall.php ahead of every script");

    store.shop.remove("pub/.user.ini");
    let parameter =
        format!("fastcgi_param PHP_VALUE \"a=1 \\n {setting}\"; include fastcgi_params;");
    store.edit("site", "include fastcgi_params;", &parameter);
    store.fail("cache enable", &[], "site sets auto_prepend_file");
}
