//! When `enable` must refuse, go back, or is killed.

use std::process::Stdio;

use super::nginx::stock;
use super::{Stage, generic, is_portico};
use crate::support::process::wait_until;

#[track_caller]
fn assert_refused(stage: &Stage, flags: &[&str], cause: &str) {
    let before = stage.files();
    stage.fail("enable", flags, cause);
    assert_eq!(stage.files(), before);
    assert!(!is_portico(stage, "shop.test"));
    stage.operator.assert_nothing_is_left();
}

#[test]
fn an_answer_that_differs_puts_everything_back() {
    let stage = Stage::new(&stock(""));
    // This shop's own script ignores the flag, and Portico does not.
    stage.shop.file("var/.maintenance.flag", "");
    assert_refused(&stage, &[], "gave 200 before, and 503 with Portico");
}

#[test]
fn a_page_that_portico_does_not_answer_puts_everything_back() {
    let stage = Stage::new(&generic("fastcgi_pass PHP;").replace("/index.php", "/other.php"));
    assert_refused(&stage, &[], "Portico is not the one answering");
}

#[test]
fn a_config_that_nginx_refuses_puts_everything_back() {
    let stage = Stage::new(&stock("").replace("server PHP", "ip_hash; server PHP"));
    assert_refused(&stage, &[], "does not support parameter \"backup\"");
}

#[test]
fn what_would_not_be_safe_is_refused_with_its_cause() {
    for (php, cause) in [
        (
            "fastcgi_pass PHP; fastcgi_next_upstream error non_idempotent;",
            "a POST twice",
        ),
        (
            "fastcgi_pass PHP; fastcgi_next_upstream off;",
            "write `error` as the value of fastcgi_next_upstream",
        ),
        (
            "fastcgi_pass PHP; fastcgi_next_upstream_tries 1;",
            "remove fastcgi_next_upstream_tries",
        ),
        (
            "fastcgi_pass unix:/gone.sock;",
            "PHP does not answer at unix:/gone.sock",
        ),
        ("fastcgi_pass $http_x_pool;", "a variable whose values"),
        (
            "fastcgi_pass unix:/gone/index.sock;",
            "already sends requests to",
        ),
        (
            r#"fastcgi_pass PHP; fastcgi_param MAGE_DIRS '{"media":{"path":"/m"}}';"#,
            r#"fastcgi_param MAGE_DIRS[media][path] "/m";"#,
        ),
    ] {
        assert_refused(&Stage::new(&generic(php)), &[], cause);
    }
    let stage = Stage::new(&stock(""));
    for (flag, cause) in [
        ("--php=unix:/other.sock", "and not to unix:/other.sock"),
        ("--user=no-such-user", "there is no user"),
        ("--url=shop.test", "is no http:// or https:// URL"),
        ("--server-config=/no/nginx.conf", "no web server runs with"),
        ("--htaccess", "reads no .htaccess"),
    ] {
        assert_refused(&stage, &[flag], cause);
    }
}

#[test]
fn another_site_on_the_same_upstream_never_gets_a_post_twice() {
    let blog = |pass| {
        stock("")
            + &format!(
                "server {{ listen LISTEN; server_name blog; location / {{ fastcgi_pass {pass};
                 fastcgi_next_upstream error non_idempotent; }} }}"
            )
    };
    assert_refused(&Stage::new(&blog("fastcgi_backend")), &[], "a POST twice");
    Stage::new(&blog("PHP")).succeed("enable", &["--dry-run"]);
}

#[test]
fn a_run_may_be_killed_after_any_step() {
    let stage = Stage::new(&generic("fastcgi_pass PHP;"));
    let (before, site) = (stage.files(), stage.folder.join("site"));
    let records = format!("{}/state/*.json", stage.operator.state.path().display());
    let steps: [&dyn Fn() -> bool; 4] = [
        &|| glob::glob(&records).unwrap().next().is_some(),
        &|| !stage.operator.daemons().is_empty(),
        &|| stage.files()[&site] != before[&site],
        &|| is_portico(&stage, "shop.test"),
    ];
    for (has_happened, goes_on) in steps.into_iter().zip([true, false, true, false]) {
        let mut command = stage.operator.command("enable", stage.shop.root());
        let mut run = command.stdout(Stdio::null()).spawn().unwrap();
        wait_until("enable comes to the step", has_happened);
        run.kill().unwrap();
        run.wait().unwrap();
        assert_eq!(stage.get("/page").text(), "index.php store=");
        if goes_on {
            stage.succeed("enable", &[]);
            assert!(is_portico(&stage, "shop.test"));
            assert_eq!(stage.operator.daemons().len(), 1);
        }
        stage.succeed("disable", &[]);
        assert_eq!(stage.files(), before);
        stage.operator.assert_nothing_is_left();
    }
}
