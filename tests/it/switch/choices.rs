//! What `enable` asks the operator to decide.

use super::{Stage, generic, is_portico};
use crate::doctor::Diagnosis;
use crate::support::http::Client;
use crate::support::process::free_port;

#[test]
fn a_script_that_php_ini_prepends_is_skipped_only_if_the_operator_says_so() {
    let mut stage = Stage::new(&generic("fastcgi_pass PHP;"));
    stage.shop.file("firewall.php", "<?php");
    let firewall = stage.shop.path("firewall.php");
    (stage.php).restart_with_ini(&format!("auto_prepend_file = {}", firewall.display()));

    stage.fail("enable", &[], "firewall.php before each script");
    assert!(!is_portico(&stage, "127.0.0.1"));
    let found = Diagnosis::of(&stage.shop, &["--php", &stage.php.address()]).json;
    assert!(found["problems"].to_string().contains("firewall.php"));
    stage.while_enabled(&["--force"], || assert!(is_portico(&stage, "127.0.0.1")));
}

#[test]
fn metrics_are_served_where_asked_also_after_a_plain_second_run() {
    let (stage, port) = (Stage::new(&generic("fastcgi_pass PHP;")), free_port());
    stage.while_enabled(&["--metrics", &format!("127.0.0.1:{port}")], || {
        stage.operator.kill_daemons();
        stage.succeed("enable", &[]);
        let page = Client { port }.get("/metrics").text();
        assert!(page.contains("portico_requests_total"), "{page}");
    });
}
