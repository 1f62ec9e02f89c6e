//! How little is doubted, and what is still noticed.

use super::{Fixture, IMAGE, plugin_on, shop_with, wired, with_plugin_class};
use crate::shop::Part::{self, *};

const MEDIA: &str = r"Magento\MediaStorage\App\Media";
const MINIFICATION: &str = r"Magento\Framework\View\Asset\Minification";

fn parts(fixture: &Fixture) -> Vec<Part> {
    let changes = fixture.shop().changes().unwrap();
    changes.iter().map(|change| change.part).collect()
}

fn of_plugin(target: &str, members: &str) -> Vec<Part> {
    parts(&with_plugin_class(
        target,
        &format!("class Plugin {{ {members} }}"),
    ))
}

#[test]
fn a_hook_takes_the_narrowest_part_that_its_code_allows() {
    let source = r"Magento\Framework\View\Asset\Source";
    let config = r"Magento\Framework\App\Config\ScopeConfigInterface";
    #[rustfmt::skip]
    let cases: [(&str, &str, &[Part]); 16] = [
        (r"Magento\Framework\Css\PreProcessor\Adapter\CssInliner", "function beforeSetCss() {}", &[]),
        (r"Magento\Framework\Phrase\Renderer\Translate", "function afterRender() {}", &[Translations]),
        (r"Magento\Framework\Config\View", "function afterGetMediaAttributes() {}", &[ImageSizes]),
        (r"Magento\Framework\Image\Adapter\Gd2", "function aroundValidateUploadFile() {}", &[]),
        (source, "function afterGetContent($s, $r) { return str_replace('a.less', 'b.less', $r); }", &[Stylesheets]),
        (source, "function afterGetContent($s, $r) { return f(['css', 'js'], $r); }", &[StaticFiles]),
        (source, "function afterGetContent($s, $r) { return trim($r); }", &[StaticFiles]),
        (MEDIA, "function beforeLaunch() { $this->isVectorImage(); }", &[OtherMediaTypes]),
        (MEDIA, "function afterLaunch() { $this->toWebP(); }", &[MediaFiles]),
        (MEDIA, "function aroundLaunch() { f($_SERVER['HTTP_ACCEPT'], 'webp'); }", &[MediaFiles]),
        (MINIFICATION, "function afterGetExcludes() { return ['a/b']; }", &[MinifyExcludes]),
        (MINIFICATION, "function aroundIsEnabled($s, $p, $t) { if (f()) return false; return $p($t); }", &[Minification]),
        (MINIFICATION, "function afterIsEnabled($s, $r) { $r = f(); return $r; }", &[StaticFiles, Minification]),
        (config, "function afterGetValue() { f('design/watermark/image'); }", &[ImageSizes]),
        (config, "function afterGetValue() { f('blog/title'); }", &[]),
        (IMAGE, "private function afterSave() {}", &[]),
    ];
    for (target, members, expected) in cases {
        assert_eq!(of_plugin(target, members), expected, "{members}");
    }
}

#[test]
fn a_preference_counts_for_the_methods_whose_code_differs_from_magentos() {
    let target = r"Magento\MediaStorage\Service\ImageResize";
    let stock = "function __construct(Config $c) {} function resizeFromImageName() { $this->a(); }
        private function getViewImages() { return []; } private function a() { one(); }";
    let parts = |members: &str| {
        let fixture = wired(
            "di.xml",
            &format!(r"<preference for='{target}' type='Acme\One\Own'/>"),
        );
        let file = |path: &str, head: &str, members: &str| {
            let source = format!(r"<?php use Magento\Config; class {head} {{ {members} }}");
            fixture.file(&format!("app/code/{}.php", path.replace('\\', "/")), source);
        };
        file(target, "ImageResize", stock);
        file("Acme/One/Own", &format!(r"Own extends \{target}"), members);
        parts(&fixture)
    };
    assert_eq!(parts(&format!("{stock} function more() {{}}")), []);
    assert_eq!(parts(&stock.replace("[]", "[1]")), [ImageSizes]);
    for change in [
        ("one()", "two()"),
        ("Config $c", r"\Acme\Own $c"),
        ("$c) {}", "$c) { $c->set(); }"),
    ] {
        assert!(
            parts(&stock.replace(change.0, change.1)).contains(&Resizing),
            "{change:?}"
        );
    }
}

#[test]
fn a_preprocessor_for_styles_takes_only_stylesheets() {
    let parts = |kind: &str| {
        let arguments =
            format!("<arguments><argument><item name='{kind}'/></argument></arguments>");
        parts(&wired(
            "di.xml",
            &format!("<virtualType name='AssetPreProcessorPool'>{arguments}</virtualType>"),
        ))
    };
    assert_eq!([parts("less"), parts("js")], [[Stylesheets], [StaticFiles]]);
}

#[test]
fn a_part_is_in_doubt_with_a_wider_one_and_a_deploy_ignores_what_only_requests_meet() {
    let publisher = plugin_on(r"Magento\Framework\App\View\Asset\Publisher", "");
    let doubts = |file, part| {
        let fixture = wired(file, &publisher);
        let shop = fixture.shop();
        [
            shop.doubt(part).is_some(),
            shop.doubt_in_deploy(part).is_some(),
        ]
    };
    assert_eq!(doubts("di.xml", Bundles), [true, true]);
    assert_eq!(doubts("frontend/di.xml", Stylesheets), [true, false]);
    assert_eq!(doubts("di.xml", Resizing), [false, false]);
}

#[test]
fn an_older_get_php_or_one_for_windows_is_not_edited() {
    let fixture = shop_with("");
    let script = "<?php Bootstrap::create(BP, $_SERVER);";
    fixture.file("vendor/magento/magento2-base/pub/get.php", script);
    let edit = r"$mediaAbsPath = str_replace('\\', '/', __DIR__); require_once 'errors/404.php';";
    fixture.file("pub/get.php", format!("{script} {edit}"));
    assert_eq!(parts(&fixture), []);
}

#[test]
fn every_part_has_its_own_row() {
    assert!(
        Part::all()
            .enumerate()
            .all(|(index, part)| part as usize == index)
    );
}
