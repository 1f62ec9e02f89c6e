mod hits;
mod hyva;
mod parts;

use super::Job::{self, Deploy, Images, Maintenance, Media, Minify, PageCache, StaticFiles};
use crate::shop::fixture::Fixture;

const IMAGE: &str = r"Magento\Framework\Image";
const FRONT_CONTROLLER: &str = r"Magento\Framework\App\FrontControllerInterface";
const INDEX: &str = r"<?php
    use Magento\Framework\App\Bootstrap;
    require __DIR__ . '/../app/bootstrap.php';
    // EDIT
    $bootstrap = Bootstrap::create(BP, $_SERVER);
    $bootstrap->run($bootstrap->createApplication(\Magento\Framework\App\Http::class));";

/// A shop with the modules `Acme_One` and `Acme_Two`, and these settings of Portico's.
fn shop_with(settings: &str) -> Fixture {
    let fixture = Fixture::new(&format!("'portico' => [{settings}]"));
    fixture.modules(&["Magento_Stock", "Acme_One", "Acme_Two"]);
    fixture
}

/// The same, where `Acme_One` has one file such as `frontend/di.xml`.
fn wired(file: &str, elements: &str) -> Fixture {
    let fixture = shop_with("");
    wire(&fixture, "Acme/One", file, elements);
    fixture
}

fn wire(fixture: &Fixture, module: &str, file: &str, elements: &str) {
    let path = format!("app/code/{module}/etc/{file}");
    fixture.file(&path, format!("<config>{elements}</config>"));
}

fn plugin_on(target: &str, attributes: &str) -> String {
    format!(r"<type name='{target}'><plugin name='p' type='Acme\One\Plugin' {attributes}/></type>")
}

fn with_plugin_class(target: &str, class: &str) -> Fixture {
    let fixture = wired("di.xml", &plugin_on(target, ""));
    fixture.file("app/code/Acme/One/Plugin.php", format!("<?php {class}"));
    fixture
}

fn left_to_php(fixture: &Fixture) -> Vec<Job> {
    let shop = fixture.shop();
    let is_left = |job: &Job| shop.steps_aside(*job).is_some();
    Job::ALL.into_iter().filter(is_left).collect()
}

#[test]
fn a_plugin_or_a_preference_takes_only_the_job_that_its_class_has_a_part_in() {
    for (class, jobs) in [
        (r"\Magento\Framework\Image\Adapter\Gd2", &[Images][..]),
        (r"magento\framework\image", &[Images]),
        (r"Magento\MediaStorage\App\Media", &[Media]),
        (
            r"Magento\Framework\Css\PreProcessor\Adapter\Less\Processor",
            &[StaticFiles],
        ),
        (
            r"Magento\Framework\Code\Minifier\Adapter\Js\JShrink",
            &[Minify],
        ),
        (r"Magento\Deploy\Package\Package", &[Deploy]),
        (r"Magento\Framework\App\PageCache\Identifier", &[PageCache]),
        (r"Magento\Framework\App\MaintenanceMode", &[Maintenance]),
        (r"Magento\Framework\ImageBank", &[]),
        (r"Magento\Checkout\Model\Cart", &[]),
    ] {
        let preference = format!(r"<preference for='{class}' type='Acme\One\Own'/>");
        for elements in [preference, plugin_on(class, "")] {
            assert_eq!(left_to_php(&wired("di.xml", &elements)), jobs, "{elements}");
        }
    }
}

#[test]
fn arguments_count_unless_we_read_them_or_they_make_a_new_virtual_type() {
    let jobs = |tag: &str, attributes: &str| {
        let element = format!("<{tag} {attributes}><arguments/></{tag}>");
        left_to_php(&wired("di.xml", &element))
    };
    assert_eq!(
        jobs("virtualType", "name='AlternativeSourceProcessors'"),
        [StaticFiles]
    );
    assert_eq!(
        jobs("type", r"name='Magento\Framework\Image\Adapter\Config'"),
        [Images]
    );
    assert_eq!(
        jobs("type", r"name='Magento\Translation\Model\Js\Config'"),
        []
    );
    assert_eq!(
        jobs("virtualType", &format!("name='Own' type='{IMAGE}'")),
        []
    );
}

#[test]
fn a_plugin_counts_only_for_the_methods_that_its_class_intercepts() {
    let response = r"Magento\Framework\App\Response\Http";
    let jobs = |class| left_to_php(&with_plugin_class(response, class));
    assert_eq!(
        jobs("class P { function afterSetNoCacheHeaders() {} /* beforeSendResponse */ }"),
        []
    );
    assert_eq!(
        jobs("class P { function a() {} function beforeSendResponse() {} }"),
        [PageCache]
    );
    assert_eq!(jobs("class P extends Base {}"), [PageCache]);
    assert_eq!(jobs("class P { use Shared; }"), [PageCache]);
}

#[test]
fn keeping_another_hosts_script_from_minification_changes_nothing() {
    let jobs = |pattern: &str| {
        let class = format!("class P {{ function afterGetExcludes() {{ return [{pattern}]; }} }}");
        left_to_php(&with_plugin_class(
            r"Magento\Framework\View\Asset\Minification",
            &class,
        ))
    };
    assert_eq!(jobs("'/pay.example.com/', 'https://example.test/a.js'"), []);
    assert_eq!(
        jobs("'/pay.example.com/', 'Acme_One/js/library.js'"),
        [Minify]
    );
    assert_eq!(jobs("$this->configured"), [Minify]);
}

#[test]
fn the_front_controller_counts_only_ahead_of_the_cache_and_in_the_storefront() {
    let jobs = |file, order| left_to_php(&wired(file, &plugin_on(FRONT_CONTROLLER, order)));
    assert_eq!(jobs("frontend/di.xml", ""), [PageCache]);
    assert_eq!(jobs("di.xml", "sortOrder='-5'"), [PageCache]);
    assert_eq!(jobs("di.xml", "sortOrder='10'"), []);
    assert_eq!(jobs("adminhtml/di.xml", ""), []);

    let amending = |plugin: &str| {
        let elements = format!("<type name='{FRONT_CONTROLLER}'><plugin {plugin}/></type>");
        left_to_php(&wired("frontend/di.xml", &elements))
    };
    assert_eq!(
        amending("name='front-controller-builtin-cache' sortOrder='99'"),
        [PageCache]
    );
    assert_eq!(amending("name='configHash' disabled='true'"), []);
}

#[test]
fn an_observer_counts_only_if_it_runs_for_a_cached_page() {
    let jobs = |event: &str, attributes: &str| {
        let elements = format!("<event name='{event}'><observer name='o' {attributes}/></event>");
        left_to_php(&wired("frontend/events.xml", &elements))
    };
    let sending = "controller_front_send_response_before";
    assert_eq!(jobs(sending, "instance='Own'"), [PageCache]);
    assert_eq!(jobs(sending, "disabled='true'"), []);
    assert_eq!(jobs("controller_action_predispatch", "instance='Own'"), []);
}

#[test]
fn what_is_stock_or_switched_off_does_not_count() {
    let fixture = shop_with("");
    fixture.register("app/code/Acme/Off", "MODULE", "Acme_Off");
    for module in ["Magento/Stock", "Acme/Off", "Acme/One"] {
        wire(&fixture, module, "di.xml", &plugin_on(IMAGE, ""));
    }
    let switch_off = format!("<type name='{IMAGE}'><plugin name='p' disabled='true'/></type>");
    wire(&fixture, "Acme/Two", "di.xml", &switch_off);
    assert_eq!(left_to_php(&fixture), []);
}

#[test]
fn a_module_that_borrows_magentos_name_and_a_file_under_app_etc_count() {
    let fixture = shop_with("");
    fixture.register("vendor/magento/framework", "LIBRARY", "magento/framework");
    let files = "<?php return [dirname(__DIR__) . '/magento/framework/registration.php'];";
    fixture.file("vendor/composer/autoload_files.php", files);
    wire(&fixture, "Magento/Stock", "di.xml", &plugin_on(IMAGE, ""));
    let media = plugin_on(r"Magento\MediaStorage\App\Media", "");
    fixture.file("app/etc/own/di.xml", format!("<config>{media}</config>"));
    assert_eq!(left_to_php(&fixture), [Media, Images]);
}

#[test]
fn the_reason_names_the_module_the_class_and_the_method() {
    let fixture = with_plugin_class(IMAGE, "class P { function afterSave() {} }");
    assert_eq!(
        fixture.shop().steps_aside(Images).unwrap(),
        r"Acme_One has a plugin on Magento\Framework\Image::save"
    );
}

#[test]
fn the_settings_have_the_last_word() {
    let jobs = |settings| {
        let fixture = shop_with(settings);
        let elements = plugin_on(IMAGE, "") + &plugin_on(FRONT_CONTROLLER, "");
        wire(&fixture, "Acme/One", "di.xml", &elements);
        left_to_php(&fixture)
    };
    assert_eq!(jobs("'trusted_extensions' => ['Acme_One']"), []);
    assert_eq!(
        jobs("'trusted_extensions' => ['Acme_One:images', 'Acme_Two']"),
        [PageCache]
    );
    assert_eq!(jobs("'native_jobs' => 'page_cache'"), [Images]);
    assert_eq!(
        jobs("'native_jobs' => 'images,page_cache', 'php_jobs' => 'images'"),
        [Images]
    );
}

#[test]
fn an_entry_point_is_edited_when_it_does_something_new() {
    let jobs = |edit: &str| {
        let fixture = shop_with("");
        fixture.file("pub/index.php", INDEX.replace("// EDIT", edit));
        left_to_php(&fixture)
    };
    assert_eq!(jobs("/* A note */ ini_set('display_errors', 1);"), []);
    assert_eq!(
        jobs("$_SERVER['MAGE_RUN_CODE'] = $_SERVER['HTTP_HOST'];"),
        [PageCache]
    );
    assert_eq!(jobs("require 'firewall.php';"), [PageCache]);
    assert_eq!(
        jobs("$_SERVER['MAGE_REQUIRE_MAINTENANCE'] = null;"),
        [PageCache, Maintenance]
    );
}

#[test]
fn a_script_is_judged_against_the_copy_that_composer_keeps() {
    let jobs = |script: &str, edit: &str| {
        let fixture = shop_with("");
        let pristine = "<?php Bootstrap::create(BP, $_SERVER['REQUEST_URI']);";
        fixture.file(&format!("vendor/mage-os/magento2-base/{script}"), pristine);
        fixture.file(script, format!("{pristine} {edit}"));
        left_to_php(&fixture)
    };
    assert_eq!(jobs("pub/get.php", ""), []);
    assert_eq!(jobs("pub/get.php", "check_token();"), [Media]);
    assert_eq!(jobs("app/bootstrap.php", "set_time_limit(60);"), []);
    assert_eq!(
        jobs("app/bootstrap.php", "$_SERVER['MAGE_RUN_CODE'] = 'b2b';"),
        [PageCache]
    );
}

#[test]
fn a_file_that_php_runs_first_takes_the_built_in_page_cache() {
    for (name, line, jobs) in [
        (
            ".user.ini",
            "auto_prepend_file = '/waf.php'",
            &[PageCache][..],
        ),
        (
            ".htaccess",
            "  php_value auto_prepend_file /waf.php",
            &[PageCache],
        ),
        (".user.ini", "; auto_prepend_file = /waf.php", &[]),
        (".user.ini", "auto_prepend_file = ; nothing", &[]),
        (".htaccess", "php_value auto_prepend_file none", &[]),
    ] {
        let fixture = shop_with("");
        fixture.file(&format!("pub/{name}"), format!("other\r\n{line}\r\n"));
        assert_eq!(left_to_php(&fixture), jobs, "{line}");
    }
}

#[test]
fn a_shop_that_cannot_be_read_keeps_only_its_maintenance_page() {
    for (path, content) in [
        ("app/code/Acme/One/etc/di.xml", "<config><type"),
        ("app/etc/env.php", "<?php return ['install' =>"),
        (
            "vendor/composer/autoload_files.php",
            "<?php return ['/gone/registration.php'];",
        ),
    ] {
        let fixture = shop_with("");
        fixture.file(path, content);
        assert_eq!(
            left_to_php(&fixture),
            Job::ALL[..Maintenance as usize],
            "{path}"
        );
    }
}
