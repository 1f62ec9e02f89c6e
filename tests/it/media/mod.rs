//! `media` and `portico media resize`, on a small shop with three sizes of product image.

mod beside_php;
mod bulk;
mod database;
mod faults;
mod files;
mod images;
mod parts;
mod pictures;

use std::fs;
use std::ops::Deref;
use std::process::{Command, Output};

use hmac::{Hmac, KeyInit, Mac};
use md5::Md5;

use crate::support::http::Reply;
use crate::support::programs::command;
use crate::support::shop::Shop;

const SECRET: &str = "crypt-key-of-thirty-two-letters.";
const MODULE: &str = "app/code/Magento/Catalog";
const PRODUCTS: &str = "pub/media/catalog/product";

// What Magento hashes for each size of the theme.
const GRID: &str =
    "h:30_w:24_rgb255,255,255_r:empty_q:80_proportional_frame_transparency_doconstrainonly";
const THUMB: &str =
    "h:10_w:10_rgb255,255,255_r:empty_q:80_proportional_noframe_transparency_doconstrainonly";
const FULL: &str =
    "h:empty_w:empty_rgb255,255,255_r:empty_q:80_proportional_frame_transparency_doconstrainonly";

const VIEW: &str = r#"<view>
    <media><images module="Magento_Catalog">
        <image id="grid" type="small_image"><width>24</width><height>30</height></image>
        <image id="list" type="small_image"><width>24</width><height>30</height></image>
        <image id="thumb" type="thumbnail"><width>10</width><height>10</height><frame>false</frame></image>
        <image id="full" type="image"/>
    </images></media>
    <vars module="Magento_Catalog"><var name="product_image_white_borders">1</var></vars>
</view>"#;

const CONFIG: &str = "<config><default>
    <design><theme><theme_id>frontend/Acme/plain</theme_id></theme></design>
    <system>
        <upload_configuration><jpeg_quality>80</jpeg_quality></upload_configuration>
        <media_storage_configuration><allowed_resources>
            <a>catalog</a><b>wysiwyg</b><c>custom_options</c><d>cust</d>
        </allowed_resources></media_storage_configuration>
    </system>
</default></config>";

/// Magento's tables for database storage, in the SQL that MySQL and SQLite have in common.
fn storage_tables(prefix: &str, counted: &str) -> String {
    format!(
        "CREATE TABLE {prefix}media_storage_directory_storage (
            directory_id INTEGER PRIMARY KEY {counted}, name VARCHAR(100) NOT NULL,
            path VARCHAR(255), upload_time TIMESTAMP, parent_id INTEGER, UNIQUE (name, parent_id));
        CREATE TABLE {prefix}media_storage_file_storage (
            file_id INTEGER PRIMARY KEY {counted}, content LONGBLOB NOT NULL, upload_time TIMESTAMP,
            filename VARCHAR(255) NOT NULL, directory_id INTEGER, directory VARCHAR(255),
            UNIQUE (filename, directory_id));"
    )
}

struct Catalog(Shop);

impl Deref for Catalog {
    type Target = Shop;

    fn deref(&self) -> &Shop {
        &self.0
    }
}

impl Catalog {
    /// `entries` go into `env.php`.
    fn new(entries: &str) -> Self {
        let catalog = Self(Shop::new(""));
        catalog
            .configure(entries)
            .modules(&["Magento_Catalog"])
            .file(&format!("{MODULE}/etc/config.xml"), CONFIG)
            .theme("frontend/Acme/plain", None)
            .file("app/design/frontend/Acme/plain/etc/view.xml", VIEW);
        catalog
    }

    fn configure(&self, entries: &str) -> &Self {
        self.env(&format!(
            "'crypt' => ['key' => 'older {SECRET}'], {entries}"
        ));
        self
    }

    /// Adds a product image, by a name such as `a/b/abc.jpg`.
    fn original(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        self.file(&format!("{PRODUCTS}/{name}"), content);
        self
    }

    fn get(&self, uri: &str) -> Reply {
        self.visit(uri).cgi("media")
    }

    /// The file that the web server would send for `uri`.
    fn published(&self, uri: &str) -> Option<Vec<u8>> {
        fs::read(self.path(&format!("pub{uri}"))).ok()
    }

    /// How many files there are below `folder`.
    fn count(&self, folder: &str) -> usize {
        let entries = walkdir::WalkDir::new(self.path(folder))
            .into_iter()
            .flatten();
        entries.filter(|entry| entry.file_type().is_file()).count()
    }

    fn resized_files(&self) -> usize {
        self.count(&format!("{PRODUCTS}/cache"))
    }

    fn resize_command(&self) -> Command {
        let mut command = command("portico");
        command.args(["media", "resize", "--root"]).arg(self.root());
        command
    }

    fn resize(&self, arguments: &[&str]) -> Output {
        self.resize_command().args(arguments).output().unwrap()
    }
}

/// The URL of an original in the size that `description` describes.
fn resized(description: &str, name: &str) -> String {
    let keyed = Hmac::<Md5>::new_from_slice(SECRET.as_bytes()).unwrap();
    let hash = hex::encode(keyed.chain_update(description).finalize().into_bytes());
    format!("/media/catalog/product/cache/{hash}/{name}")
}

/// An entry of `env.php` that sets scoped config: pairs of a path with its scope, and a value.
fn system(values: &[(&str, &str)]) -> String {
    fn nest(values: &[(&str, &str)]) -> String {
        let mut groups = indexmap::IndexMap::<_, Vec<_>>::new();
        for (path, value) in values {
            let (key, rest) = path.split_once('/').unwrap_or((path, ""));
            groups.entry(key).or_default().push((rest, *value));
        }
        let entry = |(key, inner): (&str, Vec<(&str, &str)>)| match inner[..] {
            [("", value)] => format!("'{key}' => '{value}',"),
            _ => format!("'{key}' => [{}],", nest(&inner)),
        };
        groups.into_iter().map(entry).collect()
    }
    format!("'system' => [{}],", nest(values))
}

/// Two store views, as `app:config:dump` leaves them.
const STORES: &str = "'scopes' => [
    'websites' => [['website_id' => 1, 'code' => 'base', 'is_default' => 1, 'default_group_id' => 1]],
    'groups' => [['group_id' => 1, 'default_store_id' => 1]],
    'stores' => [['store_id' => 1, 'code' => 'en', 'website_id' => 1], ['store_id' => 2, 'code' => 'de', 'website_id' => 1]],
],";

#[track_caller]
fn assert_refused(reply: &Reply) {
    assert_eq!(
        (reply.status, reply.text()),
        (404, String::new()),
        "{}",
        reply.stderr
    );
    assert!(reply.header("Cache-Control").unwrap().contains("no-store"));
}
