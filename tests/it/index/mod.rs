//! `index`: its bootstrap, its routers and its error pages.

mod controllers;
mod error_pages;
mod error_table;
mod maintenance;
mod profiler;
mod reading_a_shop;

use crate::support::php::php_cgi;
use crate::support::shop::Shop;

/// The example with Rust controllers.
const ENTRY_POINT: &str = "examples/entry_point";

/// A shop whose `index.php` is `script`, run by php-cgi.
fn shop_with_php(script: &str) -> Shop {
    let shop = Shop::new(&format!("'portico' => ['php' => '{}']", php_cgi()));
    shop.file("pub/index.php", format!("<?php {script}"));
    shop
}

/// A shop on which every page fails, because its PHP is down.
fn failing_shop(entries: &str) -> Shop {
    Shop::new(&format!(
        "'portico' => ['php' => 'unix:/nonexistent/php.sock'], {entries}"
    ))
}

fn report_id_in(page: &str) -> String {
    let mut words = page.split(|c: char| !c.is_ascii_hexdigit());
    words
        .find(|word| word.len() == 64)
        .expect("a report ID")
        .into()
}
