//! Stepping aside for an extension that changes images, and comparing images with PHP's.

use super::pictures::{BLUE, RED, png};
use super::*;
use crate::doctor::Diagnosis;
use crate::support::php::php_cgi;

#[test]
fn with_an_extension_that_changes_images_media_steps_aside_and_static_does_not() {
    let shop = Catalog::new("");
    let plugin = r"<config><type name='Magento\Framework\Image\Adapter\Gd2'>
        <plugin name='sharpen' type='Acme\Sharp\Plugin'/></type></config>";
    shop.original("a/b/c.png", png(40, 40, RED))
        .modules(&["Magento_Catalog", "Acme_Sharp"])
        .file("app/code/Acme/Sharp/etc/di.xml", plugin)
        .file("app/design/frontend/Acme/plain/web/a.txt", "native")
        .file("pub/get.php", "<?php echo 'by PHP';")
        .file("pub/static.php", "<?php echo 'by PHP';");
    let configure = |settings| {
        shop.configure(&format!(
            "'portico' => ['php' => '{}', {settings}]",
            php_cgi()
        ))
    };
    let image = resized(GRID, "a/b/c.png");

    configure("");
    assert_eq!(shop.get(&image).text(), "by PHP");
    let file = shop.visit("/static/frontend/Acme/plain/en_US/a.txt");
    assert_eq!(file.cgi("static").text(), "native");
    assert_eq!(
        Diagnosis::of(&shop, &[]).jobs_of_php(),
        ["images", "page_cache"]
    );

    configure("'trusted_extensions' => ['Acme_Sharp']");
    assert_eq!(shop.get(&image).header("Content-Type"), Some("image/png"));
}

/// Stands for Magento: its media application "makes" the file `var/made.png`.
const BOOTSTRAP: &str = r"<?php namespace Magento\Framework\App;
    define('BP', dirname(__DIR__));
    class Bootstrap {
        static function create() { return new self; }
        function createApplication($class, $arguments) { return $arguments['relativeFileName']; }
        function run($name) {
            $file = $_SERVER['MAGE_DIRS']['pub']['path'] . '/' . $name;
            mkdir(dirname($file), 0777, true);
            copy(BP . '/var/made.png', $file);
            readfile($file);
        }
    }";

#[test]
fn the_comparison_tells_the_same_picture_from_another_and_stores_neither() {
    let shop = Catalog::new("");
    let view = VIEW
        .replace("<width>24</width><height>30</height>", "")
        .replace("<width>10</width><height>10</height>", "");
    shop.original("a/b/c.png", png(40, 40, RED))
        .file("app/design/frontend/Acme/plain/etc/view.xml", view)
        .file("app/bootstrap.php", BOOTSTRAP);
    let compare_with = |picture| {
        shop.file("var/made.png", picture);
        Diagnosis::of(&shop, &["--compare", "--samples", "1", "--php", &php_cgi()])
    };
    let clean = compare_with(png(40, 40, RED));
    assert!(
        clean.succeeded && clean.outcomes("image")[0].ends_with("c.png: same"),
        "{:#}",
        clean.json
    );
    compare_with(png(40, 40, BLUE)).assert_broken("PSNR");
    compare_with(png(40, 41, RED)).assert_broken("PHP's is image/png");
    assert_eq!(shop.resized_files(), 0);
}
