//! `portico enable` on nginx, with sites as panels and people write them.

use std::fs;

use super::{PARAMETERS, PASSWORD, ROUTES, Stage, generic, is_from, is_portico};
use crate::support::nginx::SHOP_RULES;
use crate::support::php::PhpFpm;

/// Magento's own rules, after `more`.
pub(super) fn stock(more: &str) -> String {
    format!(
        "upstream fastcgi_backend {{\n\tserver PHP;\n}}\n\
         server {{\n\tlisten LISTEN;\n\tset $MAGE_ROOT ROOT;\n\t{more}\n{SHOP_RULES}}}\n"
    )
}

/// A PHP location of the operator's own, which wins over Magento's.
pub(super) fn ahead_of_magentos() -> String {
    stock(&format!(
        r"location ~ \.php$ {{ auth_basic shop; auth_basic_user_file ROOT/passwords; {PARAMETERS}
          fastcgi_param MAGE_RUN_CODE de; fastcgi_param HTTPS on; fastcgi_pass PHP; }}"
    ))
}

pub(super) fn with_closed_health_check() -> String {
    stock(r"location ~ ^/health_check\.php$ { deny all; }")
}

#[test]
fn one_command_switches_over_and_php_answers_when_the_daemon_is_gone() {
    let stage = Stage::new(&stock(""));
    let untouched = stage.files();
    let plan = stage.succeed("enable", &["--dry-run"]);
    assert!(
        plan.contains(" backup") && plan.contains(&stage.php.address()),
        "{plan}"
    );
    assert_eq!(stage.files(), untouched);
    stage.operator.assert_nothing_is_left();

    stage.while_enabled(&[], || {
        assert!(is_portico(&stage, "shop.test"));
        let (files, daemons) = (stage.files(), stage.operator.daemons());
        stage.succeed("enable", &[]);
        assert_eq!((stage.files(), stage.operator.daemons()), (files, daemons));
        assert!(
            stage
                .succeed("doctor", &[])
                .contains(&format!("{}, answers", stage.php.address()))
        );

        stage.operator.kill_daemons();
        assert_eq!(
            stage.request("POST", "/cart").body("a").send().text(),
            "index.php store="
        );
        stage.fail("doctor", &[], "is down");
        stage.succeed("enable", &[]);
        assert!(is_portico(&stage, "shop.test"));
    });
    assert!(stage.succeed("disable", &[]).contains("is not enabled"));
}

#[test]
fn a_location_ahead_of_magentos_keeps_its_password_and_parameters() {
    let stage = Stage::new(&ahead_of_magentos());
    let untouched = stage.files();
    stage.fail("enable", &[], "needs the site's password");
    assert!(!stage.nginx.process.log().contains("reconfiguring"));
    assert_eq!(stage.files(), untouched);
    stage.while_enabled(
        &["--header", &format!("{}: {}", PASSWORD.0, PASSWORD.1)],
        || {
            assert!(is_portico(&stage, "shop.test"));
            stage.succeed("enable", &[]);
            // A new plan cannot be checked without the password, so the old one stays.
            let mut changed = stage.operator.command("enable", stage.shop.root());
            let output = changed.env("PORTICO_PAGE_CACHE", "off").output().unwrap();
            assert!(!output.status.success() && is_portico(&stage, "shop.test"));
            assert_password_and_store(&stage);
        },
    );
}

/// What the location [`ahead_of_magentos`] asks for and sets.
pub(super) fn assert_password_and_store(stage: &Stage) {
    assert_eq!(stage.get("/page").status, 401);
    let call = stage.request("GET", "/page").header(PASSWORD.0, PASSWORD.1);
    assert_eq!(call.send().text(), "index.php store=de secure");
}

#[test]
fn what_the_site_refuses_stays_refused_also_after_later_edits() {
    let stage =
        Stage::new(&with_closed_health_check().replace("= /errors/404.php", "/errors/404.php"));
    stage.while_enabled(&[], || {
        assert_eq!(stage.get("/health_check.php").status, 403);
        for status in [403, 503] {
            let closed = format!("return {status}; set $MAGE_ROOT");
            stage.edit("site", "set $MAGE_ROOT", &closed);
            assert_eq!(stage.get("/page").status, status);
            stage.edit("site", &closed, "set $MAGE_ROOT");
        }
    });
}

#[test]
fn a_generic_location_is_enough_wherever_its_address_stands_and_however_it_was_saved() {
    let quoted = generic("fastcgi_pass PHP ;").replace('\n', "\r\n");
    let included = generic("include snippets/php;");
    for files in [
        &[("site", &*quoted)][..],
        &[("site", &included), ("snippets/php", "fastcgi_pass PHP;")],
    ] {
        let stage = Stage::with_files(files);
        stage.while_enabled(&[], || {
            assert!(is_portico(&stage, "shop.test"));
            assert_eq!(stage.get("/other.php").text(), "other.php store=");
        });
    }
}

#[test]
fn without_conf_d_the_site_includes_the_upstream_itself() {
    let stage = Stage::new(&generic("fastcgi_pass PHP;"));
    fs::remove_dir(stage.folder.join("conf.d")).unwrap();
    stage.while_enabled(&[], || assert!(is_portico(&stage, "shop.test")));
}

#[test]
fn a_variable_goes_on_choosing_the_pool() {
    let second = PhpFpm::start();
    let map = format!(
        "map $arg_pool $pool {{ default PHP; second {}; debug unix:/gone.sock; }}\n",
        second.address()
    );
    let stage = Stage::new(&(map + &generic("fastcgi_pass $pool;")));
    stage.while_enabled(&[], || {
        assert!(is_portico(&stage, "shop.test"));
        assert_eq!(stage.operator.daemons().len(), 2);
        assert!(is_from(&stage.php, &stage.get("/page")));
        assert!(is_from(&second, &stage.get("/page?pool=second")));
        assert_eq!(stage.get("/page?pool=debug").status, 502);
    });
}

#[test]
fn later_edits_take_effect_and_outlast_disable() {
    let original = generic("fastcgi_pass PHP;");
    let stage = Stage::new(&original);
    let before = fs::read_to_string(stage.folder.join("site")).unwrap();
    stage.succeed("enable", &[]);
    let later = "fastcgi_param MAGE_RUN_CODE fr; fastcgi_read_timeout 2s; include fastcgi_params;";
    stage.edit("site", "include fastcgi_params;", later);
    assert_eq!(stage.get("/page?sleep=4").status, 504);
    assert_eq!(
        stage.shop.read("var/runs"),
        ".",
        "a request that timed out ran again"
    );
    stage.edit("site", "2s", "600s");
    assert_eq!(stage.get("/page").text(), "index.php store=fr");
    assert!(is_portico(&stage, "shop.test"));

    // The operator has also moved the site to another file.
    fs::rename(stage.folder.join("site"), stage.folder.join("moved")).unwrap();
    fs::write(stage.folder.join("site"), "include moved;").unwrap();
    stage.succeed("disable", &[]);
    let expected = before.replace("include fastcgi_params;", &later.replace("2s", "600s"));
    assert_eq!(
        fs::read_to_string(stage.folder.join("moved")).unwrap(),
        expected
    );
}

#[test]
fn doctor_sees_a_new_php_address_and_a_site_that_was_written_anew() {
    let (stage, newer) = (Stage::new(&stock("")), PhpFpm::start());
    let original = fs::read_to_string(stage.folder.join("site")).unwrap();
    stage.succeed("enable", &[]);
    stage.edit("site", &stage.php.address(), &newer.address());
    stage.fail("doctor", &[], "which the site no longer names");
    stage.succeed("enable", &[]);
    assert!(is_from(&newer, &stage.get("/page")) && is_portico(&stage, "shop.test"));
    assert_eq!(stage.operator.daemons().len(), 1);

    fs::write(stage.folder.join("site"), original).unwrap();
    stage.reload();
    stage.fail("doctor", &[], "config is not in use");
}

#[test]
fn a_site_that_replaces_text_gets_pages_that_are_not_compressed() {
    let stage = Stage::new(&stock("sub_filter store shop;"));
    stage.while_enabled(&[], || {
        let environment = format!("/proc/{}/environ", stage.operator.daemons()[0]);
        assert!(
            fs::read_to_string(environment)
                .unwrap()
                .contains("PORTICO_PAGE_CACHE_COMPRESS=off")
        );
        assert_eq!(stage.get("/page").text(), "index.php shop=");
    });
}

#[test]
fn under_a_panel_the_line_is_printed_and_checked_once_it_is_pasted() {
    let heading = "# DO NOT MODIFY THIS FILE BECAUSE IT WAS GENERATED AUTOMATICALLY\n";
    let stage = Stage::new(&(heading.to_owned() + &generic("fastcgi_pass PHP;")));
    let (before, site) = (stage.files(), stage.folder.join("site"));
    let printed = stage.fail("enable", &[], "paste those lines");
    assert_eq!(stage.files()[&site], before[&site]);
    assert!(
        printed.contains("+ fastcgi_next_upstream error;"),
        "{printed}"
    );
    let line = |sign| printed.split_once(sign).unwrap().1.lines().next().unwrap();
    let (old, new) = (line("    - "), line("    + "));

    stage.edit("site", old, new);
    assert!(stage.succeed("enable", &[]).contains("are as before"));
    assert!(is_portico(&stage, "shop.test"));
    assert!(
        stage
            .succeed("disable", &[])
            .contains("Take out what you pasted")
    );
    stage.reload();
    assert_eq!(stage.get("/page").text(), "index.php store=");
    stage.edit("site", new, old);
    stage.succeed("disable", &[]);
    assert_eq!(stage.files(), before);

    stage.while_enabled(&["--force"], || {
        assert!(stage.succeed("enable", &[]).contains("up to date"));
        assert!(is_portico(&stage, "shop.test"));
    });
}

#[test]
fn a_site_is_checked_over_tls_and_under_its_own_name() {
    let keys = crate::support::process::tls_keys();
    let keys = keys.path().display();
    let stage = Stage::new(&format!(
        r"ssl_certificate {keys}/cert; ssl_certificate_key {keys}/key;
          server {{ listen LISTEN ssl; return 444; }}
          server {{ listen LISTEN; server_name shop.invalid; {ROUTES}
                    location ~ \.php$ {{ fastcgi_pass PHP; {PARAMETERS} }} }}"
    ));
    assert!(
        stage
            .succeed("enable", &[])
            .contains("https://shop.invalid:")
    );
}

#[test]
fn a_limit_on_the_rate_of_requests_is_waited_out() {
    let zone = "limit_req_zone $server_port zone=all:1m rate=1r/s; limit_req_status 429;\n";
    let stage = Stage::new(&(zone.to_owned() + &stock("limit_req zone=all burst=25 nodelay;")));
    stage.succeed("enable", &[]);
    assert!(stage.nginx.process.log().contains("limiting requests"));
}

#[test]
fn the_check_runs_no_private_script_and_ignores_what_a_private_page_says() {
    // The page shows the site's own file, which is not the same afterwards.
    let stage = Stage::new(&stock(&format!(
        "location = /site {{ allow 127.0.0.1; deny all; root .; }}
         location = /other.php {{ allow 127.0.0.1; deny all; fastcgi_pass PHP;
                                  {PARAMETERS} fastcgi_param QUERY_STRING sleep=0; }}"
    )));
    stage.succeed("enable", &[]);
    assert!(stage.get("/site").text().contains("backup"));
    assert_eq!(stage.shop.read("var/runs"), "");
    stage.get("/other.php");
    assert_eq!(stage.shop.read("var/runs"), ".");
}

#[test]
fn of_several_pools_nginx_may_still_shut_out_one_that_is_down() {
    let second = PhpFpm::start();
    let both = format!("server {}; server PHP;", second.address());
    let stage = Stage::new(&stock("").replace("server PHP;", &both));
    stage.while_enabled(&[], || {
        assert_eq!(stage.operator.daemons().len(), 2);
        assert!(!stage.files()[&stage.folder.join("site")].contains("max_fails"));
    });
}
