//! Each command, flag and setting in the release's manual.

use serde_json::Value;

use super::{old_shop, portico};
use crate::support::php::php_cgi;
use crate::support::process::Process;
use crate::support::programs;
use crate::support::shop::Shop;

#[test]
fn the_command_lines_still_work() {
    let shop = old_shop();
    let rules = crate::support::nginx::SHOP_RULES;
    shop.file(
        "nginx.conf",
        format!(
            "server {{ set $MAGE_ROOT {}; {rules} }}",
            shop.root().display()
        ),
    );
    shop.file("pub/.htaccess", "")
        .file("units/.keep", "")
        .file("nginx/.keep", "");
    let php = "--php unix:/run/php/shop.sock";
    for (line, printed) in [
        (
            "static deploy --out build -f -j 1 -s quick --no-database en_US",
            "Acme/plain/en_US",
        ),
        (
            "static deploy --force --jobs 2 --strategy standard --max-execution-time 60 -l de_DE",
            "de_DE",
        ),
        (
            "static deploy -a frontend -t Acme/plain --no-parent --content-version 7 en_US",
            "Acme/plain",
        ),
        (
            "static deploy --area frontend --theme Acme/retired --language en_US",
            "Acme/retired",
        ),
        (
            "static deploy --exclude-area adminhtml --exclude-theme Acme/plain --exclude-language de_DE",
            "Acme/retired",
        ),
        (
            "static deploy --no-javascript --no-css --no-html --no-images --no-fonts --no-misc",
            "0 removed",
        ),
        ("static deploy --no-js-bundle --no-html-minify --quiet", ""),
        ("static deploy --refresh-content-version-only -q", ""),
        ("maintenance enable --ip 192.0.2.1 --ip 10.0.0.0/8", ""),
        ("maintenance allow-ips --add ::1", ""),
        ("maintenance status", "192.0.2.1"),
        ("maintenance allow-ips --none", ""),
        ("maintenance disable --ip none", ""),
        ("completions bash", "deploy"),
        ("config nginx", "location = /index.php"),
        (
            "config nginx --site nginx.conf --out nginx --sockets /run/shop",
            "",
        ),
        ("config apache --sockets /run/shop", "/run/shop/index.sock"),
        (
            &format!("config apache --fcgid {php}"),
            "/run/php/shop.sock",
        ),
        (
            &format!("config systemd {php} --user nobody --group nogroup --sockets /run/shop"),
            "/run/shop/",
        ),
        (
            &format!("config systemd --out units {php} --user nobody --group nogroup"),
            "",
        ),
        (&format!("config htaccess --out pub {php}"), ""),
    ] {
        let output = portico(&shop, line);
        assert!(output.contains(printed), "portico {line}:\n{output}");
    }
    for made in [
        "build/deployed_version.txt",
        "units/portico@.service",
        "pub/portico/index.cgi",
    ] {
        assert!(shop.path(made).exists(), "{made}");
    }
}

#[test]
fn the_servers_take_their_flags() {
    let demo = Shop::new("");
    demo.remove("app").remove("pub");
    for (subcommand, path) in [("demo", "/"), ("serve", "/health_check.php")] {
        let mut command = programs::command("portico");
        let (_server, site) =
            programs::serve(command.args([subcommand, "--root"]).arg(demo.root()));
        assert_eq!(site.get(path).status, 200, "{subcommand}");
    }

    let flags = "--listen 127.0.0.1:0 --workers 4 --timeout 30 --metrics 127.0.0.1:0";
    for name in ["index", "static", "media"] {
        Process::spawn(programs::command(name).args(flags.split(' '))).announced("listening on ");
    }
}

#[test]
fn the_resizer_takes_its_flags() {
    let view = r#"<view><media><images module="Magento_Catalog">
        <image id="a" type="image"><width>8</width><height>8</height></image>
    </images></media></view>"#;
    let photo = include_bytes!("../../../fuzz/seeds/jpeg/half-colour.jpg");
    let shop = Shop::new("");
    shop.theme("frontend/Acme/plain", None)
        .file("app/design/frontend/Acme/plain/etc/view.xml", view)
        .file("pub/media/catalog/product/a/b/c.jpg", photo);
    let printed = portico(&shop, "media resize --skip-hidden-images -j 1");
    assert!(printed.contains("Files made: 1"), "{printed}");
    let printed = portico(&shop, "media resize --skip_hidden_images --jobs 2");
    assert!(printed.contains("Up to date: 1"), "{printed}");
}

#[test]
fn doctor_knows_each_setting_and_keeps_its_json() {
    let shop = old_shop();
    let mut command = programs::command("portico");
    command.args([
        "doctor",
        "--json",
        "--php",
        &php_cgi(),
        "--compare",
        "--samples",
        "1",
    ]);
    let output = command.current_dir(shop.root()).output().unwrap();
    let found: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(
        !found["problems"].to_string().contains("setting"),
        "{found:#}"
    );
    assert_eq!(found["shop"]["mode"], "production");
    let jobs = found["jobs"].as_array().unwrap();
    let images = jobs.iter().find(|it| it["job"] == "images").unwrap();
    assert_eq!(images["native"], false);
    assert!(images["reasons"][0].as_str().unwrap().contains("php_jobs"));
}
