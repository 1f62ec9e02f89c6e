//! Lists the product images that there are to resize.

use std::collections::BTreeSet;
use std::os::unix::ffi::OsStrExt;

use super::MediaPath;
use super::path::PRODUCTS;
use crate::error::{Context, Result};
use crate::shop::{Database, Dir, Shop};

/// Folders among the product images that hold something else.
const OTHER_FOLDERS: [&str; 3] = ["cache", "placeholder", "watermark"];

/// The names in the products' galleries, or without a database those on disk.
pub(super) fn list(shop: &Shop, skip_hidden: bool) -> Result<Vec<Vec<u8>>> {
    let names = match shop.database("default")? {
        Some(database) => in_galleries(&database, skip_hidden)?,
        None => None,
    };
    Ok(Vec::from_iter(names.map_or_else(|| on_disk(shop), Ok)?))
}

/// `None` if the database has no galleries.
fn in_galleries(database: &Database, skip_hidden: bool) -> Result<Option<BTreeSet<Vec<u8>>>> {
    let gallery = database.table("catalog_product_entity_media_gallery");
    let uses = database.table("catalog_product_entity_media_gallery_value");
    let mut sql = format!("SELECT value FROM {gallery} WHERE disabled = 0");
    if skip_hidden {
        sql += &format!(" AND value_id IN (SELECT value_id FROM {uses} WHERE disabled = 0)");
    }
    let rows = database.query_if_table_exists(&sql, &[])?;
    Ok(rows.map(|rows| {
        rows.into_iter()
            .filter_map(|mut row| row.take("value"))
            .collect()
    }))
}

fn on_disk(shop: &Shop) -> Result<BTreeSet<Vec<u8>>> {
    let folder = shop.dir(Dir::Media).join(PRODUCTS);
    let holds_products = |entry: &walkdir::DirEntry| {
        entry.depth() != 1
            || !OTHER_FOLDERS
                .iter()
                .any(|other| entry.file_name() == *other)
    };
    let mut names = BTreeSet::new();
    let walk = walkdir::WalkDir::new(&folder).follow_links(true);
    for entry in walk.into_iter().filter_entry(holds_products) {
        let entry = entry.context(|| "cannot list the product images")?;
        let name = entry.path().strip_prefix(&folder)?.as_os_str().as_bytes();
        let is_image = MediaPath::product(name).is_ok_and(|path| path.is_product_image());
        if is_image && entry.file_type().is_file() {
            names.insert(name.to_vec());
        }
    }
    Ok(names)
}
