//! `portico media resize`.

use std::os::unix::fs::{MetadataExt, PermissionsExt, lchown};

use super::pictures::{RED, Seen, jpeg, png};
use super::*;

fn text(output: &[u8]) -> &str {
    str::from_utf8(output).unwrap()
}

#[test]
fn every_size_is_made_and_a_second_run_makes_only_what_is_missing() {
    let shop = Catalog::new("");
    shop.original("a/b/c.jpg", jpeg(80, 40))
        .original("d/e/f.PNG", png(40, 80, RED))
        .original("watermark/default/mark.png", png(1, 1, RED))
        .original("notes.txt", "no image");
    let first = shop.resize(&["-j", "2"]);
    assert!(
        text(&first.stdout).starts_with("Images: 2, in 3 sizes. Up to date: 0. Files made: 6,")
    );
    assert_eq!((first.status.code(), text(&first.stderr)), (Some(0), ""));
    let size = |size| Seen::of(&shop.published(&resized(size, "d/e/f.PNG")).unwrap()).size;
    assert_eq!([GRID, THUMB, FULL].map(size), [(24, 30), (5, 10), (40, 80)]);

    shop.remove(&format!("pub{}", resized(THUMB, "a/b/c.jpg")));
    assert!(text(&shop.resize(&[]).stdout).contains("Up to date: 1. Files made: 1,"));
    shop.configure("'portico' => ['media_webp' => true]");
    assert!(text(&shop.resize(&[]).stdout).contains("Up to date: 0. Files made: 6,"));
    assert!(text(&shop.resize(&[]).stdout).contains("Up to date: 2. Files made: 0,"));
    assert_eq!(shop.resized_files(), 12);
}

#[test]
fn the_galleries_say_what_to_resize_and_failures_are_listed_at_the_end() {
    let shop = Catalog::new(
        "'db' => ['connection' => ['default' => ['model' => 'sqlite', 'dbname' => 'shop.db']]],
        'portico' => ['php_cli' => '/none']",
    );
    let galleries = "CREATE TABLE catalog_product_entity_media_gallery (value_id, value, disabled);
        CREATE TABLE catalog_product_entity_media_gallery_value (value_id, disabled);
        INSERT INTO catalog_product_entity_media_gallery VALUES (1, '/s/h/shown.jpg', 0),
            (2, '/s/h/shown.jpg', 0), (3, '/h/i/hidden.jpg', 0), (4, '/o/f/off.jpg', 1),
            (5, '/g/o/gone.jpg', 0), (6, '/t/o/torn.jpg', 0), (7, '/../../customer/a.jpg', 0);
        INSERT INTO catalog_product_entity_media_gallery_value VALUES (1, 0), (2, 0), (3, 1);";
    rusqlite::Connection::open(shop.path("shop.db"))
        .unwrap()
        .execute_batch(galleries)
        .unwrap();
    for name in [
        "s/h/shown.jpg",
        "h/i/hidden.jpg",
        "o/f/off.jpg",
        "u/n/unlisted.jpg",
    ] {
        shop.original(name, jpeg(16, 16));
    }
    shop.original("t/o/torn.jpg", &jpeg(16, 16)[..200]);

    assert!(shop.resize(&["--skip_hidden_images"]).status.success());
    assert_eq!(shop.resized_files(), 3);
    let all = shop.resize(&[]);
    assert_eq!((all.status.code(), shop.resized_files()), (Some(1), 6));
    let lines = Vec::from_iter(text(&all.stderr).lines());
    let causes = [
        "cannot leave images to Magento",
        "`..`",
        "gone.jpg: there is no such file",
        "torn.jpg: cannot decode",
        "3 of 5 images failed",
    ];
    assert_eq!(lines.len(), causes.len(), "{lines:?}");
    assert!(
        lines
            .iter()
            .zip(causes)
            .all(|(line, cause)| line.contains(cause)),
        "{lines:?}"
    );
}

#[test]
fn without_php_what_the_command_cannot_do_is_refused_by_name() {
    let shop = Catalog::new(
        "'remote_storage' => ['driver' => 'aws-s3'], 'portico' => ['php_cli' => '/none']",
    );
    for (arguments, cause) in [(&["--async"][..], "message queue"), (&[], "remote storage")] {
        let output = shop.resize(arguments);
        assert!(
            !output.status.success() && text(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
}

#[test]
fn flags_can_be_repeated_and_symfonys_own_are_taken() {
    let shop = Catalog::new("");
    shop.original("a/b/c.jpg", jpeg(16, 16));
    for flags in [
        "--skip_hidden_images --skip-hidden-images",
        "-j 2 -j 4 --jobs= -j0",
        "--ansi --no-ansi -n -n -vvv --verbose",
    ] {
        let output = shop.resize(&Vec::from_iter(flags.split(' ')));
        assert!(text(&output.stdout).starts_with("Images: 1"), "{output:?}");
    }
    let quiet = shop.resize(&["-q", "-q"]);
    assert_eq!((quiet.status.code(), text(&quiet.stdout)), (Some(0), ""));
    assert_eq!(shop.resize(&["-j", "many"]).status.code(), Some(2));
}

#[test]
fn the_files_belong_to_the_shops_owner_even_if_root_runs_the_command() {
    let shop = Catalog::new("");
    shop.original("a/b/c.jpg", jpeg(16, 16))
        .file("var/.htaccess", "");
    let entries = || walkdir::WalkDir::new(shop.root()).into_iter().flatten();
    if nix::unistd::geteuid().is_root() {
        fs::set_permissions(shop.root(), fs::Permissions::from_mode(0o755)).unwrap();
        entries().for_each(|entry| lchown(entry.path(), Some(65534), Some(65534)).unwrap());
    }
    assert!(shop.resize(&[]).status.success());
    assert_eq!(shop.resized_files(), 3);
    let owner = fs::metadata(shop.root()).unwrap().uid();
    let foreign = entries().find(|entry| fs::metadata(entry.path()).unwrap().uid() != owner);
    assert!(foreign.is_none(), "{foreign:?}");
}

#[test]
fn root_is_told_to_give_back_the_folders_that_it_has_made_in_another_users_shop() {
    let shop = Catalog::new("");
    shop.original("a/b/c.jpg", jpeg(16, 16))
        .file("var/.htaccess", "");
    assert!(shop.resize(&[]).status.success());
    let is_root = nix::unistd::geteuid().is_root();
    if is_root {
        for path in ["var", &format!("{PRODUCTS}/cache")] {
            lchown(shop.path(path), Some(65534), Some(65534)).unwrap();
        }
    }
    let output = shop.original("a/b/d.jpg", jpeg(16, 16)).resize(&[]);
    let expected = if is_root { (Some(1), 3) } else { (Some(0), 6) };
    assert_eq!((output.status.code(), shop.resized_files()), expected);
    assert_eq!(text(&output.stderr).contains("chown -R"), is_root);
}
