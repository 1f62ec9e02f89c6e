//! `portico demo`, in a browser.

use nix::sys::signal::Signal;

use crate::support::chromium::Chromium;
use crate::support::programs::{command, serve};
use crate::support::shop::Shop;

#[test]
fn the_demo_shows_each_entry_point_at_work_on_a_phone() {
    let (_demo, site) = serve(command("portico").arg("demo"));
    let browser = Chromium::start(375, 700);
    let follow = |link: &str, expected: &str| {
        browser.open(&site.url("/"));
        browser.click(&format!("a[href^='{link}']"));
        browser.wait_for(&format!("document.body?.innerText.includes('{expected}')"));
        assert_eq!(
            browser.eval("document.documentElement.scrollWidth <= innerWidth"),
            true,
            "{link}"
        );
    };

    browser.open(&site.url("/"));
    assert_eq!(browser.errors(), [""; 0]);
    assert_eq!(
        browser.eval("getComputedStyle(document.body).backgroundColor"),
        "rgb(250, 247, 242)"
    );
    assert_eq!(
        browser.eval("getComputedStyle(document.querySelector('.tour')).display"),
        "grid"
    );
    assert_eq!(
        browser.eval("[...document.images].filter(image => image.naturalWidth).length"),
        5
    );

    follow("/teapots", "Page Not Found");
    follow("/error", "report ID");
    assert!(!browser.text().contains("kiln"));
    follow("/profile", "home_page");
    assert!(browser.text().contains("the kiln is cold"));

    follow("/cache", "300 ms");
    let steps = [
        ("ask", "MISSthe teapot costs 40"),
        ("ask", "HITthe teapot costs 40"),
        ("raise", "PURGE"),
        ("ask", "MISSthe teapot costs 41"),
    ];
    for (index, (button, expected)) in steps.into_iter().enumerate() {
        browser.click(&format!("#{button}"));
        let line = format!("document.querySelectorAll('.log li')[{index}]?.textContent");
        browser.wait_for(&line);
        let line = browser.eval(&line);
        assert!(line.as_str().unwrap().starts_with(expected), "{line}");
    }

    follow("/maintenance", "mode is off");
    for (state, status) in [("on", 503), ("off", 200)] {
        browser.click("button");
        browser.wait_for(&format!(
            "document.body?.innerText.includes('mode is {state}')"
        ));
        assert_eq!(site.get("/").status, status);
    }
}

#[test]
fn the_demo_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let (mut demo, _) = serve(command("portico").arg("demo").env("TMPDIR", folder.path()));
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    demo.signal(Signal::SIGINT);
    assert!(demo.wait().success());
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn the_demo_is_never_unpacked_over_a_shop() {
    let shop = Shop::new("");
    let before = shop.read("app/etc/env.php");
    let output = command("portico")
        .args(["demo", "--root"])
        .arg(shop.root())
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("not empty"));
    assert_eq!(shop.read("app/etc/env.php"), before);
}
