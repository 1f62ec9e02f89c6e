//! Includes.

use super::shop::*;

#[test]
fn pages_that_are_not_kept_get_the_kept_menu_too() {
    let shop = CachedShop::new();
    shop.page(
        "/gone",
        "http_response_code(404); header('Cache-Control: no-store');",
    );
    let post = shop
        .visit("/")
        .post("application/x-www-form-urlencoded", "a=1");
    for visit in [shop.visit("/checkout"), shop.visit("/gone"), post] {
        let reply = shop.send(&visit);
        assert_shows(&reply, "<nav>menu 0");
        assert_fit_for_a_browser(&reply);
    }
    assert_eq!(shop.renders(MENU), 1);
}

#[test]
fn a_purge_of_the_menu_renders_the_menu_alone() {
    let shop = CachedShop::new();
    let visit = shop.visit("/").header("Accept-Encoding", "gzip");
    shop.warm(&visit);
    shop.commit("menu", 1);
    shop.purge(&tag("cat_c_2"));
    for _ in 0..2 {
        assert_shows(&shop.send(&visit), "<nav>menu 1");
    }
    assert_eq!((shop.renders("/"), shop.renders(MENU)), (1, 2));
}

#[test]
fn a_private_include_is_rendered_for_each_visitor() {
    let shop = CachedShop::new();
    shop.page("/a", r#"$body = '[<esi:include src="/name"/>]';"#);
    shop.page(
        "/name",
        "header('Cache-Control: private'); $body = $sessionId;",
    );
    for name in ["ann", "bob", "cy"] {
        let visit = shop
            .visit("/a")
            .header("Cookie", format!("PHPSESSID={name}"));
        assert_eq!(shop.send(&visit).text(), format!("[{name}]"));
    }
    assert_eq!(shop.renders("/a"), 1);
}

#[test]
fn an_include_from_elsewhere_past_a_limit_or_that_fails_is_left_out() {
    let shop = CachedShop::new();
    shop.page("/x", "$body = 'x';");
    shop.page("/broken", "http_response_code(500);");
    let include = |source: &str| format!(r#"'<esi:include src="{source}"/>'"#);
    for (path, body, expected) in [
        ("/foreign", include("http://other.test/x"), String::new()),
        ("/file", include("file:///x"), String::new()),
        ("/failing", include("/broken"), String::new()),
        (
            "/loop",
            format!("'x' . {}", include("/loop")),
            "x".repeat(6),
        ),
        (
            "/many",
            format!("str_repeat({}, 500)", include("/x")),
            "x".repeat(100),
        ),
    ] {
        shop.page(path, &format!("$body = {body};"));
        for _ in 0..2 {
            assert_eq!(shop.get(path).text(), expected, "{path}");
        }
    }
    let log = shop.index.process.log();
    assert!(
        log.contains("not of this shop") && log.contains("limit of 5"),
        "{log}"
    );
}
