//! `portico doctor --compare` on cached pages.

use super::storefront::Storefront;
use crate::doctor::Diagnosis;

#[test]
fn a_native_hit_is_compared_with_phps_own() {
    for shop in Storefront::on_each_backend() {
        let diagnosis = Diagnosis::of(&shop, &["--compare"]);
        assert_eq!(
            diagnosis.outcomes("page"),
            ["/: same"],
            "{:#}",
            diagnosis.json
        );
    }
}

#[test]
fn a_header_that_php_adds_after_the_proof_is_reported() {
    let shop = Storefront::on_files("");
    assert!(Diagnosis::of(&shop, &["--compare"]).succeeded);
    let planted = shop
        .read("pub/index.php")
        .replacen("<?php", "<?php header('X-Planted: 1');", 1);
    shop.file("pub/index.php", planted);
    Diagnosis::of(&shop, &["--compare"]).assert_broken("the header x-planted");
}
