//! `portico maintenance` and `portico report`.

use crate::support::programs::command;
use crate::support::shop::Shop;

/// What the command printed, or else its error.
fn portico(shop: &Shop, arguments: &str) -> Result<String, String> {
    let output = command("portico")
        .args(arguments.split(' '))
        .current_dir(shop.path("pub"))
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() {
        Ok(text(output.stdout))
    } else {
        Err(text(output.stderr))
    }
}

#[test]
fn maintenance_writes_the_files_that_magento_reads() {
    let shop = Shop::new("");
    shop.file("app/etc/env.php", "<?php half written");
    let list_after =
        |arguments| portico(&shop, arguments).map(|_| shop.read("var/.maintenance.ip"));
    assert_eq!(
        list_after("maintenance enable --ip 192.0.2.1 --ip ::1").unwrap(),
        "192.0.2.1,::1"
    );
    assert!(shop.path("var/.maintenance.flag").exists());
    assert_eq!(
        list_after("maintenance allow-ips --add 10.0.0.0/8 ::1").unwrap(),
        "192.0.2.1,::1,10.0.0.0/8"
    );
    assert_eq!(
        list_after("maintenance allow-ips 192.0.2.2").unwrap(),
        "192.0.2.2"
    );
    assert!(
        list_after("maintenance disable --ip 192.0.2")
            .unwrap_err()
            .contains("\"192.0.2\" is no IP")
    );
    assert_eq!(
        portico(&shop, "maintenance status").unwrap(),
        "Maintenance mode is enabled.\nAllowed addresses: 192.0.2.2\n"
    );
    portico(&shop, "maintenance disable --ip none").unwrap();
    assert!(
        !shop.path("var/.maintenance.flag").exists() && !shop.path("var/.maintenance.ip").exists()
    );
}

#[test]
fn reports_are_listed_and_shown_as_harmless_text() {
    let shop = Shop::new("");
    let [first, second] = ["ab", "ac"].map(|start| format!("{start:0<64}"));
    shop.file(
        &format!("var/report/{first}"),
        r##"{"0":"Sold out\u001b[2J","1":"#0 here","url":"\/cart"}"##,
    );
    shop.file(&format!("var/report/ac/{second}"), "torn");
    let list = portico(&shop, "report").unwrap();
    assert!(
        list.contains(&format!("{first}  Sold out")) && list.contains("(unreadable)"),
        "{list}"
    );
    let shown = portico(&shop, "report AB").unwrap();
    assert_eq!(
        shown,
        format!("Report {first}\nURL    /cart\n\nSold out\u{fffd}[2J\n\n#0 here\n")
    );
    assert!(
        portico(&shop, "report a")
            .unwrap_err()
            .contains("several reports")
    );
    assert!(
        portico(&shop, "report ../x")
            .unwrap_err()
            .contains("no report")
    );
}

#[test]
fn a_root_that_is_no_shop_is_refused() {
    let error = portico(&Shop::new(""), "maintenance enable --root .").unwrap_err();
    assert!(error.contains("has no app/etc"), "{error}");
}
