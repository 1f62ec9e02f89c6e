//! Only the part that is in doubt is left to Magento, on a request and in the resize command.

use super::pictures::{BLUE, RED, Seen, jpeg, png};
use super::*;
use crate::support::php::php_cgi;
use crate::support::shop::settle;

/// Stands for Magento. Its only size is 7x5. It notes in `var/calls` what it was asked for.
const BOOTSTRAP: &str = r"<?php namespace Magento\Framework;
    define('BP', dirname(__DIR__));
    interface ObjectManagerInterface {}
    class_alias(get_class(new class implements ObjectManagerInterface {
        const SIZE = ['image_width' => '7', 'image_height' => 5, 'background' => [0, 0, 255],
            'quality' => 80, 'keep_aspect_ratio' => true, 'keep_frame' => true,
            'keep_transparency' => true, 'constrain_only' => true];
        public $made;
        static function __callStatic($name, $arguments) { return new self(); }
        function __call($name, $arguments) { $this->made = $arguments[0] ?? null; return $this; }
        function note($text) { file_put_contents(BP . '/var/calls', $text . ';', FILE_APPEND); }
        function handler() {}
        function isDbAvailable() { return false; }
        function getId() { return 1; }
        function getStores() { return [$this]; }
        private function getViewImages() { $this->note('sizes'); return [self::SIZE + ['id' => 'a']]; }
        function getMediaEntities() { return ['on_page' => []]; }
        function build() { return ['image_width' => 9] + self::SIZE; }
        function getPath() { return '/cache/w' . $this->made['miscParams']['image_width'] . '/image.jpg'; }
        function resizeFromImageName($name) {
            $this->note($name);
            if (preg_match('/svg|hopeless/', $name)) throw new \Exception('Unsupported format');
        }
    }), 'Magento\Framework\App\Bootstrap');
    class_alias('Magento\Framework\App\Bootstrap', 'Magento\Framework\App\ErrorHandler');";

fn shop() -> Catalog {
    let shop = Catalog::new(&format!("'portico' => ['php' => '{}']", php_cgi()));
    shop.original("a/b/c.png", png(40, 40, RED))
        .file("app/bootstrap.php", BOOTSTRAP)
        .file(
            "bin/magento",
            "<?php echo 'ran ', implode(' ', $argv), \"\n1/2 [=>-] 50% 1 sec\";",
        )
        .file("pub/get.php", "<?php echo 'by PHP';")
        .file("var/calls", "");
    shop
}

/// `methods` are those of a plugin on `class`.
fn shop_with_plugin(class: &str, methods: &str) -> Catalog {
    let shop = shop();
    let wiring = format!(
        r"<config><type name='{class}'><plugin name='a' type='Acme\Look\Plugin'/></type></config>"
    );
    let code = format!(r"<?php namespace Acme\Look; class Plugin {{ {methods} }}");
    shop.modules(&["Magento_Catalog", "Acme_Look"])
        .file("app/code/Acme/Look/etc/di.xml", wiring)
        .file("app/code/Acme/Look/Plugin.php", code);
    shop
}

/// What a successful resize command printed.
#[track_caller]
fn resize(shop: &Catalog, arguments: &[&str]) -> String {
    let output = shop.resize(arguments);
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_plugin_for_other_file_types_takes_only_those() {
    let shop = shop_with_plugin(
        r"Magento\MediaStorage\App\Media",
        "public function aroundLaunch($media, $proceed) {
            return $this->extension() === 'svg' || $this->extension() === 'webp' ? $this->copy() : $proceed();
        }",
    );
    shop.original("a/b/d.webp", "whatever");
    assert_eq!(
        Seen::of(&shop.get(&resized(GRID, "a/b/c.png")).body).size,
        (24, 30)
    );
    for name in ["a/b/d.webp", "a/b/e.svg"] {
        assert_eq!(shop.get(&resized(GRID, name)).text(), "by PHP");
    }
    let said = resize(&shop, &[]);
    assert!(
        said.contains("d.webp") && said.contains("Acme_Look"),
        "{said}"
    );
    assert_eq!(
        (shop.resized_files(), &*shop.read("var/calls")),
        (3, "/a/b/d.webp;")
    );
}

#[test]
fn php_is_asked_once_for_the_sizes_that_a_plugin_changes_and_known_ones_need_no_php() {
    let shop = shop_with_plugin(
        r"Magento\Framework\Config\View",
        "public function afterGetMediaAttributes($view, $image) { return ['width' => 9] + $image; }",
    );
    settle();
    let in_size = |hash| shop.get(&format!("/media/catalog/product/cache/{hash}/a/b/c.png"));
    assert_eq!(
        Seen::of(&shop.get(&resized(GRID, "a/b/c.png")).body).size,
        (24, 30)
    );
    assert_eq!(shop.read("var/calls"), "");

    let framed = Seen::of(&in_size("w9").body);
    assert_eq!(
        (framed.size, framed.at(0, 0), framed.at(4, 2)),
        ((9, 5), BLUE, RED)
    );
    assert_eq!(in_size("w8").text(), "by PHP");
    assert_eq!(shop.read("var/calls"), "sizes;");

    let said = resize(&shop, &[]);
    assert!(
        said.starts_with("Left to Magento: the list of sizes, because Acme_Look"),
        "{said}"
    );
    assert!(
        said.contains("in 2 sizes. Up to date: 0. Files made: 1,"),
        "{said}"
    );
    let made = shop.published("/media/catalog/product/cache/w7/a/b/c.png");
    assert_eq!(Seen::of(&made.unwrap()).size, (7, 5));
}

#[test]
fn the_command_has_magento_make_all_images_if_all_are_in_doubt() {
    let sharpening = shop_with_plugin(
        r"Magento\Framework\Image\Adapter\Gd2",
        "public function afterResize($image) { $image->sharpen(); }",
    );
    let remote = shop();
    remote.configure("'remote_storage' => ['driver' => 'aws-s3']");
    let unreadable = shop();
    unreadable.configure("'a' => strtolower(PHP_SAPI)");
    for (shop, flags, why, end) in [
        (
            &sharpening,
            &["--skip-hidden-images"][..],
            "Acme_Look",
            " --skip_hidden_images\n",
        ),
        (
            &unreadable,
            &["--skip-hidden-images"],
            "env.php",
            "_images\n",
        ),
        (&remote, &[], "remote storage", "--no-interaction\n"),
        (&shop(), &["-a"], "message queue", " --async\n"),
    ] {
        let said = resize(shop, flags);
        assert!(
            said.starts_with("Left to Magento: all images") && said.contains(why),
            "{said}"
        );
        assert!(
            said.contains("catalog:images:resize") && said.ends_with(end),
            "{said}"
        );
        assert_eq!(shop.resized_files(), 0);
    }
    remote.file("bin/magento", "<?php echo 'no bucket'; exit(1);");
    let failed = remote.resize(&[]);
    assert!(
        !failed.status.success() && String::from_utf8_lossy(&failed.stderr).contains("no bucket")
    );
}

#[test]
fn the_command_gives_magento_the_images_that_we_cannot_read_and_fails_only_if_it_cannot_either() {
    let shop = shop();
    shop.original("t/o/torn.jpg", &jpeg(48, 48)[..300]);
    let said = resize(&shop, &[]);
    assert!(
        said.starts_with("Left to Magento: cannot resize catalog/product/t/o/torn.jpg"),
        "{said}"
    );
    assert_eq!(
        (shop.resized_files(), &*shop.read("var/calls")),
        (3, "/t/o/torn.jpg;")
    );

    let failed = shop.original("h/o/hopeless.jpg", "no image").resize(&[]);
    let errors = String::from_utf8_lossy(&failed.stderr);
    assert!(
        errors.contains("Magento says: Unsupported format") && errors.contains("1 of 3"),
        "{errors}"
    );
    assert_eq!(failed.status.code(), Some(1));
}

#[test]
fn an_edited_get_php_does_not_concern_the_command() {
    let shop = shop();
    shop.file(
        "vendor/magento/magento2-base/pub/get.php",
        "<?php $stock->run();",
    );
    assert_eq!(shop.get(&resized(GRID, "a/b/c.png")).text(), "by PHP");
    assert!(resize(&shop, &[]).starts_with("Images: 1, in 3 sizes. Up to date: 0. Files made: 3,"));
}
