//! What `enable` takes for a difference of Portico's making, and what it does not.

use super::nginx::stock;
use super::{Stage, is_portico};

/// `change` is PHP that runs for the home page. `$switched` says whether a daemon is in the config.
fn with_home_page(change: &str) -> Stage {
    let stage = Stage::new(&stock(""));
    let site = stage.folder.join("site");
    let script = format!(
        "<?php if ($_SERVER['REQUEST_URI'] != '/') exit;
         $var = dirname(__DIR__) . '/var';
         $switched = str_contains(file_get_contents({site:?}), 'backup');
         {change}"
    );
    stage.shop.file("pub/index.php", script);
    stage
}

#[test]
fn a_page_that_is_dropped_between_the_two_looks_is_not_porticos_fault() {
    let stage = with_home_page(
        r#"if ($switched || !is_file("$var/page")) {
               file_put_contents("$var/page", '<p id="' . substr(str_shuffle('abcdefghABCDEFGH'), 8) . '">');
           }
           readfile("$var/page");"#,
    );
    stage.while_enabled(&[], || assert!(is_portico(&stage, "shop.test")));
}

#[test]
fn a_page_that_differs_only_with_portico_is() {
    let stage = with_home_page("echo $switched ? 'French' : 'German';");
    stage.fail("enable", &[], r#"had "German" in the body before"#);
}

#[test]
fn a_page_that_was_not_whole_may_be_mended() {
    for broken in [
        r#"echo '<esi:include src="/menu"/>';"#,
        "header('Cache-Control: public'); header('X-Magento-Tags: a');",
    ] {
        let stage = with_home_page(&format!("if ($switched) exit('menu'); {broken}"));
        stage.succeed("enable", &[]);
        assert_eq!(stage.get("/").text(), "menu");
    }
}
