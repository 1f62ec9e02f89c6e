//! Resized product images, watermarks, placeholders and WebP twins.

use md5::Digest;

use super::pictures::{BLUE, RED, Seen, WHITE, jpeg, png};
use super::*;
use crate::support::nginx::Site;

#[test]
fn a_request_makes_and_publishes_only_its_own_size() {
    let shop = Catalog::new("");
    shop.original("a/b/c d.jpg", jpeg(80, 40));
    for (made, (size, expected)) in [(GRID, (24, 30)), (THUMB, (10, 5)), (FULL, (80, 40))]
        .into_iter()
        .enumerate()
    {
        let reply = shop.get(&resized(size, "a/b/c%20d.jpg"));
        assert_eq!(
            reply.header("Content-Type"),
            Some("image/jpeg"),
            "{}",
            reply.stderr
        );
        assert_eq!(Seen::of(&reply.body).size, expected);
        assert_eq!(
            shop.published(&resized(size, "a/b/c d.jpg")),
            Some(reply.body)
        );
        assert_eq!(shop.resized_files(), made + 1);
    }
}

#[test]
fn a_visitor_cannot_choose_a_size() {
    let shop = Catalog::new("");
    shop.original("a/b/c.jpg", jpeg(80, 40))
        .theme("frontend/Acme/unused", None)
        .file(
            "app/design/frontend/Acme/unused/etc/view.xml",
            VIEW.replace("24", "25"),
        );
    let grid = resized(GRID, "a/b/c.jpg");
    assert_eq!(
        Seen::of(&shop.get(&format!("{grid}?width=99&height=99")).body).size,
        (24, 30)
    );
    assert_refused(&shop.get(&resized(&GRID.replace("24", "25"), "a/b/c.jpg")));
    assert_refused(&shop.get(&resized(
        GRID,
        grid.strip_prefix("/media/catalog/product/").unwrap(),
    )));
    assert_eq!(shop.resized_files(), 1);
}

#[test]
fn the_unkeyed_hash_of_other_releases_is_understood() {
    let shop = Catalog::new("");
    shop.original("a/b/c.jpg", jpeg(80, 40));
    let hash = hex::encode(Md5::digest(THUMB));
    let reply = shop.get(&format!("/media/catalog/product/cache/{hash}/a/b/c.jpg"));
    assert_eq!(Seen::of(&reply.body).size, (10, 5));
}

#[test]
fn the_themes_of_other_stores_and_of_browser_rules_count() {
    let shop = Catalog::new(
        &(STORES.to_owned()
            + &system(&[
                ("default/system/upload_configuration/jpeg_quality", "95"),
                ("stores/de/design/theme/theme_id", "Acme/child"),
                (
                    "stores/en/design/theme/ua_regexp",
                    r#"{"_1":{"regexp":"/Phone/","value":"Acme/phone"}}"#,
                ),
            ])),
    );
    let view = |fields: &str| {
        format!(
            r#"<view><media><images module="Magento_Catalog"><image id="grid" type="small_image">{fields}</image></images></media></view>"#
        )
    };
    shop.original("a/b/c.png", png(8, 4, RED))
        .theme("frontend/Acme/child", Some("Acme/plain"))
        .theme("frontend/Acme/phone", Some("Acme/plain"))
        .file(
            "app/design/frontend/Acme/child/etc/view.xml",
            view(
                "<width>40</width><constrain>false</constrain><background>[0, 0,255]</background>",
            ),
        )
        .file(
            "app/design/frontend/Acme/phone/etc/view.xml",
            view("<aspect_ratio>0</aspect_ratio>"),
        );
    let seen = |size| Seen::of(&shop.get(&resized(size, "a/b/c.png")).body);
    let child =
        seen("h:30_w:40_rgb0,0,255_r:empty_q:95_proportional_frame_transparency_notconstrainonly");
    assert_eq!(
        (child.size, child.at(0, 4), child.at(0, 5)),
        ((40, 30), BLUE, RED)
    );
    let phone = seen(
        "h:30_w:24_rgb255,255,255_r:empty_q:95_nonproportional_frame_transparency_doconstrainonly",
    );
    assert_eq!((phone.size, phone.at(0, 0)), ((24, 30), RED));
}

#[test]
fn a_stores_watermark_is_drawn_on_its_type_of_image() {
    let shop = Catalog::new(
        &(STORES.to_owned()
            + &system(&[
                (
                    "stores/de/design/watermark/small_image_image",
                    "stores/2/mark.png",
                ),
                ("stores/de/design/watermark/small_image_imageOpacity", "100"),
                (
                    "stores/de/design/watermark/small_image_position",
                    "bottom-right",
                ),
                ("stores/de/design/watermark/small_image_size", "4x2"),
            ])),
    );
    shop.original("a/b/c.png", png(24, 30, RED));
    let marked = |size| {
        resized(
            &format!("{size}_stores/2/mark.png_100_bottom-right_4_2"),
            "a/b/c.png",
        )
    };
    let without_its_file = shop.get(&marked(GRID));
    assert_refused(&without_its_file);
    assert!(
        without_its_file
            .stderr
            .contains("catalog/product/watermark/stores/2/mark.png")
    );

    shop.original("watermark/stores/2/mark.png", png(9, 9, BLUE));
    let seen = Seen::of(&shop.get(&marked(GRID)).body);
    assert_eq!(
        [seen.at(20, 28), seen.at(19, 28), seen.at(20, 27)],
        [BLUE, RED, RED]
    );
    assert_eq!(
        Seen::of(&shop.get(&resized(GRID, "a/b/c.png")).body).at(20, 28),
        RED
    );
    assert_refused(&shop.get(&marked(FULL)));
}

#[test]
fn the_content_decides_the_format_and_not_the_name() {
    let shop = Catalog::new("");
    let reply = shop
        .original("a/b/C.JPG", png(80, 40, RED))
        .get(&resized(GRID, "a/b/C.JPG"));
    let seen = Seen::of(&reply.body);
    assert_eq!(
        (seen.format, seen.at(0, 0), seen.at(0, 15)),
        ("png", WHITE, RED)
    );
    assert_eq!(reply.header("Content-Type"), Some("image/png"));
}

#[test]
fn a_name_is_taken_as_the_url_spells_it_and_else_decoded() {
    let shop = Catalog::new("");
    let cases = [
        ("red%20shoe.jpg", "red%20shoe.jpg"),
        ("caf%C3%A9.jpg", "caf%C3%A9.jpg"),
        ("a%2Bb%5C.jpg", "a%2Bb%5C.jpg"),
        ("a+b.jpg", "a+b.jpg"),
        ("100%.jpg", "100%.jpg"),
        ("50%.jpg", "50%25.jpg"),
        ("blue shoe.jpg", "blue%20shoe.jpg"),
        ("thé.jpg", "th%C3%A9.jpg"),
        ("süß.jpg", "süß.jpg"),
    ];
    shop.original("a/b/red shoe.jpg", jpeg(1, 1));
    for (width, (name, in_url)) in (8..).zip(cases) {
        shop.original(&format!("a/b/{name}"), jpeg(width, 8));
        let reply = shop.get(&resized(FULL, &format!("a/b/{in_url}")));
        assert_eq!(Seen::of(&reply.body).size, (width, 8), "{name}");
        let published = shop.published(&resized(FULL, &format!("a/b/{name}")));
        assert_eq!(published, Some(reply.body), "{name}");
    }
    assert_eq!(shop.resized_files(), cases.len());
}

#[test]
fn a_progressive_original_without_its_end_mark_is_resized() {
    let (shop, whole) = (Catalog::new(""), jpeg(80, 40));
    shop.original("a/b/c.jpg", &whole[..whole.len() - 2]);
    for (size, expected) in [(THUMB, (10, 5)), (FULL, (80, 40))] {
        let reply = shop.get(&resized(size, "a/b/c.jpg"));
        assert_eq!(Seen::of(&reply.body).size, expected);
    }
}

#[test]
fn without_php_a_truncated_original_is_refused_by_name_and_nothing_is_cached() {
    let (shop, whole) = (Catalog::new(""), jpeg(80, 40));
    let uri = resized(GRID, "a/b/c.jpg");
    assert_refused(
        &shop
            .original("a/b/c.jpg", &whole[..whole.len() * 3 / 4])
            .get(&uri),
    );
    let log = shop.read("var/log/portico.log");
    assert!(
        log.contains("catalog/product/a/b/c.jpg") && log.contains("truncated"),
        "{log}"
    );
    assert_eq!(shop.resized_files(), 0);
    assert_eq!(shop.original("a/b/c.jpg", whole).get(&uri).status, 200);
}

#[test]
fn a_missing_original_gets_the_nearest_placeholder_which_is_never_kept() {
    let shop = Catalog::new("");
    let uri = resized(GRID, "a/b/gone.jpg");
    let placeholder = |store: &str| {
        let visit = shop
            .visit(&uri)
            .var("MAGE_RUN_CODE", store)
            .header("Range", "bytes=0-1");
        let reply = visit.cgi("media");
        assert_eq!(
            (reply.status, reply.header("ETag")),
            (200, None),
            "{}",
            reply.stderr
        );
        assert!(reply.header("Cache-Control").unwrap().contains("no-store"));
        Seen::of(&reply.body).size.0
    };
    assert_refused(&shop.get(&uri));
    let file = "web/images/product/placeholder/image.jpg";
    shop.file(&format!("{MODULE}/view/base/{file}"), jpeg(1, 1));
    assert_eq!(placeholder("de"), 1);
    shop.file(
        &format!("app/design/frontend/Acme/plain/Magento_Catalog/{file}"),
        jpeg(2, 2),
    );
    assert_eq!(placeholder("de"), 2);
    let configured = system(&[(
        "stores/de/catalog/placeholder/image_placeholder",
        "stores/2/soon.png",
    )]);
    shop.configure(&(configured + STORES))
        .original("placeholder/stores/2/soon.png", png(3, 3, RED));
    assert_eq!([placeholder("de"), placeholder("en")], [3, 2]);
    assert_eq!(shop.resized_files(), 0);
    assert_refused(&shop.get("/media/catalog/category/gone.jpg"));
    assert_refused(
        &shop
            .visit(&uri)
            .var("PORTICO_MEDIA_PLACEHOLDER", "off")
            .cgi("media"),
    );
}

#[test]
fn with_sizes_in_the_query_the_original_is_served_as_it_is() {
    let format = (
        "default/web/url/catalog_media_url_format",
        "image_optimization_parameters",
    );
    let shop = Catalog::new(&system(&[format]));
    shop.original("a/b/c.jpg", jpeg(80, 40));
    let reply =
        shop.get("/media/catalog/product/a/b/c.jpg?width=24&height=30&store=en&image-type=image");
    assert_eq!(reply.body, jpeg(80, 40));
    assert_refused(&shop.get(&resized(GRID, "a/b/c.jpg")));
}

#[test]
fn a_webp_twin_is_made_only_when_the_setting_asks() {
    let shop = Catalog::new("");
    shop.original("a/b/c.jpg", jpeg(80, 40));
    let twin = |size| resized(size, "a/b/c.jpg.webp");
    shop.get(&resized(GRID, "a/b/c.jpg"));
    assert_refused(&shop.get(&twin(GRID)));
    assert_eq!(shop.resized_files(), 1);

    shop.configure("'portico' => ['media_webp' => true]");
    assert_eq!(
        shop.get(&twin(GRID)).header("Content-Type"),
        Some("image/webp")
    );
    assert_eq!(
        Seen::of(&shop.get(&resized(THUMB, "a/b/c.jpg")).body).format,
        "jpeg"
    );
    let seen = Seen::of(&shop.published(&twin(THUMB)).unwrap());
    assert_eq!((seen.format, seen.size), ("webp", (10, 5)));
    assert_refused(&shop.get(&format!("{}.webp", twin(GRID))));
}

#[test]
fn nginx_offers_the_twin_only_to_a_browser_that_accepts_it() {
    let shop = Catalog::new("'portico' => ['media_webp' => true]");
    shop.original("a/b/c.jpg", jpeg(80, 40));
    let site = Site::with_directives(shop.root(), None, &[], "include portico/webp.conf;");
    let format = |accept| {
        let call = site
            .request("GET", resized(GRID, "a/b/c.jpg"))
            .header("Accept", accept);
        Seen::of(&call.send().body).format
    };
    assert_eq!(
        ["image/*", "image/webp,*/*", "*/*"].map(format),
        ["jpeg", "webp", "jpeg"]
    );
}
