//! Which paths are served at all, and what is left to PHP.

use super::pictures::jpeg;
use super::*;
use crate::support::php::php_cgi;

#[test]
fn an_allowed_file_is_served_whatever_its_name() {
    let shop = Catalog::new("");
    for (name, in_url) in [
        ("a b.txt", "a%20b.txt"),
        ("a+b.txt", "a+b.txt"),
        ("100%25.txt", "100%2525.txt"),
        ("café.txt", "caf%C3%A9.txt"),
        ("a..b.c.txt", "a..b.c.txt?v=2"),
    ] {
        shop.file(&format!("pub/media/wysiwyg/{name}"), name);
        let reply = shop.get(&format!("/media/wysiwyg/{in_url}"));
        assert_eq!((reply.status, &*reply.text()), (200, name));
        assert_eq!(reply.header("Content-Type"), Some("text/plain"));
    }
    assert_eq!(
        shop.get("/shop/pub/media/wysiwyg/a+b.txt").text(),
        "a+b.txt"
    );
}

#[test]
fn a_file_is_sent_only_if_it_matches_if_match() {
    let shop = Catalog::new("");
    shop.file("pub/media/wysiwyg/a.txt", "text");
    let visit = shop.visit("/media/wysiwyg/a.txt");
    let tag = visit.cgi("media").header("ETag").unwrap().to_owned();
    for (asked, status) in [(&*tag, 200), ("*", 200), ("\"other\"", 412)] {
        let reply = visit.clone().header("If-Match", asked).cgi("media");
        assert_eq!(reply.status, status, "{asked}");
    }
}

#[test]
fn nothing_private_or_unlisted_is_served_however_it_is_spelt() {
    let shop = Catalog::new("");
    for folder in [
        "customer",
        "Customer",
        "downloadable",
        "import",
        "custom_options",
        "other",
        "wysiwyg",
    ] {
        shop.file(&format!("pub/media/{folder}/a.txt"), "secret");
    }
    shop.file("pub/media/wysiwyg/a.php", "<?php");
    for path in [
        "customer/a.txt",
        "Customer/a.txt",
        "%63ustomer/a.txt",
        "/./customer%2Fa.txt",
        "downloadable/a.txt",
        "import/a.txt",
        "custom_options/a.txt",
        "other/a.txt",
        "wysiwyg/../customer/a.txt",
        "wysiwyg/%2e%2e/%2e%2e/%2e%2e/app/etc/env.php",
        "wysiwyg/..%5Ccustomer/a.txt",
        "wysiwyg/a.txt%00.jpg",
        "wysiwyg/a.php",
        "wysiwyg",
        "wysiwyg/missing.jpg",
        "",
    ] {
        assert_refused(&shop.get(&format!("/media/{path}")));
    }
    assert_eq!(shop.get("/media/wysiwyg/a.txt").status, 200);
}

#[test]
fn a_media_folder_that_is_linked_or_moved_works() {
    let (shop, shared) = (Catalog::new(""), tempfile::tempdir().unwrap());
    std::os::unix::fs::symlink(shared.path(), shop.path("pub/media")).unwrap();
    shop.original("a/b/c.jpg", jpeg(48, 48));
    assert_eq!(shop.get(&resized(GRID, "a/b/c.jpg")).status, 200);

    shop.remove("pub/media");
    let moved = format!(r#"{{"media":{{"path":{:?}}}}}"#, shared.path());
    let visit = shop
        .visit(&resized(THUMB, "a/b/c.jpg"))
        .var("MAGE_DIRS", moved);
    assert_eq!(visit.cgi("media").status, 200);
    assert_eq!(shop.count(shared.path().to_str().unwrap()), 3);
}

#[test]
fn maintenance_and_developer_mode_both_give_an_empty_404() {
    let shop = Catalog::new("'MAGE_MODE' => 'developer'");
    shop.original("a/b/torn.jpg", "not an image")
        .file("pub/media/wysiwyg/a.txt", "a");
    assert_refused(&shop.get(&resized(GRID, "a/b/torn.jpg")));
    shop.file("var/.maintenance.flag", "");
    assert_refused(&shop.get("/media/wysiwyg/a.txt"));
}

#[test]
fn what_we_cannot_do_exactly_goes_to_get_php() {
    let shop = Catalog::new("");
    shop.original("a/b/c.jpg", jpeg(48, 48))
        .original("a/b/torn.jpg", &jpeg(48, 48)[..300])
        .original("a/b/c.avif", b"\0\0\0\x1cftypavif")
        .file("pub/get.php", "<?php echo 'PHP';");
    let is_php = |entries: &str, uri: &str| {
        let reply = shop
            .configure(entries)
            .visit(uri)
            .var("PORTICO_PHP", php_cgi())
            .cgi("media");
        assert_eq!(reply.status, 200, "{entries} {uri} {}", reply.stderr);
        reply.body == b"PHP"
    };
    let grid = resized(GRID, "a/b/c.jpg");
    assert!(is_php("", &resized(&GRID.replace("24", "25"), "a/b/c.jpg")));
    assert!(is_php("", &resized(GRID, "a/b/c.avif")));
    assert!(is_php("", &resized(GRID, "a/b/torn.jpg")));
    let unreachable = "'db' => ['connection' => ['default' => ['host' => '/nowhere.sock']]]";
    assert!(is_php(unreachable, &grid));
    assert!(is_php(
        "'remote_storage' => ['driver' => 'aws-s3']",
        "/media/wysiwyg/a.txt"
    ));
    assert!(is_php(
        &system(&[("default/dev/image/default_adapter", "VIPS")]),
        &grid
    ));
    assert!(is_php("'portico' => ['php_jobs' => 'images']", &grid));
    shop.file("app/design/frontend/Acme/plain/etc/view.xml", "<view>");
    assert!(is_php("", &grid));
    assert_eq!(shop.resized_files(), 0);
    shop.file("app/design/frontend/Acme/plain/etc/view.xml", VIEW);
    assert!(!is_php("'remote_storage' => ['driver' => 'file']", &grid));
}
